/** A watch of a long list is sent only what changed. */

import { bigIntScalar, createScalars } from 'gqlbox/scalars';
import { expect, test } from 'vitest';
import { LISTS, longLists, PAGINATION, SDL } from '../support/long-lists.js';

const titles = (watch, kind = 'all') => LISTS[kind].items(watch.current.data).map(({ title }) => title);
const truth = (app) => app.posts.map(({ title }) => title);
const itemsSent = (app, kind = 'all') => LISTS[kind].items(JSON.parse(app.reads.at(-1).reply.data)).length;

/** The first change is still sent whole. */
async function changedOnce(options = {}) {
  const app = longLists({ length: 200, ...options });
  const watch = await app.open('all');
  const edit = (id, title) => app.edit(id, title).then(app.rest);
  await edit('1', 'first');
  return { app, watch, edit };
}

test('one changed item brings a few neighbours, and every other item keeps its identity', async () => {
  const { app, watch, edit } = await changedOnce();
  const before = watch.current.data.all;
  await edit('100', 'changed');

  expect(titles(watch)).toEqual(truth(app));
  expect(itemsSent(app)).toBeLessThan(50);
  expect(watch.current.data.all.filter((post) => !before.includes(post))).toMatchObject([{ id: '100' }]);
});

test('an item that was left out of a reply is still watched', async () => {
  const { app, watch, edit } = await changedOnce();
  for (const id of ['100', '20', '150']) await edit(id, 'changed');
  expect(titles(watch)).toEqual(truth(app));
});

test.each(['start', 'end'])('additions at the %s leave the rest unsent', async (at) => {
  const { app, watch } = await changedOnce();
  const before = watch.current.data.all;
  for (let count = 1; count <= 40; count++) {
    const rank = at === 'end' ? 200 + count : 1 / (count + 1);
    await app.create(rank, { updates: [{ add: 'create', to: { field: 'all' }, at }] });
    await app.rest();
    // The first teaches the cache something of the schema, which may bear on any item.
    if (count > 1) expect(itemsSent(app)).toBeLessThan(32);
  }
  expect(titles(watch)).toEqual(truth(app));
  expect(before.filter((post) => !watch.current.data.all.includes(post))).toEqual([]);
});

test.each([
  ['posts', PAGINATION],
  ['posts', undefined],
  ['slice', PAGINATION],
  ['slice', undefined],
])('a further page of %s leaves the earlier ones unsent (case %#)', async (kind, policies) => {
  const app = longLists({ policies });
  const watch = await app.open(kind);
  for (let page = 2; page <= 5; page++)
    await watch.fetchMore({ variables: LISTS[kind].next(watch.current.data) });

  expect(titles(watch, kind)).toEqual(truth(app));
  expect(itemsSent(app, kind)).toBeLessThan(36);
});

test('a list that the app has sorted in place comes back in its own order', async () => {
  const { app, watch, edit } = await changedOnce();
  watch.current.data.all.reverse();
  await edit('100', 'changed');
  expect(titles(watch)).toEqual(truth(app));
});

test('once the clock has been set back, an unchanged item from the future makes the list stale', async () => {
  const { app, edit } = await changedOnce({ policies: { Post: { maxAge: 60 } } });
  app.wait(10);
  await edit('100', 'changed');
  app.wait(-5);

  const { call, reply } = app.reads.at(-1);
  expect(await app.cache.port.send({ ...call, base: reply.base })).toMatchObject({ stale: true });
});

test('a restarted worker sends the whole list', async () => {
  const { app, watch, edit } = await changedOnce();
  await app.restartWorker();
  await edit('100', 'changed');

  expect(itemsSent(app)).toBe(200);
  expect(titles(watch)).toEqual(truth(app));
});

test('custom scalars are decoded with their digits, in the items that are sent and in those that are kept', async () => {
  const clientOptions = { scalars: createScalars({ Long: bigIntScalar }) };
  const app = longLists({ schema: SDL, clientOptions });
  app.origin.respond = (result) =>
    new Response(JSON.stringify(result).replaceAll('"views":1', '"views":9007199254740993'), {
      headers: { 'content-type': 'application/json' },
    });
  const watch = await app.open('all');
  for (const id of ['1', '50']) await app.edit(id, 'changed').then(app.rest);

  expect(itemsSent(app)).toBeLessThan(50);
  expect(watch.current.data.all.map(({ views }) => views)).toEqual(Array(100).fill(9007199254740993n));
});

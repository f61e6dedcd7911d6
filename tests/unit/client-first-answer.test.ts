/** An empty screen shows the origin's answer before the cache has given it back, unless the cache knows better. */

import { expect, onTestFinished, test, vi } from 'vitest';
import { createClient } from '../../client/index.js';
import { sessionOf } from '../../client/transport/session.js';
import { feed } from '../support/feed.js';
import { rig, URL } from '../support/rig.js';

const POST = '{ post(id: "1") { id title } }';
const RENAME = 'mutation { rename(id: "1", title: "Renamed") { id title } }';
const titlesOf = ({ results }) => results.map(({ data }) => data?.post.title);

/** It knows that the origin takes rewritten documents, so a mutation's result can be stored. */
async function primed() {
  const app = feed();
  await app.ask('{ post(id: "2") { id title } }');
  return app;
}

/** Holds back each read after a watch's first, until what it returns is called. */
function holdReadBack({ cache: { port } }) {
  const { promise, resolve } = Promise.withResolvers<void>();
  const { send } = port;
  let reads = 0;
  vi.spyOn(port, 'send').mockImplementation(async (message) => {
    if (message.op === 'readMany' && reads++ > 0) await promise;
    return send(message);
  });
  return resolve;
}

test('it shows before the read-back, and not again after it', async () => {
  const app = feed();
  const release = holdReadBack(app);
  const watch = app.watch(POST);
  await expect.poll(() => watch.results.length).toBe(1);
  const [first] = watch.results;
  expect(first).toMatchObject({ source: 'network', isLast: true, stale: false });
  expect(watch.isFetching).toBe(false);
  release();
  await app.rest();
  expect(watch.results).toEqual([first]);
  await app.ask(RENAME);
  await expect.poll(() => titlesOf(watch)).toEqual(['Post 1', 'Renamed']);
});

test('meanwhile, `peek` and an equal watch have it too', async () => {
  const app = feed();
  const release = holdReadBack(app);
  const watch = app.watch(POST);
  await expect.poll(() => watch.results.length).toBe(1);
  const { data } = watch.current;
  expect(app.client.peek(POST)?.data).toBe(data);
  const second = app.watch(POST);
  await expect.poll(() => second.results[0]?.data).toBe(data);
  release();
});

test('a mutation that ends during the read-back still reaches it', async () => {
  const app = feed();
  const release = holdReadBack(app);
  const watch = app.watch(POST);
  await expect.poll(() => watch.results.length).toBe(1);
  await app.ask(RENAME);
  expect(app.client.peek(POST)).toBeUndefined();
  release();
  await expect.poll(() => titlesOf(watch)).toEqual(['Post 1', 'Renamed']);
});

test('it does not show if a mutation has overtaken it', async () => {
  const app = await primed();
  const gate = app.origin.gate();
  const watch = app.watch(POST);
  await gate.reached;
  await app.send(RENAME);
  gate.open();
  await expect.poll(() => titlesOf(watch)[0]).toBe('Renamed');
});

test('it does not show without an optimistic result that lies on top of it', async () => {
  const app = await primed();
  const gate = app.origin.gate();
  const optimistic = { rename: { __typename: 'Post', id: '1', title: 'Expected' } };
  const mutated = app.client.mutate(RENAME.replace('Renamed', 'Post 1'), { optimistic });
  await gate.reached;
  const watch = app.watch(POST);
  await expect.poll(() => titlesOf(watch)).toEqual(['Expected']);
  gate.open();
  await mutated;
});

test('it is not called current if the user has changed', async () => {
  const app = feed();
  const ask = () => app.send(POST, { policy: 'network-only', hints: { isFirst: true } });
  expect((await ask()).status).toContain('; current');
  const gate = app.origin.gate();
  const late = ask();
  await gate.reached;
  await app.client.setScope('ben');
  gate.open();
  expect((await late).status).not.toContain('current');
});

function open(app, config, document = POST) {
  const client = createClient({ url: URL, cache: app.cache, ...config });
  onTestFinished(client.close);
  const results = [];
  client.watch(document, {}, (result) => results.push(result));
  return { client, results };
}

test("it does not show if the client's token has changed", async () => {
  const app = rig('type Query { name: String }', { name: (_, headers) => headers.get('authorization') });
  let authorization = 'ana';
  const gate = app.origin.gate();
  const { results } = open(app, { headers: () => ({ authorization }) }, '{ name }');
  await gate.reached;
  authorization = 'ben';
  gate.open();
  await expect.poll(() => results.at(-1)?.data?.name).toBe('ben');
  expect(results).toHaveLength(1);
});

test('it does not show if a mutation ends while it is on its way from the cache', async () => {
  const app = await primed();
  const [arrived, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  async function slow(request, next, { kind }) {
    const response = await next(request);
    if (kind === 'query') await Promise.all([arrived.resolve(), released.promise]);
    return response;
  }
  const opened = open(app, { interceptors: [slow] });
  await arrived.promise;
  await opened.client.mutate(RENAME);
  released.resolve();
  await expect.poll(() => titlesOf(opened)[0]).toBe('Renamed');
});

test('it does not show as an interceptor has rewritten it', async () => {
  const app = feed();
  async function rewrite(request, next) {
    const response = await next(request);
    return new Response((await response.text()).replace('Post 1', 'Rewritten'), response);
  }
  const opened = open(app, { interceptors: [rewrite] });
  await expect.poll(() => titlesOf(opened)).toEqual(['Post 1']);
});

const ITEMS = 'type Query { items(offset: Int, limit: Int): [Item] } type Item { id: ID title: String }';

test('a page that will be joined with stored ones does not show alone', async () => {
  const items = ({ offset }) => [{ id: offset }, { id: offset + 1 }];
  const app = rig(ITEMS, { items }, { policies: { Query: { fields: { items: { pagination: 'offset' } } } } });
  const page = (offset) => `{ items(offset: ${offset}, limit: 2) { id } }`;
  await app.ask(page(0));
  const { results } = app.watch(page(2));
  await expect.poll(() => results.length).toBeGreaterThan(0);
  expect(results[0].data.items.map(({ id }) => id).join()).toBe('0,1,2,3');
});

test('a long list that it replaces does not come back', async () => {
  let title = 'old';
  const app = rig(ITEMS, { items: () => Array.from({ length: 600 }, (_, id) => ({ id, title })) });
  const LIST = '{ items { id title } }';
  for (const _ of ['to learn the types', 'to store the keys'])
    await app.ask(LIST, { policy: 'network-only' });
  title = 'new';
  const session = sessionOf(app.client);
  const send = vi.spyOn(app.cache.port, 'send');
  async function readAgain(change) {
    send.mockClear();
    session.announce(change);
    await expect.poll(() => send.mock.settledResults[0]?.type).toBe('fulfilled');
  }
  const gate = app.origin.gate();
  const watch = app.watch(LIST, { fetchPolicy: 'network-first' });
  await gate.reached;
  await readAgain({ depth: 0 });
  gate.open();
  await expect.poll(() => watch.results.length).toBe(1);
  for (let times = 0; times < 3; times++) await readAgain({ depth: 1 });
  expect(new Set(watch.results.flatMap(({ data }) => data.items.map((item) => item.title)))).toEqual(
    new Set(['new']),
  );
});

/** An empty screen shows the origin's answer before the cache has given it back, unless the cache knows better. */

import { expect, test, vi } from 'vitest';
import { feed } from '../support/feed.js';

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
  await app.rest();
  expect(new Set(titlesOf(watch))).toEqual(new Set(['Renamed']));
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

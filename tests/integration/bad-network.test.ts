/** Queries on a network that hangs or lies, and a client whose credentials cannot be had. */

import { expect, test } from 'vitest';
import { changeUser, createClient } from '../../client/index.js';
import { rig, URL } from '../support/rig.js';

const COUNT = '{ count }';
const start = (options?: object) =>
  rig('type Query { count: Int } type Mutation { add: Int }', { count: 1, add: 2 }, options);
const page = (text: string) => () => new Response(text, { headers: { 'content-type': 'text/html' } });

test("a portal's page falls back to the cache, but JSON sent as HTML is the origin's answer", async () => {
  const { origin, ask } = start();
  await ask(COUNT);
  origin.respond = page('<h1>Sign in</h1>');
  expect(await ask(COUNT, { policy: 'network-first' })).toMatchObject({ data: { count: 1 }, hit: true });
  expect((await ask(COUNT, { policy: 'network-only' })).text).toBe('<h1>Sign in</h1>');
  origin.respond = page('{"data":{"count":7}}');
  expect((await ask(COUNT, { policy: 'network-first' })).data).toEqual({ count: 7 });
});

test('of many overdue requests two stay open, and a success answers every caller', async () => {
  const signals: AbortSignal[] = [];
  const { send, wait } = start({
    fetch: async ({ signal }) =>
      signals.push(signal) < 5 ? new Promise(() => {}) : Response.json({ data: { count: 5 } }),
  });
  const calls = [];
  for (let sent = 1; sent <= 4; sent++) {
    calls.push(send(COUNT));
    await expect.poll(() => signals.length).toBe(sent);
    wait(11);
  }
  expect(signals.map(({ aborted }) => aborted)).toEqual([false, true, true, false]);
  const answers = await Promise.all([...calls, send(COUNT)]);
  expect(answers.map(({ data }) => data.count)).toEqual([5, 5, 5, 5, 5]);
  expect(signals[0].aborted).toBe(true);
});

test('a later failure leaves the earlier request to answer its own caller', async () => {
  const { origin, send, wait } = start();
  const slow = origin.gate();
  const first = send(COUNT);
  await slow.reached;
  wait(3);
  origin.respond = () => Response.json({ errors: [{ message: 'Busy' }] }, { status: 503 });
  expect((await send(COUNT)).response.status).toBe(503);
  origin.respond = undefined;
  slow.open();
  expect((await first).data).toEqual({ count: 1 });
});

test('a request that its caller left for cached data is not joined', async () => {
  const { origin, ask, send } = start();
  await ask(COUNT);
  origin.gate();
  expect((await send(COUNT, { policy: 'network-first', hints: { networkTimeout: 1 } })).hit).toBe(true);
  expect((await send(COUNT, { policy: 'network-first' })).hit).toBe(false);
});

test('without its credentials, a named user reads and logs out, and nothing is sent', async () => {
  const { origin, cache } = start();
  const cause = new Error('No token');
  let headers = async () => ({ authorization: 'one' });
  const client = createClient({ url: URL, fetchPolicy: 'cache-first', cache, headers: () => headers() });
  await client.setScope('ana');
  await client.query(COUNT);
  await cache.idle();
  headers = () => Promise.reject(cause);

  expect(await client.query(COUNT)).toMatchObject({ data: { count: 1 }, stale: false });
  expect((await client.query(COUNT, { fetchPolicy: 'network-first' })).suppressed.code).toBe('NETWORK');
  expect((await client.query(COUNT, { fetchPolicy: 'network-only' })).exception.cause).toBe(cause);
  expect((await client.mutate('mutation { add }')).exception.cause).toBe(cause);
  expect(await client.query(COUNT)).toMatchObject({ data: { count: 1 }, stale: false });
  expect(await client.store.readOperation(COUNT)).toEqual({ count: 1 });
  await client.logout();
  expect((await client.query(COUNT)).exception.cause).toBe(cause);
  expect(origin.log).toHaveLength(1);
});

test.each([
  ['a login', async () => 'bo'],
  ['a logout', async (client) => void (await client.logout())],
])('a watch that fetched during %s has its data stored afterwards', async (_, change) => {
  const { origin, client, watch, cached } = start();
  await client.setScope('ana');
  const { results, refetch } = watch(COUNT);
  await expect.poll(() => results.length).toBe(1);
  const gates = [origin.gate(), origin.gate(), origin.gate()];
  await changeUser(client, async () => {
    const name = await change(client);
    refetch();
    await gates[0].reached;
    return name;
  });
  for (const { open } of gates) open();
  await expect.poll(() => cached(COUNT)).toEqual({ count: 1 });
});

/** Logins that change and expire: `changeUser`, and `createTokenClient` with requests, the outbox and subscriptions. */

import { expect, onTestFinished, test } from 'vitest';
import { changeUser, createOutbox, createTokenClient } from '../../client/index.js';
import { createSubscriptions } from '../../client/subscriptions/index.js';
import { PROTOCOL } from '../../core/wire/index.js';
import { CREATE, creating, NOTES } from './outbox-notes.js';
import { createRig, ENDPOINT } from './outbox-rig.js';

test("another tab's setScope does not end the hold, and a failed login leaves the last user", async () => {
  const rig = createRig();
  const [tab, other] = [await rig.offlineTab(), rig.open()];
  const { id } = await tab.outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  const login = changeUser(other.client, async () => {
    rig.down = false;
    await tab.client.setScope('ana');
    await tab.outbox.flush();
    expect([rig.sent, (await tab.client.query(NOTES)).stored]).toEqual([[], false]);
    throw new Error('Wrong password');
  });
  await expect(login).rejects.toThrow('Wrong password');
  expect((await tab.outbox.result(id)).data.create.text).toBe('milk');
});

test('a login whose page went away leaves the cache on, and the entries for their user', async () => {
  const rig = createRig();
  const { cache, client, outbox } = await rig.offlineTab();
  await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  // No page holds its lock.
  await cache.port.send({ gqlbox: PROTOCOL, op: 'changeUser', id: 'gone', step: 'begin' });
  rig.down = false;
  await expect.poll(async () => (await client.query(NOTES)).stored).toBe(true);
  await outbox.flush();
  expect(rig.ran).toEqual([]);
  await client.setScope('ana');
  await expect.poll(() => rig.ran).toEqual(['create milk']);
});

test('a login that gives no usable name leaves nobody named', async () => {
  const { client, outbox } = await createRig().offlineTab();
  await expect(changeUser(client, () => 42)).rejects.toMatchObject({ code: 'invalid-scope' });
  await expect(outbox.mutate(CREATE, creating('tmp-1', 'a'))).rejects.toMatchObject({
    code: 'outbox-no-scope',
  });
});

/** The origin takes only `auth.valid`, and `fetchToken` gives that unless `auth.fetch` is replaced. */
async function withTokens(refusal = () => new Response('', { status: 401 })) {
  const rig = createRig();
  const auth = { valid: 'one', asked: [], fetch: async () => auth.valid };
  const guard = async (request, next) =>
    request.headers.get('authorization') === `Bearer ${auth.valid}` ? next(request) : refusal();
  const tab = rig.open({ cache: { interceptors: [guard] } });
  tab.outbox.close();
  const fetchToken = ({ refused }) => auth.asked.push(refused) && auth.fetch();
  const open = () => createTokenClient({ url: ENDPOINT, cache: tab.cache, fetchToken });
  const client = open();
  await client.setScope('ana');
  await client.query(NOTES);
  await tab.cache.idle();
  return { rig, auth, client, open };
}

test.each([
  ['a 401', undefined],
  [
    'UNAUTHENTICATED',
    () => Response.json({ errors: [{ message: 'No', extensions: { code: 'UNAUTHENTICATED' } }] }),
  ],
])('after %s, all waiting calls share one new token', async (_, refusal) => {
  const { rig, auth, client } = await withTokens(refusal);
  auth.valid = 'two';
  const results = await Promise.all([
    client.query(NOTES, { fetchPolicy: 'network-only' }),
    client.mutate(CREATE, { variables: { text: 'milk' } }),
  ]);
  expect(results.map(({ data }) => !!data)).toEqual([true, true]);
  expect([auth.asked, rig.ran]).toEqual([[undefined, 'one'], ['create milk']]);
});

test.each([
  ['fails', () => Promise.reject(new TypeError('Failed to fetch'))],
  ['is slow', undefined],
])('while fetchToken %s the cache is read, and afterwards all works', async (_, failing) => {
  const { auth, open } = await withTokens();
  const late = Promise.withResolvers<string>();
  auth.fetch = failing ?? (() => late.promise);
  const client = open();
  expect((await client.query(NOTES)).data).toEqual({ notes: [] });
  auth.fetch = async () => 'one';
  const fresh = client.query(NOTES, { fetchPolicy: 'network-only' });
  setTimeout(late.resolve, 50, 'one');
  expect((await fresh).source).toBe('network');
});

test('the token goes when another tab names someone else', async () => {
  const { auth, client, open } = await withTokens();
  await open().setScope('bo');
  await client.query(NOTES);
  expect(auth.asked).toEqual([undefined, undefined]);
});

test('a paused entry gets a new token, and is sent', async () => {
  const { rig, auth, client } = await withTokens();
  const outbox = createOutbox(client);
  onTestFinished(outbox.close);
  auth.valid = 'two';
  await outbox.result((await outbox.mutate(CREATE, creating('tmp-1', 'milk'))).id);
  expect([auth.asked, rig.ran]).toEqual([[undefined, 'one'], ['create milk']]);
});

test.each([
  ['a 401', { response: { status: 401 } }],
  ['a socket closed as forbidden', { code: 4403 }],
])('a subscription reconnects with a new token after %s', async (_, error) => {
  const { auth, client } = await withTokens();
  auth.valid = 'two';
  const transport = ({ headers }) => ({
    subscribe(_, sink) {
      if (new Headers(headers).get('authorization') === 'Bearer two') sink.next({ data: { tick: 1 } });
      else sink.error(error);
      return () => {};
    },
  });
  const events = [];
  const { subscribe } = createSubscriptions(client, transport, { delay: 60_000 });
  onTestFinished(subscribe('subscription { tick }', {}, ({ data }) => data && events.push(data)));
  await expect.poll(() => events).toEqual([{ tick: 1 }]);
});

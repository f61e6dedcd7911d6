/** What is named like a secret reaches the app, and not the disk. */

import { describe, expect, test } from 'vitest';
import { SEALED } from '../../core/document/field-keys.js';
import { decodeRow, encodeRow } from '../../core/records/codec.js';
import { PROTOCOL } from '../../core/wire/index.js';
import { everythingIn, rig, URL } from '../support/rig.js';

const SDL = `
  type Query {
    signIn(password: String, input: Form): Ticket  shopper(accessToken: String, auth: Form): Shopper
    orders(nextToken: String): Orders
  }
  type Mutation { register(input: Form): Ticket  rotate: Shopper }
  input Form { password: String refresh_token: String }
  type Ticket { token: String shopper: Shopper }
  type Shopper { id: ID name: String apiKey: String clientSecret: String hasPassword: Boolean secretary: String
    locker(passcode: String): String  password: String }
  type Orders { nextToken: String pageToken: String }`;
const shopper = {
  id: 1,
  name: 'Ida',
  apiKey: 'HIDDEN',
  clientSecret: 'HIDDEN',
  hasPassword: true,
  secretary: 'Max',
  locker: 'HIDDEN',
  password: 'HIDDEN',
};
const ticket = { token: 'HIDDEN', shopper: { id: 2, name: 'HIDDEN' } };
const root = {
  signIn: ticket,
  register: ticket,
  rotate: { ...shopper, apiKey: 'HIDDEN TOO' },
  shopper,
  orders: { nextToken: 'n2', pageToken: 'p2' },
};
const shop = (options) => rig(SDL, root, { user: false, ...options });

test.each([
  ['{ signIn(password: "HIDDEN") { token shopper { id name } } }'],
  ['query ($f: Form) { signIn(input: $f) { token } }', { f: { password: 'HIDDEN' } }],
  ['mutation { register(input: { password: "HIDDEN" }) { shopper { id name } } }'],
  ['query ($t: String) { shopper(accessToken: $t) { id name } }', { t: 'HIDDEN' }],
  ['{ shopper(auth: { refresh_token: "HIDDEN" }) { id name } }'],
  ['{ shopper { id key: apiKey clientSecret locker(passcode: "HIDDEN") } }'],
])('%s stores no secret in either tier', async (query, variables) => {
  for (const options of [{}, { normalize: false }, { rewrite: false }]) {
    const app = shop(options);
    await app.ask('{ shopper { id } }');
    expect((await app.ask(query, { variables })).data).toEqual(
      (await app.origin.truth(query, variables)).data,
    );
    expect(await everythingIn(app.store)).not.toContain('HIDDEN');
  }
});

test('what an access token leads to is cached under that token alone', async () => {
  const app = shop();
  const query = 'query ($t: String) { shopper(accessToken: $t) { id name } }';
  await app.ask(query, { variables: { t: 'one' } });
  await app.restart();
  expect(await app.cached('{ shopper(accessToken: "one") { name } }')).toEqual({ shopper: { name: 'Ida' } });
  expect(await app.cached(query, { variables: { t: 'two' } })).toBeUndefined();
});

test.each([
  ['{ orders(nextToken: "n1") { nextToken pageToken } }'],
  ['{ shopper { id hasPassword secretary } }'],
  ['{ shopper { id apiKey } }', { Shopper: { fields: { apiKey: { store: true } } } }],
  ['{ signIn(password: "a") { token } }', { Query: { fields: { signIn: { store: true } } } }],
])('%s is cached', async (query, policies) => {
  const app = shop({ policies });
  const { data } = await app.ask(query);
  expect(await app.cached(query)).toEqual(data);
});

describe('the value of a field that is named like a secret', () => {
  const KEY = '{ shopper { id apiKey } }';

  test('is cached in memory, until a restart', async () => {
    const app = shop();
    const { data } = await app.ask(KEY);
    expect(await app.cached(KEY)).toEqual(data);
    await app.restart();
    expect(await app.cached(KEY)).toBeUndefined();
    expect(await app.cached('{ shopper { id } }')).toEqual({ shopper: { id: '1' } });
  });

  test('is read where an earlier release stored it in clear, until a newer one comes', async () => {
    const app = shop();
    await app.ask(KEY);
    const { store } = app;
    const rows = new Map();
    for (const space of await store.spaces()) {
      const [row] = await store.read(space, ['Shopper:1']);
      const clear =
        row &&
        encodeRow(row)
          .replace(SEALED, '')
          .replace(/[\da-f]{64}/, 'OLD');
      if (clear) rows.set(space, new Map([['Shopper:1', decodeRow(clear)]]));
    }
    await store.commit({ base: (await store.head()).version, drop: new Set(), rows });
    await app.restart();
    expect((await app.cached(KEY)).shopper.apiKey).toBe('OLD');
    await app.ask(KEY, { policy: 'network-only' });
    await app.restart();
    expect(await app.cached(KEY)).toBeUndefined();
  });

  test('follows a mutation', async () => {
    const app = shop();
    await app.ask(KEY);
    await app.ask('mutation { rotate { id apiKey } }');
    expect((await app.cached(KEY)).shopper.apiKey).toBe('HIDDEN TOO');
    expect(await everythingIn(app.store)).not.toContain('HIDDEN');
  });

  test('is no change when it comes again', async () => {
    const app = shop();
    await app.ask(KEY);
    const notices = [];
    app.cache.port.subscribe((notice) => notices.push(notice));
    await app.ask(KEY, { policy: 'network-only' });
    expect(notices).toEqual([]);
  });

  test("is opened after a restart by a watch's own answer, also where a later request has stored it", async () => {
    const app = shop();
    const read = (pages) =>
      app.cache.port.send({
        gqlbox: PROTOCOL,
        op: 'read',
        url: URL,
        headers: [],
        query: KEY,
        watch: true,
        pages,
      });
    await app.ask(KEY, { hints: { depth: 1 } });
    const [answer] = (await read([{ isNew: true }])).answers;
    await app.ask(KEY, { policy: 'network-only' });
    await app.restart();
    expect((await read([{ answer }])).data).toBe('{"shopper":{"id":"1","apiKey":"HIDDEN"}}');
  });

  test.each([
    ['under store: false', KEY, { Shopper: { fields: { apiKey: { store: false } } } }],
    ['if it is a password', '{ shopper { id password } }', undefined],
    ['if it takes a password', '{ shopper { id locker(passcode: "1") } }', undefined],
  ])('is not kept even there %s', async (_, query, policies) => {
    const app = shop({ policies });
    await app.ask(query);
    expect(await app.cached(query)).toBeUndefined();
  });
});

import { expect, onTestFinished, test, vi } from 'vitest';
import { jwtScope } from '../../core/index.js';
import { bakery, PRICES } from '../support/bakery.js';
import { everythingIn } from '../support/rig.js';

async function shares(shop, first, second) {
  await shop.ask(PRICES, first);
  return (await shop.ask(PRICES, second)).hit;
}
const withHeader = (name, value) => ({ headers: { [name]: value } });
const token = (claims) =>
  withHeader('authorization', `Bearer h.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.s`);

test.each([
  'authorization',
  'cookie',
  'accept-language',
  'x-api-key',
  'x-app-key',
  'x-bearer',
  'x-ms-client-principal',
  'x-forwarded-email',
  'x-auth-token',
  'x-tenant-id',
  'x-hasura-role',
  'x-space-id',
  'x-oven',
  'cf-access-jwt-assertion',
])('%s keeps callers apart, and is not stored', async (name) => {
  const shop = bakery();
  expect(await shares(shop, withHeader(name, 'first-value'), withHeader(name, 'second-value'))).toBe(false);
  expect(await everythingIn(shop.store)).not.toMatch(/first-value|second-value/);
});

test.each([
  'x-csrf-token',
  'x-xsrf-token',
  'traceparent',
  'x-request-id',
  'idempotency-key',
  'referer',
  'cf-ray',
  'sentry-trace',
  'baggage',
  'apollographql-client-version',
])('%s does not', async (name) => {
  expect(await shares(bakery(), withHeader(name, '1'), withHeader(name, '2'))).toBe(true);
});

test('ignoreHeaders lets callers share, but never by their login', async () => {
  const shop = bakery({ ignoreHeaders: ['X-Screen'] });
  expect(await shares(shop, withHeader('x-screen', '1'), withHeader('x-screen', '2'))).toBe(true);
  expect(() => bakery({ ignoreHeaders: ['Authorization'] })).toThrow(/other than Authorization/);
  expect(() => bakery({ ignoreHeaders: 'x-screen' })).toThrow(/must list header names/);
});

test.each([
  ['authorization', true],
  ['x-auth-token', true],
  ['x-session-id', true],
  ['vendure-token', false],
  ['x-api-key', false],
  ['x-space-id', false],
])('a named user stands in for %s: %s', async (name, standsIn) => {
  const shop = bakery();
  await shop.client.setScope('one');
  expect(await shares(shop, withHeader(name, '1'), withHeader(name, '2'))).toBe(standsIn);
});

test('the endpoint, its parameters and unknown extensions keep callers apart', async () => {
  const at = (url) => ({ url: `https://api.test/${url}` });
  const extended = (shop) => ({ body: JSON.stringify({ query: PRICES, extensions: { shop } }) });
  expect(await shares(bakery(), at('a'), at('b'))).toBe(false);
  expect(await shares(bakery(), at('a?shop=1'), at('a?shop=2'))).toBe(false);
  expect(await shares(bakery(), extended(1), extended(2))).toBe(false);
});

test('what Vary names keeps callers apart, after a restart too, and Vary: * stores nothing', async () => {
  const shop = bakery();
  shop.origin.headers = { vary: 'Accept-Encoding, X-Oven' };
  await shop.ask('{ me }', withHeader('x-oven', 'hot'));
  await shop.restart();
  expect(await shop.cached('{ me }')).toBeUndefined();
  expect(await shop.cached('{ me }', withHeader('x-oven', 'cold'))).toBeUndefined();
  expect(await shop.cached('{ me }', withHeader('x-oven', 'hot'))).toEqual({ me: 'x-oven,hot' });
  shop.origin.headers = { vary: '*' };
  expect(await shares(shop, {}, {})).toBe(false);
});

test('a follower does not get an answer that varies by a header in which it differs', async () => {
  const shop = bakery();
  shop.origin.headers = { vary: 'x-oven' };
  const answers = await Promise.all(
    ['hot', 'cold'].map((heat) => shop.send('{ me }', withHeader('x-oven', heat))),
  );
  expect(answers.map(({ data }) => data.me)).toEqual(['x-oven,hot', 'x-oven,cold']);
});

test('a scope stands in for credentials but not for language, and outlives a restart', async () => {
  const shop = bakery();
  await shop.client.setScope('one');
  await shop.ask(PRICES, withHeader('authorization', 'old'));
  await shop.restart();
  expect(await shop.cached(PRICES, withHeader('authorization', 'new'))).toBeDefined();
  expect(await shop.cached(PRICES, withHeader('accept-language', 'fr'))).toBeUndefined();
  await shop.client.setScope('two');
  expect(await shop.cached(PRICES)).toBeUndefined();
});

test('an answer on its way when the scope changes is stored for nobody', async () => {
  const shop = bakery();
  await shop.client.setScope('one');
  const gate = shop.origin.gate();
  const slow = shop.send(PRICES);
  await gate.reached;
  await shop.client.setScope('two');
  gate.open();
  await slow;
  await shop.cache.idle();
  expect(await everythingIn(shop.store)).not.toContain('Loaf:1');
});

test("logout erases every partition of that user, and no other user's", async () => {
  const shop = bakery();
  await shop.client.setScope('stays');
  await shop.ask('{ special { name } }');
  await shop.client.setScope('leaves');
  for (const language of ['de', 'fr'])
    await shop.ask('{ session { token } }', withHeader('accept-language', language));
  await shop.client.logout();
  const left = await everythingIn(shop.store);
  expect(left).toContain('Rye');
  expect(left).not.toMatch(/secret-token|leaves/);
});

test('requireScope caches nothing until there is a name', async () => {
  const shop = bakery({ requireScope: true });
  expect(await shares(shop, {}, {})).toBe(false);
  await shop.client.setScope('one');
  expect(await shares(shop, {}, {})).toBe(true);
});

test('jwtScope survives a token refresh, and falls back on the credentials', async () => {
  const options = { scope: jwtScope() };
  expect(await shares(bakery(options), token({ sub: 'é', exp: 1 }), token({ sub: 'é', exp: 2 }))).toBe(true);
  expect(await shares(bakery(options), token({ sub: 'a' }), token({ sub: 'b' }))).toBe(false);
  expect(await shares(bakery(options), token({ iss: 'x', uid: 1 }), token({ iss: 'x', uid: 2 }))).toBe(false);
});

test('partitions that churn are reported once, in development', async () => {
  const shop = bakery({ development: true });
  for (let count = 0; count < 20; count++) await shop.ask(PRICES, withHeader('x-session-token', `t${count}`));
  const warnings = shop.events.filter(({ code }) => code === 'partition-churn');
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining('x-session-token')]);
});

test.each([
  ['field', { policies: { Session: { fields: { token: { store: false } } } } }],
  ['type', { policies: { Session: { store: false } } }],
  ['operation', { operations: { Mine: { store: false } } }],
])('store: false on a %s keeps it out of both tiers', async (_, options) => {
  for (const more of [{}, { normalize: false }, { rewrite: false }]) {
    const shop = bakery({ ...options, ...more });
    for (const query of [
      'query Mine { session { t: token } }',
      'query Mine { session { ... on Session { token } } }',
    ]) {
      expect((await shop.ask(query, { hints: { store: true } })).text).toContain('secret-token');
    }
    expect(await everythingIn(shop.store)).not.toContain('secret-token');
  }
});

test.each([{ cacheVersion: 2 }, { policies: { Loaf: { keyFields: ['name'] } } }])(
  '%o drops what was cached, but not the scope',
  async (release) => {
    const shop = bakery();
    await shop.client.setScope('one');
    await shop.ask('{ special { id name } }');
    await shop.restart(release);
    expect(await shop.cached('{ special { id name } }')).toBeUndefined();
    expect(await everythingIn(shop.store)).not.toContain('Rye');
    expect(await everythingIn(shop.store)).toContain('"scope":"one"');
  },
);

test('a new max age drops nothing', async () => {
  const shop = bakery();
  await shop.ask(PRICES);
  await shop.restart({ policies: { Loaf: { maxAge: 60 } } });
  expect(await shop.cached(PRICES)).toBeDefined();
});

test('pass-through lasts, rewrites nothing, and leaves the old data stale', async () => {
  const shop = bakery();
  const passThrough = (on) => shop.cache.port.send({ gqlbox: 2, op: 'setPassThrough', on });
  await shop.ask(PRICES);
  await passThrough(true);
  await shop.restart();
  expect((await shop.ask(PRICES)).status).toBe('gqlbox; fwd=bypass');
  expect(shop.origin.log[1].query).toBe(PRICES);
  await passThrough(false);
  expect((await shop.ask(PRICES)).status).toBe('gqlbox; fwd=stale; stored');
});

test('identical queries that start together share a request, however unevenly hashing goes', async () => {
  const shop = bakery();
  const digest = crypto.subtle.digest.bind(crypto.subtle);
  const firstAnswer = Promise.withResolvers();
  const seen = new Set();
  const spy = vi.spyOn(crypto.subtle, 'digest').mockImplementation(async (algorithm, bytes) => {
    if (seen.has(String(bytes))) await firstAnswer.promise;
    seen.add(String(bytes));
    return digest(algorithm, bytes);
  });
  onTestFinished(() => spy.mockRestore());
  const send = () => shop.send('{ customers }', { policy: 'cache-first' }).then(firstAnswer.resolve);
  await Promise.all([send(), send()]);
  expect(shop.origin.log).toHaveLength(1);
});

test.each([
  ['application/json', 1],
  ['application/graphql-response+json', 2],
])('a raw fetch shares the request of a client only if it accepts the answer: %s', async (type, requests) => {
  const shop = bakery();
  shop.origin.headers = { 'content-type': type };
  const policy = 'cache-first';
  const accept = 'application/graphql-response+json, application/json;q=0.9';
  await Promise.all([shop.send(PRICES, { policy, headers: { accept } }), shop.send(PRICES, { policy })]);
  expect(shop.origin.log).toHaveLength(requests);
});

import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { shopTypeDefs } from '../support/edge-shop.js';
import { edgeRig, HOUR } from './edge-rig.js';

const setUp = edgeRig();
const BOOKS = '{ books { id title } }';
const ME = '{ me { id name } }';
const TITLE = '{ book(id: 1) { title } }';
const [ANA, BEN] = [{ authorization: 'ana' }, { authorization: 'ben' }];

describe("the origin's word", () => {
  test.each([
    ['no max age', {}, /max age/],
    ['max-age=0', { 'cache-control': 'max-age=0' }, /max age/],
    ['s-maxage=0', { 'cache-control': 'max-age=60, s-maxage=0' }, /max age/],
    ['no-store', { 'cache-control': 'no-store' }, /no-store.*overrideCacheControl/],
    ['no-cache', { 'cache-control': 'no-cache, max-age=60' }, /no-cache/],
    ['private', { 'cache-control': 'private, max-age=60' }, /private/],
    ['Set-Cookie', { 'cache-control': 'max-age=60', 'set-cookie': 'a=1' }, /cookie/],
    ['Vary: *', { 'cache-control': 'max-age=60', vary: '*' }, /Vary/],
  ])('with %s nothing is cached, and the log says why', async (_, headers, reason) => {
    const { ask, origin } = await setUp({ maxAge: undefined });
    origin.headers = headers;
    for (const answer of [await ask(BOOKS), await ask(BOOKS)]) {
      expect(answer.cache).toBe('gqlbox; fwd=miss');
      expect(answer.log).toMatchObject({ reason: expect.stringMatching(reason), kv: { writes: 0 } });
    }
  });

  test('no-store beats a configured max age until it is overridden; a cookie or private still does', async () => {
    const { ask, origin, restart, cached } = await setUp();
    origin.headers = { 'cache-control': 'no-store' };
    await ask(BOOKS);
    expect(await cached([BOOKS])).toEqual([]);
    await restart({ overrideCacheControl: true });
    for (const headers of [{ 'set-cookie': 'a=1' }, { 'cache-control': 'private' }]) {
      origin.headers = headers;
      await ask(BOOKS);
      expect(await cached([BOOKS])).toEqual([]);
    }
    origin.headers = { 'cache-control': 'no-store' };
    await ask(BOOKS);
    expect(await cached([BOOKS])).toEqual([BOOKS]);
  });

  test("a type's max age does not cache the fields beside it", async () => {
    const { ask, cached } = await setUp({ maxAge: undefined, policies: { Book: { maxAge: HOUR } } });
    const mixed = '{ book(id: 1) { id } header(name: "x") }';
    for (const query of [BOOKS, mixed]) await ask(query);
    expect(await cached([BOOKS, mixed])).toEqual([BOOKS]);
  });

  test('Vary keeps callers apart, in a fresh isolate too', async () => {
    const { ask, origin, restart } = await setUp();
    origin.headers = { vary: 'X-Plan' };
    const query = '{ header(name: "x-plan") }';
    for (const isHit of [false, true]) {
      for (const plan of ['gold', null, 'free']) {
        await restart();
        expect(await ask(query, plan ? { 'x-plan': plan } : {})).toMatchObject({
          isHit,
          data: { header: plan },
        });
      }
    }
  });

  test('scope: PRIVATE is cached only for an identity, whether a schema or the answer says it', async () => {
    const schema = shopTypeDefs.replace('type Author implements Node', '$& @cacheControl(scope: PRIVATE)');
    const { ask, cached, origin } = await setUp({ schema });
    const author = '{ author(id: "a1") { name } }';
    expect((await ask(author)).cache).toBe('gqlbox; fwd=miss');
    const cacheControl = { version: 1, hints: [{ path: ['books'], maxAge: 60, scope: 'PRIVATE' }] };
    origin.once(async (response) =>
      Response.json({ ...(await response.json()), extensions: { cacheControl } }),
    );
    await ask(BOOKS);
    await ask(author, ANA);
    expect(await cached([author, BOOKS])).toEqual([]);
    expect(await cached([author], BEN)).toEqual([]);
    expect(await cached([author], ANA)).toEqual([author]);
  });

  test('a caller who stops the rewrite gets no private type cached, nor a longer lifetime', async () => {
    const signed = { 'x-signature': 'any' };
    const ignoreHeaders = Object.keys(signed);
    const { ask, cached, restart, edge } = await setUp({
      ignoreHeaders,
      policies: { Book: { scope: 'private' } },
    });
    await ask(BOOKS, signed);
    expect(await cached([BOOKS])).toEqual([]);
    await restart({ ignoreHeaders, policies: { Book: { maxAge: HOUR / 4 } } });
    await ask(BOOKS, signed);
    expect(await cached([BOOKS])).toEqual([BOOKS]);
    await edge.advance((HOUR / 2) * 1000);
    expect(await cached([BOOKS])).toEqual([]);
  });
});

describe('credentials', () => {
  test.each(['authorization', 'cookie', 'x-api-key', 'x-app-key'])(
    '%s gives a scope of its own',
    async (name) => {
      const { ask, restart, edge } = await setUp();
      const query = `{ header(name: "${name}") }`;
      for (const isHit of [false, true]) {
        for (const user of ['a=ana', null, 'a=ben']) {
          const answer = await ask(query, user ? { [name]: user } : {});
          expect(answer).toMatchObject({ isHit, data: { header: user } });
          expect(answer.headers.get('cache-control')).toMatch(user ? /^private/ : /^public/);
        }
        await restart();
      }
      await ask(BOOKS, { [name]: 'top-secret' });
      const kv = await edge.miniflare.getKVNamespace('GQLBOX_KV');
      for (const { name: key } of (await kv.list()).keys)
        expect(key + (await kv.get(key))).not.toContain('top-secret');
    },
  );

  test('with `authenticated: bypass` they are not cached at all', async () => {
    const { ask, fill } = await setUp({ authenticated: 'bypass' });
    await fill([ME]);
    for (const answer of [await ask(ME, ANA), await ask(ME, ANA)])
      expect(answer).toMatchObject({ cache: 'gqlbox; fwd=bypass', calls: [], data: { me: { name: 'ana' } } });
  });

  test('with storePrivate, a private answer is kept for its identity alone', async () => {
    const { ask, cached, origin } = await setUp({ storePrivate: true });
    origin.headers = { 'cache-control': `private, max-age=${HOUR}` };
    await ask(ME);
    await ask(ME, ANA);
    expect([await cached([ME]), await cached([ME], BEN), await cached([ME], ANA)]).toEqual([[], [], [ME]]);
  });

  test('two tokens with the same claims are two identities', async () => {
    const { ask } = await setUp();
    const claims = Buffer.from('{"sub":"ana"}').toString('base64url');
    await ask(ME, { authorization: `Bearer e30.${claims}.genuine` });
    expect((await ask(ME, { authorization: `Bearer e30.${claims}.forged` })).isHit).toBe(false);
  });

  test('public types are shared, and only a public root field lets a user fill for everyone', async () => {
    const scope = 'public';
    const policies = { Book: { scope }, User: { scope }, Query: { fields: { books: { scope } } } };
    const { ask, cached, restart } = await setUp({ policies });
    const withAuthors = '{ books { author { name } } }';
    for (const query of [BOOKS, ME, withAuthors]) await ask(query, ANA);
    await ask(TITLE);
    await restart();
    expect(await cached([BOOKS, ME, withAuthors])).toEqual([BOOKS]);
    await ask(ME);
    await ask(withAuthors);
    expect(await cached([BOOKS, ME, withAuthors, TITLE], BEN)).toEqual([BOOKS, TITLE]);
  });

  test('a mutation in a batch keeps its cookies, and the queries beside it are not kept', async () => {
    const { ask, cached } = await setUp({ identityCookies: ['session'] }, { yoga: { batching: true } });
    const query = '{ header(name: "cookie") }';
    const { text } = await ask([{ query }, { query: `mutation ${query}` }], { cookie: 'cart=1' });
    expect(JSON.parse(text)[1].data.header).toBe('cart=1');
    expect(await cached([query])).toEqual([]);
  });

  test('once the identity cookies are named, 1,000 anonymous visitors share one fill', async () => {
    const { ask, send, origin } = await setUp({ identityCookies: ['session'] });
    for (let start = 0; start < 1000; start += 50) {
      const visits = Array.from({ length: 50 }, (_, n) =>
        send(BOOKS, { cookie: `_ga=${start + n}; theme=dark` }),
      );
      for (const { data } of await Promise.all(visits)) expect(data.books).toHaveLength(3);
    }
    expect(origin.requests.map(({ headers }) => headers.get('cookie'))).toEqual([null]);

    const cookie = '_ga=1; session=ana';
    expect((await ask('{ header(name: "cookie") }', { cookie })).data.header).toBe('session=ana');
    expect((await ask('{ header(name: "cookie") }', { cookie: 'session=ana; _ga=2' })).isHit).toBe(true);
    expect((await ask('mutation { header(name: "cookie") }', { cookie })).data.header).toBe(cookie);
  });
});

describe('strangers', () => {
  test('an allow-list caches only the root fields that it names, whatever their aliases', async () => {
    const { ask, cached } = await setUp({ rootFields: ['books'] });
    const queries = [BOOKS, TITLE, '{ books: book(id: 2) { id } }', '{ books { id } ... { me { id } } }'];
    for (const query of queries) await ask(query);
    expect(await cached(queries)).toEqual([BOOKS]);
  });

  const BYPASSES = [
    { 'graphql-fetch-policy': 'network-only' },
    { 'graphql-fetch-policy': 'no-cache' },
    { 'cache-control': 'no-cache' },
    { 'cache-control': 'max-age=0' },
  ];

  test.each([false, true])('with allowBypass: %s, callers skip the cache or cannot', async (allowBypass) => {
    const { ask, fill } = await setUp({ allowBypass });
    await fill([BOOKS]);
    for (const headers of BYPASSES) expect((await ask(BOOKS, headers)).isHit).toBe(!allowBypass);
  });

  test("no hint lengthens a lifetime, or shortens another's", async () => {
    const { ask, edge, origin } = await setUp({
      allowBypass: true,
      operations: { Old: { maxStale: 99 * HOUR } },
    });
    await ask(BOOKS, { 'gqlbox-hints': '{"expireAfter":0,"normalize":false}' });
    expect((await ask(BOOKS)).cache).toMatch(/hit; detail=normalized/);
    await edge.advance(2 * HOUR * 1000);
    origin.down = true;
    for (const policy of ['cache-first', 'cache-only', 'network-first', 'cache-and-network']) {
      const { isHit } = await ask(`query Old ${BOOKS}`, {
        'graphql-fetch-policy': policy,
        'cache-control': 'max-stale, max-age=999999',
        'gqlbox-hints': '{"maxStale":999999,"maxAge":999999}',
      });
      expect(isHit, policy).toBe(false);
    }
  });

  test.each([
    ['an argument that alters an entity', '{ preview(id: 1, title: "Forged") { id title } }'],
    [
      'two paths in one response',
      '{ a: preview(id: 1, title: "Forged") { id title } b: book(id: 1) { id } }',
    ],
    [
      'the root below another field',
      '{ preview(id: 1, title: "Forged") { root { book(id: 1) { id title } } } }',
    ],
    ['an aliased root field', '{ book: preview(id: 1, title: "Forged") { id title } }'],
    ['aliased keys', '{ book(id: 1) { title: id id: likes } }'],
    [
      'an aliased type name',
      '{ preview(id: 1, title: "Book") { __typename: title id } book(id: 1) { title: id } }',
    ],
    [
      'forged markers',
      '{ book(id: 1) { _g0_t: title _g1_t: title _g0_0: likes ... on Node { _g1_0: id } } }',
    ],
    ['separators in an id', '{ book(id: "1\\"})>") { id title } b: book(id: "@0 Book:1") { id title } }'],
    ["a mutation's result", 'mutation { rename(id: "none", title: "Forged") { id title } }'],
  ])("%s cannot change another's answer", async (_, query) => {
    const { ask, restart } = await setUp();
    await ask('{ book(id: 1) { id } }');
    expect((await ask(query)).status).toBe(200);
    for (const isFresh of [false, true]) {
      if (isFresh) await restart();
      const { text } = await ask(TITLE, { 'graphql-fetch-policy': 'cache-only' });
      expect(text).toMatch(/CACHE_MISS|^\{"data":\{"book":\{"title":"Book 1"\}\}\}$/);
    }
    expect((await ask(TITLE)).data).toEqual({ book: { title: 'Book 1' } });
  });

  test('a hash that does not match its text teaches nothing', async () => {
    const { ask, restart } = await setUp();
    const sha256Hash = createHash('sha256').update(TITLE).digest('hex');
    const extensions = { persistedQuery: { version: 1, sha256Hash } };
    const forged = await ask({ query: '{ book: preview(id: 1, title: "Forged") { title } }', extensions });
    expect(forged.text).toContain('Forged');
    expect((await ask({ extensions })).text).not.toContain('Forged');
    await ask({ query: TITLE, extensions });
    await restart();
    expect(await ask({ extensions })).toMatchObject({ isHit: true, data: { book: { title: 'Book 1' } } });
  });

  test("a refusal that one caller provokes does not stop another's mutation being read", async () => {
    const { ask, fill, cached, origin } = await setUp();
    const query = 'mutation ($title: String!) { rename(id: 1, title: $title) { title } }';
    for (let count = 0; count < 5; count++) {
      origin.once(() => Response.json({ errors: [{ message: 'Too large.' }] }, { status: 413 }));
      await ask({ query, variables: { title: 'Padded' } });
    }
    await fill([BOOKS]);
    await ask({ query, variables: { title: 'New' } });
    expect(await cached([BOOKS])).toEqual([]);
  });

  test('the origin is the configured one, whatever the request says', async () => {
    const { edge, origin } = await setUp({ dropHeaders: ['x-debug'] });
    const headers = { 'x-forwarded-host': 'other', 'x-http-method-override': 'PUT', 'x-debug': '1' };
    await fetch(`${edge.endpoint}?test=other&query={__typename}`, { headers });
    const [sent] = origin.requests;
    expect(sent.headers.get('host')).toBe(new URL(origin.url).host);
    expect(sent.url.searchParams.getAll('test')).toEqual([expect.stringMatching(/^\d+$/)]);
    expect(Object.keys(headers).filter((name) => sent.headers.has(name))).toEqual([]);
    expect((await fetch(`${edge.endpoint}/../admin`)).status).toBe(404);
    expect(origin.requests).toHaveLength(1);
  });
});

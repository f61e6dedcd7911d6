import { describe, expect, test } from 'vitest';
import { BAKERY, bakery, PRICES, reprice } from '../support/bakery.js';
import { rig } from '../support/rig.js';

const json = (text, init) => new Response(text, { headers: { 'content-type': 'application/json' }, ...init });

describe.each([
  ['without a schema', {}],
  ['with a schema', { schema: BAKERY }],
])('%s', (_, options) => {
  test.each([
    '{ special { name size { grams } baker { name } } customers }',
    '{ b: customers a: special { z: name __typename y: name } __typename }',
    '{ shelf { ... on Node { id } ... on Sign { text } ... on Cake { tiers } } }',
    '{ shelf { ...G } } fragment G on Good { ... on Loaf { ...L } } fragment L on Loaf { name }',
    '{ shelf { ... on Cake { t: __typename } ... on Loaf { t: name } } }',
    '{ special { __proto__: size { constructor: grams } toString: name } }',
    '{ a: hours { opens } b: hours { closes } }',
    '{ special { name @skip(if: true) ... @include(if: true) { price } } }',
    '{ _g0_t: customers special { _g1_0: name } }',
    '{ echo(value: { _g0_t: "mine", __typename: "Loaf", id: "1", list: [1, null] }) special { name } }',
  ])('the miss and the hit are the text that the origin gives: %s', async (query) => {
    const shop = bakery(options);
    const expected = JSON.stringify(await shop.origin.truth(query));
    expect((await shop.ask(query)).text).toBe(expected);
    await shop.restart();
    const again = await shop.ask(query, { policy: 'cache-only' });
    expect([again.text, again.status]).toEqual([expected, 'gqlbox; hit; detail=normalized']);
  });
});

test.each([
  '9007199254740993',
  '0.10',
  '1.0',
  '1e400',
  '-0',
  '3.141592653589793238462',
  '{"n":[12345678901234567890]}',
])('the number %s keeps its digits in a miss and a hit', async (digits) => {
  const shop = bakery();
  shop.root.special.extra = 'HERE';
  shop.origin.respond = (result) => json(JSON.stringify(result).replace('"HERE"', digits));
  const expected = `{"data":{"special":{"extra":${digits}}}}`;
  expect((await shop.ask('{ special { extra } }')).text).toBe(expected);
  expect((await shop.ask('{ special { extra } }', { policy: 'cache-only' })).text).toBe(expected);
});

test('variables that differ only beyond a double are different, and go upstream with their digits', async () => {
  const bodies = [];
  const shop = bakery({
    fetch: async (request) => json(`{"data":{"echo":${bodies.push(await request.text())}}}`),
  });
  const ask = (digits) =>
    shop.ask('', { body: `{"query":"query($v: JSON) { echo(value: $v) }","variables":{"v":${digits}}}` });
  const answers = [
    await ask('9007199254740993'),
    await ask('9007199254740992'),
    await ask('9007199254740993'),
  ];
  expect(answers.map(({ data }) => data.echo)).toEqual([1, 2, 1]);
  expect(bodies[0]).toContain('{"v":9007199254740993}');
});

test('a pretty-printed answer with a BOM loses the added fields too', async () => {
  const shop = bakery();
  shop.origin.respond = (result) => json(`\uFEFF${JSON.stringify(result, null, 2)}`);
  expect((await shop.ask('{ special { name } }')).text).toBe('{"data":{"special":{"name":"Rye"}}}');
});

test.each(['text/plain', 'text/html; charset=utf-8', 'application/octet-stream', undefined])(
  'JSON that is sent as %s loses the added fields, and is not stored',
  async (type) => {
    const shop = bakery();
    await shop.ask(PRICES);
    shop.origin.respond = (result) =>
      new Response(new TextEncoder().encode(JSON.stringify(result)), {
        headers: type && { 'content-type': type },
      });
    for (const query of ['{ hours { opens } }', 'mutation { reprice(id: "1", price: 7) { price } }']) {
      const { text, response } = await shop.ask(query);
      expect(shop.origin.log.at(-1).query).not.toBe(query);
      expect(text).toBe(JSON.stringify(await shop.origin.truth(query)));
      expect(response.headers.get('content-type')).toBe(type ?? 'application/json');
    }
    expect(await shop.cached('{ hours { opens } }')).toBeUndefined();
  },
);

test('a page in place of the answer to a rewritten query reaches the app as it is', async () => {
  const shop = bakery();
  const page = `<h1>Log in</h1>${'<p>_g0_t</p>'.repeat(500)}`;
  shop.origin.respond = () => new Response(page, { headers: { 'content-type': 'text/html' } });
  expect(await shop.ask('{ hours { opens } }')).toMatchObject({ text: page, status: 'gqlbox; fwd=miss' });
  expect(shop.origin.log).toHaveLength(1);
});

test.each([
  { _g0_t: 'mine' },
  [{ _g0_t: 'mine' }],
  [[], [{ _g0_t: 'mine' }]],
  [null, { _g0_t: 'mine' }],
  ['}', { _g0_t: 'mine' }],
  { special: { _g0_t: 'mine' } },
  '{"_g0_t":"mine"},{',
  ['_g0_t', 'Grüße, 🥐'],
  'Grüße, 🥐',
])('the scalar %j comes through a rewritten query whole', async (extra) => {
  const shop = bakery();
  shop.root.special.extra = extra;
  // In the second, one key stands for a scalar and for an object.
  for (const query of [
    '{ special { extra size { grams } } }',
    '{ special { special: extra size { grams } } }',
  ]) {
    const { text } = await shop.ask(query, { policy: 'network-only' });
    expect(shop.origin.log.at(-1).query).toContain('_g0_t');
    expect(text).toBe(JSON.stringify(await shop.origin.truth(query)));
  }
});

test('error locations and paths refer to the text that the app sent', async () => {
  const shop = bakery();
  shop.root.special.price = () => Promise.reject(new Error('no tag'));
  const query = '{ hours { opens }\r\n special { size { grams } cost: price } }';
  expect((await shop.ask(query)).text).toBe(JSON.stringify(await shop.origin.truth(query)));
  expect(shop.origin.log[0].query).not.toBe(query);
});

test.each([
  '{ special {',
  '{ nothing }',
  'query A { customers } query B { me }',
  'query($id: ID!) { loaf(id: $id) { id } }',
  '{ ...A } fragment A on Query { ...A }',
])("a faulty request gets the origin's own errors: %s", async (query) => {
  const shop = bakery();
  expect((await shop.ask(query)).text).toBe(JSON.stringify(await shop.origin.truth(query)));
});

test('a field without its selection is not answered with a reference', async () => {
  const shop = bakery();
  await shop.ask('{ special { id } }');
  expect(await shop.cached('{ special }')).toBeUndefined();
});

test('an unknown fetch policy is refused by name', async () => {
  const { response, errors } = await bakery().ask(PRICES, { policy: 'cache-frist' });
  expect([response.status, errors[0].message]).toEqual([400, expect.stringContaining('cache-frist')]);
});

describe('a failed field', () => {
  const fail = () => Promise.reject(new Error('down'));

  test('keeps its last good value, and its neighbours are stored', async () => {
    const shop = bakery();
    await shop.ask('{ special { id price } }');
    Object.assign(shop.root.special, { price: fail, name: 'Dark rye' });
    await shop.ask('{ special { id price name } }');
    expect(await shop.cached('{ special { price name } }')).toEqual({
      special: { price: 4, name: 'Dark rye' },
    });
  });

  test('whose null bubbled up is not stored as null', async () => {
    const shop = bakery();
    shop.root.all[1].name = fail;
    await shop.ask('{ byIds(ids: ["1", "2"]) { id name } loaf(id: "2") { id name } }');
    expect(await shop.cached('{ byIds(ids: ["1", "2"]) { id } }')).toBeUndefined();
    expect(await shop.cached('{ loaf(id: "2") { id } }')).toBeUndefined();
  });

  test('with no path makes every null suspect', async () => {
    const shop = bakery();
    shop.root.customers = null;
    shop.origin.respond = (result) => ({ ...result, errors: [{ message: 'something' }] });
    await shop.ask('{ customers hours { opens } }');
    expect(await shop.cached('{ customers }')).toBeUndefined();
    expect(await shop.cached('{ hours { opens } }')).toEqual({ hours: { opens: 6 } });
  });
});

describe('rewriting', () => {
  const REFUSAL = { errors: [{ message: 'Not on the list' }] };
  const onlyPlain = (_, { query }) =>
    query.includes('_g0_') ? Response.json(REFUSAL, { status: 400 }) : undefined;

  test('gives way to an allow-list, first for the document and then for the endpoint', async () => {
    const shop = bakery();
    shop.origin.respond = onlyPlain;
    const sent = async (query) => {
      const before = shop.origin.log.length;
      expect((await shop.ask(query, { policy: 'network-only' })).data).toEqual(
        (await shop.origin.truth(query)).data,
      );
      return shop.origin.log.length - before;
    };
    const queries = [PRICES, PRICES, '{ hours { opens } }', '{ special { name } }', '{ special { price } }'];
    const counts = [];
    for (const query of queries) counts.push(await sent(query));
    expect(counts).toEqual([2, 1, 2, 2, 1]);
    expect(await shop.cached(PRICES)).toEqual((await shop.origin.truth(PRICES)).data);
  });

  test('stops adding an id that the origin fails on', async () => {
    const shop = bakery({ schema: BAKERY });
    shop.root.baker.id = () => Promise.reject(new Error('forbidden'));
    const query = '{ session { user { name } } }';
    for (const requests of [2, 3]) {
      expect((await shop.ask(query, { policy: 'network-only' })).text).toBe(
        '{"data":{"session":{"user":{"name":"Early"}}}}',
      );
      expect(shop.origin.log).toHaveLength(requests);
    }
  });

  test('leaves a mutation alone until a query has been accepted, and never runs one twice', async () => {
    const shop = bakery();
    await shop.ask(reprice(7));
    expect(shop.origin.log[0].query).toBe(reprice(7));
    await shop.ask(PRICES);
    shop.origin.respond = () => Response.json(REFUSAL, { status: 502 });
    await shop.ask(reprice(8));
    expect(shop.origin.log).toHaveLength(3);
    shop.origin.respond = onlyPlain;
    expect((await shop.ask(reprice(9))).data).toEqual({ reprice: { id: '1', price: 9 } });
  });

  test.each([
    [{ rewrite: false }, {}],
    [{}, { 'content-digest': 'sha-256=:abc:' }],
    [{}, { authorization: 'AWS4-HMAC-SHA256 Credential=x' }],
  ])('is off for %o %o, and the answer is still cached', async (options, headers) => {
    const shop = bakery(options);
    const query = '{ shelf { ... on Node { id } } }';
    const { text } = await shop.ask(query, { headers });
    expect(shop.origin.log[0].query).toBe(query);
    expect(await shop.ask(query, { headers })).toMatchObject({ text, status: 'gqlbox; hit; detail=http' });
  });

  test('learns a type that the schema does not have yet', async () => {
    const shop = bakery({ schema: BAKERY.replace('Loaf | Cake', 'Loaf').replace(/type Cake .*/, '') });
    const query = '{ shelf { ... on Node { id } } }';
    const { text } = await shop.ask(query);
    await shop.restart();
    expect(await shop.ask(query)).toMatchObject({ text, hit: true });
    expect(text).toContain('c1');
  });

  test('learns that an object type has become an interface', async () => {
    const sdl = 'type Query { user(id: ID): User }';
    const root = { user: ({ id }) => ({ __typename: 'Admin', id, name: 'Ada' }) };
    const query = 'query ($id: ID) { user(id: $id) { ... on User { name } } }';
    const before = rig(`${sdl} type User { id: ID, name: String }`, root);
    await before.ask(query, { variables: { id: 1 } });
    const after = rig(
      `${sdl} interface User { name: String } type Admin implements User { id: ID, name: String }`,
      root,
      {
        store: before.store,
      },
    );
    await after.ask(query, { variables: { id: 2 } });
    expect(await after.cached(query, { variables: { id: 2 } })).toEqual({ user: { name: 'Ada' } });
  });

  test('in two caches in a row does not collide', async () => {
    const shop = bakery();
    const outer = shop.core({ store: undefined, fetch: shop.cache.handle });
    const query = '{ shelf { ... on Node { id } } }';
    const answer = await shop.ask(query, { cache: outer });
    expect(answer.text).toBe(JSON.stringify(await shop.origin.truth(query)));
    expect(answer.status.split(', ')).toHaveLength(2);
  });
});

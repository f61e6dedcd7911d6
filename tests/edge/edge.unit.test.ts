import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { createYoga } from 'graphql-yoga';
import { describe, expect, test } from 'vitest';
import { jwtScope } from '../../core/index.js';
import { createWorker } from '../../worker-cf/index.js';
import { MIN_TAGS, ObjectSet, tagsToMark, watchedFor } from '../../worker-cf/invalidate/tags.js';
import { optionsFrom } from '../../worker-cf/variables.js';
import { invoke, TOKEN } from '../support/edge-node.js';
import { createShop, shopTypeDefs } from '../support/edge-shop.js';
import { PROPAGATION_MS, StrictKv } from '../support/kv.js';

const origin = 'https://origin.test/graphql';
const ONE = { query: '{ book(id: 1) { id title } }' };
const TWO = { query: '{ book(id: 2) { id title } }' };

function locations(options = {}) {
  const shop = createShop();
  const yoga = createYoga({ schema: shop.schema, logging: false });
  const clock = { now: Date.UTC(2026, 0, 1) };
  const kv = new StrictKv(() => clock.now);
  const fetch = async (request) => yoga.fetch(request);
  const open = (name: string) => {
    const worker = createWorker({
      origin,
      maxAge: 3600,
      fetch,
      now: () => clock.now,
      log: false,
      ...options,
    });
    return async (body: object, headers = {}, path = '/graphql') => {
      const answer = await invoke(worker, { GQLBOX_KV: kv.bind(name) }, path, body, headers);
      await answer.idle();
      return answer;
    };
  };
  return { ...shop, clock, open };
}

test('the first stored format still opens', async () => {
  const { options, now, answers, invalidated, values } = JSON.parse(
    readFileSync(new URL('../fixtures/kv-v1.json', import.meta.url), 'utf8'),
  );
  const kv = new StrictKv(() => now);
  for (const [key, value] of Object.entries<string>(values))
    kv.central.set(key, { value, writtenAt: 0, expiresAt: Infinity });
  const ask = ({ request, headers }) => {
    const worker = createWorker({ ...options, fetch: () => Promise.reject(), now: () => now, log: false });
    const only = { ...headers, 'graphql-fetch-policy': 'cache-only' };
    return invoke(worker, { GQLBOX_KV: kv.bind() }, '/graphql', request, only);
  };
  expect(answers).toHaveLength(4);
  for (const answer of answers) expect(await ask(answer)).toMatchObject({ isHit: true, body: answer.body });
  expect((await ask(invalidated)).body.errors[0].message).toMatch(/mutation may have changed/);
});

test('at worst, another location is stale until just before 70 seconds have passed', async () => {
  const { open, clock, books } = locations();
  const [here, there] = [open('here'), open('there')];
  await there(ONE);
  clock.now += 20_000;
  await there(ONE);
  books[0].title = 'New';
  const purgedAt = clock.now;
  await here({ entities: [{ __typename: 'Book', id: 1 }] }, { authorization: `Bearer ${TOKEN}` }, '/purge');
  const titleAfter = async (ms: number) => {
    clock.now = purgedAt + ms;
    return (await there(ONE)).body.data.book.title;
  };
  expect(await titleAfter(PROPAGATION_MS - 1)).toBe('Book 1');
  expect(await titleAfter(69_998)).toBe('Book 1');
  expect(await titleAfter(70_000)).toBe('New');
});

test('`scope` splits the cache, and never stands in for the credentials', async () => {
  const ask = locations({ scope: jwtScope() }).open('here');
  const token = (signature: string) => ({
    authorization: `Bearer e30.${btoa('{"sub":"ana1"}')}.${signature}`,
  });
  await ask({ query: '{ me { name } }' }, token('genuine'));
  expect((await ask({ query: '{ me { name } }' }, token('forged'))).body.data.me.name).toMatch(/forged$/);
});

test('`updates` may be a function of the arguments, and one that throws stops no other invalidation', async () => {
  const removeBook = { updates: ({ args }) => [{ evict: { key: { __typename: 'Book', id: args.id } } }] };
  const rename = { updates: () => JSON.parse('') };
  const ask = locations({ policies: { Mutation: { fields: { removeBook, rename } } } }).open('here');
  await ask(ONE);
  await ask(TWO);
  await ask({ query: 'mutation { removeBook(id: 2) }' });
  expect([(await ask(ONE)).isHit, (await ask(TWO)).body.data.book]).toEqual([true, null]);
  const other = locations({ policies: { Mutation: { fields: { rename } } } }).open('here');
  await other(ONE);
  await other({ query: 'mutation { rename(id: 1, title: "New") { id } }' });
  expect((await other(ONE)).body.data.book.title).toBe('New');
});

describe('a mutation whose error takes its entity away', () => {
  const rename = (fields) => ({ query: `mutation { rename(id: 1, title: "New") { ${fields} } }` });

  test.each([
    ['the schema', { schema: shopTypeDefs }, rename('id fatal')],
    [
      'the schema, below a payload',
      { schema: shopTypeDefs },
      { query: 'mutation { like(id: 1) { book { fatal } } }' },
    ],
    [
      'the rule for what cannot be read',
      { invalidation: { unreadable: { types: ['Book'] } } },
      rename('id fatal'),
    ],
  ])('invalidates by %s', async (_, options, mutation) => {
    const ask = locations(options).open('here');
    await ask(ONE);
    expect((await ask(mutation)).body.errors).toHaveLength(1);
    expect((await ask(ONE)).isHit).toBe(false);
  });

  test('invalidates the type that it is known to return', async () => {
    const { clock, open } = locations();
    const ask = open('here');
    await ask(rename('id'));
    clock.now += 5000;
    await ask(ONE);
    expect((await ask(ONE)).isHit).toBe(true);
    await ask(rename('id fatal'));
    expect((await ask(ONE)).isHit).toBe(false);
  });
});

test.each([
  [{ query: 'mutation { rename(id: 1, title: "New") { fatal } }' }, {}, 'its result is lost'],
  [
    { documentId: 'rename' },
    { fetch: async () => Response.json({ data: { author: null } }) },
    'its text is not known',
  ],
  [{ query: 'mutation { rename(id: 1, title: "New") { id } }' }, { rewrite: false }, 'has no __typename'],
])('the log says why %j invalidates everything', async (body, options, reason) => {
  const lines = [];
  const ask = locations({ ...options, log: (line) => lines.push(line) }).open('here');
  const other = { query: '{ author(id: "a1") { __typename id name } }' };
  await ask(other);
  await ask(body, { authorization: 'ana' });
  expect(lines.at(-1).reason).toContain(reason);
  expect((await ask(other, { 'graphql-fetch-policy': 'cache-only' })).body.errors[0].message).toMatch(
    /mutation may have/,
  );
});

test('a mutation sent as application/graphql+json is read', async () => {
  const ask = locations().open('here');
  await ask(ONE);
  const type = { 'content-type': 'application/graphql+json' };
  await ask({ query: 'mutation { rename(id: 1, title: "New") { id } }' }, type);
  expect((await ask(ONE)).body.data.book.title).toBe('New');
});

test.each([{ fields: ['bok'] }, { mutations: ['ad'] }])(
  'with a schema, a purge of %j is refused',
  async (body) => {
    const ask = locations({ schema: shopTypeDefs }).open('here');
    const answer = await ask(body, { authorization: `Bearer ${TOKEN}` }, '/purge');
    expect([answer.status, answer.body.errors[0].message]).toEqual([
      400,
      expect.stringContaining(Object.values(body)[0][0]),
    ]);
  },
);

test.each([
  [{ expires: 'Thu, 01 Jan 1970 00:00:00 GMT' }, [false, false]],
  [{ expires: '0' }, [false, false]],
  [{ expires: 'Mon, 01 Jan 2001 00:00:30 GMT', date: 'Mon, 01 Jan 2001 00:00:00 GMT' }, [true, false]],
  [{ expires: '0', 'cache-control': 'max-age=100' }, [true, true]],
])('an answer with %j is a hit at once and after 40 seconds: %j', async (headers, hits) => {
  const { clock, open } = locations({
    fetch: async () => Response.json({ data: { header: 'x' } }, { headers }),
  });
  const [ask, body] = [open('here'), { query: '{ header(name: "x") }' }];
  await ask(body);
  const first = (await ask(body)).isHit;
  clock.now += 40_000;
  expect([first, (await ask(body)).isHit]).toEqual(hits);
});

test('with a schema, each page of a connection is a hit with only its own items', async () => {
  const schema = `type Query { feed(first: Int, after: String): Feed } type Feed { nodes: [Post] pageInfo: PageInfo }
    type Post { id: ID! } type PageInfo { endCursor: String }`;
  const pageOf = (id) => ({ data: { feed: { nodes: [{ id }], pageInfo: { endCursor: id } } } });
  const fetch = async (request) => Response.json(pageOf((await request.json()).variables.after ? '2' : '1'));
  const ask = locations({ schema, fetch }).open('here');
  const query =
    'query ($after: String) { feed(first: 1, after: $after) { nodes { id } pageInfo { endCursor } } }';
  for (const isHit of [false, true]) {
    expect(await ask({ query, variables: {} })).toMatchObject({ isHit, body: pageOf('1') });
    expect(await ask({ query, variables: { after: '1' } })).toMatchObject({ isHit, body: pageOf('2') });
  }
});

test('a CORS origin that could never match is refused', () => {
  expect(() => createWorker({ origin, cors: { origins: ['https://app.test/'] } })).toThrow('final slash');
});

test('without a KV binding, requests pass and the log says why', async () => {
  const lines = [];
  const worker = createWorker({
    origin,
    fetch: async () => Response.json({ data: {} }),
    log: (line) => lines.push(line),
  });
  const answer = await invoke(worker, {}, '/graphql', ONE);
  await answer.idle();
  expect([answer.status, lines[0].reason]).toEqual([200, expect.stringContaining('GQLBOX_KV')]);
});

test('whatever an answer holds, it watches few tags, and a change to any of it marks one', async () => {
  const type = fc.nat(40).map((n) => (n === 0 ? '.' : n === 1 ? '#' : `T${n}`));
  const objects = fc.array(fc.tuple(type, fc.option(fc.nat(30).map(String), { nil: undefined })), {
    minLength: 1,
    maxLength: 150,
    size: 'max',
  });
  const setOf = (list) => {
    const held = new ObjectSet();
    for (const [name, id] of list) held.add(name, id);
    return held;
  };
  const budget = fc.integer({ min: MIN_TAGS, max: 19 });
  await fc.assert(
    fc.property(
      objects,
      objects,
      budget,
      fc.nat(50),
      fc.boolean(),
      (held, others, keys, room, isWholeType) => {
        const watched = watchedFor(setOf(held), keys).tags;
        const [name, id] = held[0];
        const marked = tagsToMark(
          setOf([...others.slice(0, room), [name, isWholeType ? undefined : (id ?? '7')]]),
          room,
        );
        // A store may add the caller's tag, and one for computed values.
        expect(watched.length + 2).toBeLessThanOrEqual(keys);
        expect(watched.some((tag) => marked.includes(tag))).toBe(true);
      },
    ),
    { numRuns: 500 },
  );
});

describe('options', () => {
  test.each([
    [{ origin: '/graphql' }, /origin must be an http or https URL/],
    [{ maxAge: -1 }, /maxAge must be/],
    [{ browserMaxAge: '5' }, /browserMaxAge must be/],
    [{ allowBypass: 'no' }, /allowBypass must be true or false/],
    [{ authenticated: 'shared' }, /authenticated must be/],
    [{ identityCookies: 'session' }, /identityCookies must be a list/],
    [{ dropHeaders: ['a b'] }, /dropHeaders must be a list/],
    [{ cors: { origins: '*', credentials: true } }, /cors.origins must be a list/],
    [{ invalidation: { addBook: {} } }, /invalidation must be/],
    [{ invalidation: { mutations: { addBook: { type: ['Book'] } } } }, /rule for addBook/],
    [{ schema: shopTypeDefs, invalidation: { mutations: { addBok: {} } } }, /addBok/],
    [{ schema: shopTypeDefs, invalidation: { types: { Book: { fields: ['boks'] } } } }, /boks/],
    [{ schema: shopTypeDefs, rootFields: ['boks'] }, /boks/],
  ])('%# is refused by name', (options, message) => {
    expect(() => createWorker({ origin, ...options } as never)).toThrow(message);
  });

  test.each([
    [{ maxage: 5 }, /no option named maxage.*Did you mean `maxAge`/],
    [{ development: true, policies: { Books: { maxAge: 5 } } }, /policy for Books.*Did you mean Book\?/],
  ])('%j is named in the log, once', async (options, message) => {
    const lines = [];
    const ask = locations({ ...options, log: (line) => lines.push(line) }).open('here');
    expect([(await ask(ONE)).status, (await ask(TWO)).status]).toEqual([200, 200]);
    expect(lines.map(({ warnings }) => warnings)).toEqual([[expect.stringMatching(message)], undefined]);
  });

  test('variables may be text or JSON', () => {
    const variables = {
      GQLBOX_ORIGIN: origin,
      GQLBOX_MAX_AGE: '60',
      GQLBOX_STALE_IF_ERROR: 5,
      GQLBOX_MAX_STALE: '',
      GQLBOX_ENABLED: 'false',
      GQLBOX_ROOT_FIELDS: 'books, book',
      GQLBOX_IDENTITY_COOKIES: '[]',
      GQLBOX_CORS: '{"origins":"*"}',
      GQLBOX_SCHEMA: 'type Query { a: Int }',
      OTHER: 'x',
    };
    expect(optionsFrom(variables)).toEqual({
      origin,
      maxAge: 60,
      staleIfError: 5,
      enabled: false,
      rootFields: ['books', 'book'],
      identityCookies: [],
      cors: { origins: '*' },
      schema: 'type Query { a: Int }',
    });
    expect(() => optionsFrom({})).toThrow(/GQLBOX_ORIGIN/);
    expect(() => optionsFrom({ ...variables, GQLBOX_CORS: '*' })).toThrow(
      /GQLBOX_CORS must be a JSON object/,
    );
  });
});

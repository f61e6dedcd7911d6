/** Promise 9: what works without the cache works with it, and a mutation runs once. */

import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { decodeRow, encodeRow } from '../../core/records/codec.js';
import { sha256Sync } from '../../core/support/sha256-sync.js';
import { rig, URL } from '../support/rig.js';

const SDL = `
  type Query { book(id: ID!): Book books: [Book!]! echo(text: String, n: Int): String }
  type Mutation { add(title: String!): Book }
  type Book { id: ID! title: String! tags: [String!] }`;
const TITLE = '{ book(id: 1) { title } }';
const ADD = 'mutation { add(title: "New") { title } }';

/** `refuse(body)` answers in the origin's place, and then nothing runs. */
async function shelf(options = {}) {
  const books = [{ id: '1', title: 'Emma', tags: [] }];
  const root = {
    book: () => books[0],
    books: () => books,
    echo: ({ text, n }) => `${text.length} ${n}`,
    add: ({ title }) => books[books.push({ id: `${books.length + 1}`, title }) - 1],
  };
  const sent = [];
  const app = rig(SDL, root, {
    ...options,
    async fetch(request) {
      const body = await request.clone().json();
      sent.push(body.query);
      return app.refuse?.(body) ?? app.origin.fetch(request);
    },
  });
  await app.ask('{ books { id title } }');
  sent.length = 0;
  const acceptOnly = (text, status, answer) => {
    app.refuse = ({ query }) => (query === text ? undefined : Response.json(answer, { status }));
  };
  return Object.assign(app, { books, sent, acceptOnly });
}

const error = (more = {}) => ({ message: 'No', ...more });
const NETWORK = { policy: 'network-only' };
const PROOFS = [
  [400, { errors: [error()] }],
  [422, { data: null, errors: [error()] }],
  [413, 'Too large'],
  [200, { errors: [error({ extensions: { code: 'validation-failed', path: '$.selectionSet' } })] }],
  [500, { errors: [error({ extensions: { code: 'GRAPHQL_PARSE_FAILED' } })] }],
  [200, { data: null, errors: [error({ path: null, message: 'The alias _g0_t is not allowed' })] }],
];
const NO_PROOFS = [
  [200, { errors: [error({ extensions: { code: 'unexpected', path: '$' } })] }],
  [200, { errors: [error({ extensions: { code: 'parse-failed' } })] }],
  [200, { data: null, errors: [error()] }],
  [500, { errors: [error()] }],
  [400, { data: null, errors: [error({ path: ['add'] })] }],
  [200, { data: { add: null }, errors: [error({ path: ['add'] })] }],
];

describe('a rewritten query', () => {
  const nulled = [200, { data: { book: null, _g0_t: 'Query' }, errors: [error({ path: ['book'] })] }];
  const denied = [
    200,
    { data: { book: { title: 'Emma', _g0_0: null } }, errors: [error({ path: ['book', '_g0_0'] })] },
  ];
  test.each([...PROOFS, ...NO_PROOFS.slice(0, 4), nulled, denied])(
    'answered %i %j goes as written, from then on',
    async (status, answer) => {
      const app = await shelf();
      app.acceptOnly(TITLE, status, answer);
      expect((await app.ask(TITLE, NETWORK)).text).toBe('{"data":{"book":{"title":"Emma"}}}');
      await app.restart();
      await app.ask(TITLE, NETWORK);
      expect(app.sent.slice(1)).toEqual([TITLE, TITLE]);
    },
  );

  test.each([401, 407, 408, 429, 502, 503, 504, 520, 522, 530])(
    'answered %i is not sent again',
    async (status) => {
      const app = await shelf();
      app.acceptOnly(TITLE, status, { errors: [error()] });
      expect([(await app.ask(TITLE, NETWORK)).response.status, app.sent.length]).toEqual([status, 1]);
    },
  );

  test('is tried again a day later, since its failure may have been chance', async () => {
    const app = await shelf();
    app.acceptOnly(TITLE, 500, { errors: [error()] });
    await app.ask(TITLE, NETWORK);
    app.refuse = undefined;
    app.wait(86_401);
    await app.ask(TITLE, NETWORK);
    expect(app.sent.at(-1)).toContain('__typename');
  });

  test('that fails as written too doubles one request, and is rewritten again once it works', async () => {
    const app = await shelf();
    app.refuse = () => Response.json({ errors: [error()] }, { status: 500 });
    for (let count = 0; count < 5; count++) await app.ask(TITLE, NETWORK);
    expect(app.sent).toHaveLength(6);
    app.refuse = undefined;
    for (let count = 0; count < 2; count++) await app.ask(TITLE, NETWORK);
    expect(app.sent.slice(6).map((text) => text === TITLE)).toEqual([true, false]);
  });

  test('is no longer sent to an allow-list after three refusals, nor after a restart', async () => {
    const app = rig(SDL, { book: { title: 'Emma' } });
    app.origin.respond = (_, { query }) =>
      query.includes('_g0_') ? Response.json({ errors: [error()] }, { status: 403 }) : undefined;
    for (let id = 0; id < 6; id++) {
      await app.ask(`{ book(id: ${id}) { title } }`);
      await app.restart();
    }
    expect(app.origin.log).toHaveLength(9);
  });
});

describe('a rewritten mutation', () => {
  test.each(PROOFS)('answered %i %j did not run, and goes as written', async (status, answer) => {
    const app = await shelf();
    app.acceptOnly(ADD, status, answer);
    expect([(await app.ask(ADD)).text, app.books.length]).toEqual(['{"data":{"add":{"title":"New"}}}', 2]);
  });

  test.each(NO_PROOFS)(
    'answered %i %j is not sent again, and the next one goes as written',
    async (status, answer) => {
      const app = await shelf();
      app.origin.respond = () => Response.json(answer, { status });
      const failed = await app.ask(ADD);
      expect([failed.response.status, JSON.parse(failed.text), app.books.length]).toEqual([
        status,
        answer,
        2,
      ]);
      await app.restart();
      await app.ask(ADD);
      expect(app.sent.map((text) => text === ADD)).toEqual([false, true]);
    },
  );

  test.each(NO_PROOFS.slice(0, 4))('answered %i %j may have changed anything', async (status, answer) => {
    const app = await shelf();
    app.origin.respond = () => Response.json(answer, { status });
    await app.ask(ADD);
    app.origin.respond = undefined;
    expect((await app.ask('{ books { id title } }')).data.books).toHaveLength(2);
  });

  test.each([
    ['Wrong password', [false, true, false, true, true]],
    ['Query exceeds maximum complexity', [false, true, true, true, true]],
  ])('whose field fails with "%s" succeeds %j', async (message, expected) => {
    const app = await shelf();
    app.acceptOnly(ADD, 200, { data: { add: null }, errors: [{ message, path: ['add'] }] });
    const outcomes = [];
    for (let count = 0; count < 5; count++) outcomes.push(!(await app.ask(ADD)).errors);
    expect(outcomes).toEqual(expected);
  });

  const LOGGED_OUT = { extensions: { code: 'UNAUTHENTICATED' } };
  test.each([
    [503, 'Unavailable', false],
    [401, 'Log in', false],
    [500, { errors: [error(LOGGED_OUT)] }, false],
    [200, { data: null, errors: [error({ path: ['add'], ...LOGGED_OUT })] }, false],
    [200, { data: { add: null }, errors: [error({ path: ['add'], ...LOGGED_OUT })] }, false],
    [502, 'Bad gateway', true],
    [504, 'Timeout', true],
    [522, 'Timeout', true],
    [530, 'No DNS', true],
  ])(
    'answered %i %j says nothing of the document, and may have run: %s',
    async (status, answer, mayHaveRun) => {
      const app = await shelf({ user: false });
      app.refuse = () => Response.json(answer, { status });
      await app.ask(ADD);
      app.refuse = undefined;
      expect((await app.ask('{ books { id title } }')).hit).toBe(!mayHaveRun);
      await app.ask(ADD);
      expect(app.sent.filter((text) => /^mutation.*__typename/.test(text))).toHaveLength(2);
    },
  );

  test('whose second field fails the login may have run its first', async () => {
    const app = await shelf();
    app.origin.respond = () => ({ data: null, errors: [error({ path: ['b'], ...LOGGED_OUT })] });
    await app.ask('mutation { a: add(title: "A") { id } b: add(title: "B") { id } }');
    app.origin.respond = undefined;
    expect((await app.ask('{ books { id title } }')).data.books).toHaveLength(3);
  });

  test.each([
    [500, 'Crashed', true],
    [413, 'Too large', true],
    [500, { errors: [error()] }, true],
    [400, { errors: [error()] }, false],
    [200, { errors: [error({ message: 'Query exceeds maximum complexity' })] }, false],
  ])('answered %i %j is rewritten again a day later: %s', async (status, answer, isRewritten) => {
    const app = await shelf();
    app.acceptOnly(ADD, status, answer);
    await app.ask(ADD);
    await app.restart();
    app.refuse = undefined;
    app.wait(86_401);
    await app.ask(ADD);
    expect(app.sent.at(-1) !== ADD).toBe(isRewritten);
  });

  test('gets a key only from a schema', async () => {
    for (const [schema, addsKey] of [
      [undefined, false],
      [SDL, true],
    ]) {
      const app = await shelf({ schema });
      await app.ask('mutation { add(title: "One") { id } }');
      await app.ask('{ book(id: 1) { title } }');
      await app.ask(ADD);
      expect(/\bid\b/.test(app.sent.at(-1))).toBe(addsKey);
    }
  });

  test('stays under 15 aliases and 1,000 tokens until the endpoint has run as much', async () => {
    const app = await shelf();
    const repeated = (count, field) => Array.from({ length: count }, (_, n) => `a${n}: ${field}`).join(' ');
    const aliased = `mutation { ${repeated(8, 'add(title: "A") { title }')} }`;
    const long = `mutation { add(title: "A") { ${'title '.repeat(988)}} }`;
    for (const text of [aliased, long]) await app.ask(text);
    expect(app.sent).toEqual([aliased, long]);
    await app.ask(`{ ${repeated(200, 'book(id: 1) { title }')} }`);
    await app.restart();
    for (const text of [aliased, long]) await app.ask(text);
    expect(app.sent.slice(-2).map((text) => text.includes('__typename'))).toEqual([true, true]);
  });
});

describe('a mutation that a stopped worker had sent', () => {
  const post = (cache, clientId, query = ADD) => {
    const init = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query }),
    };
    return cache.handle(new Request(URL, init), { clientId });
  };

  async function interrupted() {
    const app = await shelf();
    const { reached } = app.origin.gate();
    post(app.cache, 'tab');
    await reached;
    return { app, next: app.core() };
  }

  test("fails when it is handed over again, and the user's own second try runs", async () => {
    const { app, next } = await interrupted();
    await expect(post(next, 'tab')).rejects.toThrow(TypeError);
    expect(app.books).toHaveLength(2);
    expect([(await post(next, 'tab')).status, app.books.length]).toEqual([200, 3]);
  });

  test("stops neither another page's, nor another mutation", async () => {
    const { app, next } = await interrupted();
    await post(next, 'other tab');
    await post(next, 'tab', ADD.replace('New', 'Other'));
    expect(app.books).toHaveLength(4);
  });

  test('is forgotten once it has been answered', async () => {
    const app = await shelf();
    await post(app.cache, 'tab');
    await app.restart();
    expect([(await post(app.cache, 'tab')).status, app.books.length]).toEqual([200, 3]);
  });
});

describe('as with plain fetch', () => {
  const BOOKS = JSON.stringify({ query: '{ books { id title } }' });
  const request = ({ headers, ...init } = {}, body = BOOKS) =>
    new Request(URL, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json', ...headers },
      ...init,
    });

  test.each([
    [{ headers: { 'cache-control': 'no-cache' } }, 'Fresh'],
    [{ headers: { pragma: 'no-cache' } }, 'Fresh'],
    [{ cache: 'reload' }, 'Fresh'],
    [{ cache: 'no-cache' }, 'Fresh'],
    [{ cache: 'no-store' }, 'Emma'],
  ])('%j reaches the origin, and leaves %s in the cache', async (init, kept) => {
    const app = await shelf({ maxAge: 600 });
    app.books[0].title = 'Fresh';
    expect(await (await app.cache.handle(request(init))).text()).toContain('Fresh');
    expect((await app.cached('{ books { title } }')).books[0].title).toBe(kept);
  });

  test('a response has its url and says that it was redirected', async () => {
    const app = await shelf();
    app.origin.respond = (result) => {
      const located = (response) =>
        Object.defineProperties(response, {
          url: { value: `${URL}/v2` },
          redirected: { value: true },
          clone: { value: () => located(Response.prototype.clone.call(response)) },
        });
      return located(Response.json(result));
    };
    for (const query of [TITLE, ADD]) {
      const response = await app.cache.handle(request({}, JSON.stringify({ query })));
      expect([response.url, response.redirected]).toEqual([`${URL}/v2`, true]);
      expect(await response.text()).toMatch(/^{"data":{"\w+":{"title":"\w+"}}}$/);
    }
  });

  test.each([
    ['title', null],
    ['title', ['Emma']],
    ['tags', 'classic'],
    ['tags', [null]],
    ['book', [{ id: '1', title: 'Emma', tags: [] }]],
    ['book', 'Emma'],
  ])(
    'an answer with %s: %j contradicts the schema, so it is handed on and not stored',
    async (field, value) => {
      const app = await shelf({ schema: SDL });
      const QUERY = '{ book(id: 1) { id title tags } }';
      const book = field === 'book' ? value : { id: '1', title: 'Emma', tags: [], [field]: value };
      app.origin.respond = () => ({ data: { book } });
      expect([(await app.ask(QUERY)).data, await app.cached(QUERY)]).toEqual([{ book }, undefined]);
      expect(app.events).toContainEqual(expect.objectContaining({ type: 'fault', code: 'schema-mismatch' }));
    },
  );
});

describe('long arguments', () => {
  const echoes = (count) =>
    `query ($text: String) { ${Array.from({ length: count }, (_, n) => `a${n}: echo(text: $text, n: ${n})`).join(' ')} }`;
  const text = 'x'.repeat(17_000);

  test('make short keys, which tell values apart and serve a literal too', async () => {
    const app = await shelf();
    await app.ask(echoes(1000), { variables: { text } });
    const keys = Object.keys((await app.client.store.dump()).records.Query);
    expect(Math.max(...keys.map((key) => key.length))).toBeLessThan(200);
    expect(await app.cached(`{ echo(n: 7, text: "${text}") }`)).toEqual({ echo: '17000 7' });
    expect(await app.cached(echoes(1), { variables: { text: `${text.slice(1)}y` } })).toBeUndefined();
  });

  test('still find a field that is stored with them in full', async () => {
    const app = await shelf();
    await app.ask(echoes(1), { variables: { text: 'short' } });
    const [space] = (await app.store.spaces()).filter((name) => name.split('/').length === 3);
    const key = '.echo({"n":0,"text":"short"})';
    const [row] = await app.store.read(space, [key]);
    const former = new Map([[key.replace('short', text), decodeRow(encodeRow(row).replace('short', text))]]);
    await app.store.commit({
      base: (await app.store.head()).version,
      drop: new Set(),
      rows: new Map([[space, former]]),
    });
    expect(await app.cached(echoes(1), { variables: { text } })).toEqual({ a0: '5 0' });
  });

  test('cannot be named by their digest', async () => {
    const app = await shelf();
    await app.ask(echoes(1), { variables: { text } });
    const digest = `#${sha256Sync(JSON.stringify(text))}`;
    expect(Object.keys((await app.client.store.dump()).records.Query).join()).toContain(digest.slice(1));
    expect(await app.cached(echoes(1), { variables: { text: digest } })).toBeUndefined();
  });

  test.each([0, 3, 55, 56, 64, 1000])('are digested by SHA-256 (%i characters)', (length) => {
    const input = 'aé'.repeat(length).slice(0, length);
    for (const each of [input, 'x'.repeat(length)])
      expect(sha256Sync(each)).toBe(createHash('sha256').update(each).digest('hex'));
  });
});

test.each(['kind: __typename', '... on Query { kind: __typename }'])(
  '%s is no sign that a refused query ran',
  async (typename) => {
    const app = await shelf();
    const query = `{ ${typename} book(id: 1) { title } }`;
    app.acceptOnly(query, 200, { data: { kind: 'Query', book: null }, errors: [error({ path: ['book'] })] });
    expect((await app.ask(query, NETWORK)).data).toEqual({ kind: 'Query', book: { title: 'Emma' } });
  },
);

test.each([
  [200, { data: null, errors: [{ message: 'No', path: ['me'], extensions: { code: 'FORBIDDEN' } }] }, 1],
  [
    200,
    { data: { me: null }, errors: [{ message: 'No', path: ['me'], extensions: { code: 'UNAUTHORIZED' } }] },
    1,
  ],
  [500, { errors: [{ message: 'No', extensions: { code: 'UNAUTHENTICATED' } }] }, 1],
  [403, { errors: [{ message: 'Not on the allow-list', extensions: { code: 'FORBIDDEN' } }] }, 2],
])('a query that is answered %i %j is sent %i time(s)', async (status, body, times) => {
  const { origin, ask } = rig('type Query { me: User } type User { name: String }', {});
  origin.respond = () => Response.json(body, { status });
  expect((await ask('{ me { name } }')).errors).toEqual(body.errors);
  expect(origin.log).toHaveLength(times);
});

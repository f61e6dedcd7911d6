import { buildSchema, graphql } from 'graphql';
import { describe, expect, test } from 'vitest';
import { createWorker } from '../../worker-cf/index.js';
import { invoke, TOKEN } from '../support/edge-node.js';
import { StrictKv } from '../support/kv.js';

const typeDefs = /* GraphQL */ `
  type Note { id: ID!, text: String }
  type Margin { note: Note }
  type Book { id: ID!, title: String, note: Note, notes: [Note], margin: Margin, sequel: Book }
  type Query { book(title: String): Book }
  type Mutation { touch: Note }
`;
const schema = buildSchema(typeDefs);
const TITLE = { query: '{ book { id title } }' };
const ANA = { authorization: 'ana' };

/** Only Ana has notes. The origin takes a locale from the URL, and prefers the URL's operation name. */
function setUp(options = {}) {
  const clock = { now: Date.UTC(2026, 0, 1) };
  const kv = new StrictKv(() => clock.now);
  const origin = { before: async (_: Request): Promise<Response | undefined> => undefined };
  async function fetch(request: Request) {
    const refusal = await origin.before(request);
    if (refusal) return refusal;
    const url = new URL(request.url).searchParams;
    const body: any = await request.json();
    const note = request.headers.get('authorization') === 'ana' ? { id: 'n1', text: 'Mine' } : null;
    const rootValue = {
      book: ({ title }) => ({
        id: '1',
        title: title ?? url.get('locale') ?? 'Emma',
        note,
        notes: [note],
        margin: { note },
      }),
      touch: { id: 'n2' },
    };
    const operationName = url.get('operationName') ?? body.operationName;
    return Response.json(await graphql({ schema, source: body.query, operationName, rootValue }));
  }
  const worker = createWorker({
    origin: 'https://origin.test/graphql',
    maxAge: 3600,
    fetch,
    now: () => clock.now,
    log: false,
    ...options,
  });
  async function ask(body: object, headers = {}, path = '/graphql') {
    clock.now += 1000;
    const answer = await invoke(worker, { GQLBOX_KV: kv.bind() }, path, body, headers);
    await answer.idle();
    return answer;
  }
  return { ask, origin, kv, worker };
}

describe('the URL of one caller does not change the answer of another', () => {
  test('by a parameter whose value is the name of the operation', async () => {
    const { ask } = setUp();
    const body = { query: 'query fr { book { id title } }', operationName: 'fr' };
    expect((await ask(body, {}, '/graphql?locale=fr')).body.data.book.title).toBe('fr');
    expect((await ask(TITLE)).body.data.book.title).toBe('Emma');
  });

  test('by naming another operation than the body does', async () => {
    const { ask } = setUp({ rewrite: false });
    const query = 'query A { book { id title } } query B { book(title: "Forged") { id title } }';
    const forged = await ask({ query, operationName: 'A' }, {}, '/graphql?operationName=B');
    expect(forged.body.data.book.title).toBe('Forged');
    expect((await ask(TITLE)).body.data.book.title).toBe('Emma');
  });

  test('nor does an id in the body that repeats the name', async () => {
    const { ask, origin } = setUp();
    const forged = { data: { book: { id: '1', title: 'Forged' } } };
    origin.before = async (request) =>
      (await request.clone().json()).id ? Response.json(forged) : undefined;
    const body = { query: 'query A { book { id title } }', operationName: 'A' };
    await ask({ ...body, id: 'A' });
    expect((await ask(body)).body.data.book.title).toBe('Emma');
  });

  test('and naming the same operation does not split the cache', async () => {
    const { ask } = setUp();
    await ask({ query: 'query A { book { id title } }', operationName: 'A' }, {}, '/graphql?operationName=A');
    expect((await ask(TITLE)).isHit).toBe(true);
  });
});

test.each([
  [429, { errors: [{ message: 'Slow down.' }] }],
  [500, { errors: [{ message: 'Bad header.' }] }],
  [200, { errors: [{ message: 'Failed the captcha.' }] }],
  [200, { data: { book: null }, errors: [{ message: 'Blocked.', path: ['book'] }] }],
])(
  'a failure that one caller brought about is not given to those who waited: %i %j',
  async (status, body) => {
    const { ask, origin, kv } = setUp();
    const [arrived, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    origin.before = async ({ headers }) => {
      if (!headers.has('x-bad')) return undefined;
      arrived.resolve();
      await released.promise;
      return Response.json(body, { status });
    };
    const leader = ask(TITLE, { 'x-bad': '1' });
    await arrived.promise;
    const { reads } = kv.counts;
    const follower = ask(TITLE);
    await expect.poll(() => kv.counts.reads).toBeGreaterThan(reads);
    await new Promise((resolve) => setImmediate(resolve));
    released.resolve();
    expect(await leader).toMatchObject({ status, body });
    expect((await follower).body).toEqual({ data: { book: { id: '1', title: 'Emma' } } });
  },
);

test('background work lasts until a mutation has invalidated, whether or not its caller waits', async () => {
  const { origin, kv, worker } = setUp();
  const [arrived, released] = [Promise.withResolvers<void>(), Promise.withResolvers<undefined>()];
  origin.before = () => {
    arrived.resolve();
    return released.promise;
  };
  const pending: Promise<unknown>[] = [];
  const request = new Request('https://edge.test/graphql', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: 'mutation { touch { id } }' }),
  });
  void worker.fetch(request, { GQLBOX_KV: kv.bind() }, { waitUntil: (work) => pending.push(work) });
  await arrived.promise;
  const writesAtEnd = Promise.all(pending).then(() => kv.counts.writes);
  released.resolve(undefined);
  expect(await writesAtEnd).toBeGreaterThan(0);
});

describe('a null below a public type', () => {
  const open = { scope: 'public' };
  const policies = { Query: { fields: { book: open } }, Book: open, Margin: open };

  describe.each([undefined, typeDefs])(
    'is not public if it stands for an object that is not (%#)',
    (schema) => {
      test.each(['note { text }', 'notes { text }', 'margin { note { text } }'])('%s', async (fields) => {
        const body = { query: `{ book { id ${fields} } }` };
        for (const first of [{}, { authorization: 'ben' }]) {
          const { ask } = setUp({ policies, schema });
          await ask(body, first);
          expect(JSON.stringify((await ask(body, ANA)).body)).toContain('Mine');
        }
      });
    },
  );

  test.each([
    ['its type is', { policies, schema: typeDefs }],
    ['its field is', { policies: { ...policies, Book: { ...open, fields: { sequel: open } } } }],
  ])('is public if %s', async (_, options) => {
    const { ask } = setUp(options);
    const body = { query: '{ book { id sequel { id } } }' };
    await ask(body);
    expect((await ask(body, ANA)).isHit).toBe(true);
  });

  test('does not keep the other fields from being public', async () => {
    const { ask } = setUp({ policies });
    await ask({ query: '{ book { id title note { text } } }' });
    expect((await ask(TITLE, ANA)).isHit).toBe(true);
  });
});

test('a field that gave no object goes with a purge of its type, and not with a mutation that has a rule', async () => {
  const { ask } = setUp({ schema: typeDefs, invalidation: { mutations: { touch: {} } } });
  const body = { query: '{ book { id note { text } } }' };
  await ask(body);
  await ask({ query: 'mutation { touch { id } }' });
  expect((await ask(body)).isHit).toBe(true);
  await ask({ types: ['Note'] }, { authorization: `Bearer ${TOKEN}` }, '/purge');
  expect((await ask(body)).isHit).toBe(false);
});

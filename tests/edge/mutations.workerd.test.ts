/** What a mutation invalidates where the app has written no rule: enough to be right, and little more. */

import { createHash } from 'node:crypto';
import { useDeferStream } from '@graphql-yoga/plugin-defer-stream';
import { describe, expect, test } from 'vitest';
import { visitor } from '../support/cloudflare.js';
import { createTasks, taskTypeDefs } from '../support/edge-tasks.js';
import { edgeRig } from './edge-rig.js';

const rig = edgeRig();
const [ANA, BEN, STRANGER] = [visitor(1), visitor(2), visitor(3)];
const lookUp = (id: number) => `{ task(id: ${id}) { id title votes } }`;
const TASKS = '{ tasks { id title } }';
const LABELS = '{ labels { id name } }';
const LABEL = '{ label(id: "l1") { id name } }';
/** Text that an entity computes from others, which nothing marks as such. */
const SUMMARY = '{ project(id: "p1") { id summary } }';
const SCREENS = [
  TASKS,
  '{ tasks(done: true) { id } }',
  '{ tasks(done: false) { title } }',
  '{ page(first: 1) { totalCount nodes { id } } }',
  '{ page(first: 0) { totalCount } }',
  lookUp(3),
  lookUp(4),
  '{ last { id title } }',
  '{ size }',
  '{ stats { open } }',
  '{ project(id: "p1") { id tasks { id } } }',
  '{ project(id: "p1") { id taskCount } }',
  '{ project(id: "p1") { id progress } }',
  '{ project(id: "p1") { id pinned { id } } }',
];

async function setUp(options: object, plugins = []) {
  const { schema } = createTasks();
  const app = await rig(options, { yoga: { schema, plugins } });
  const post = async (query: string) => {
    const init = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query }),
    };
    return (await fetch(app.origin.endpoint, init)).json();
  };
  /** The queries that the cache would answer otherwise than the origin. It refreshes none. */
  async function wrong(queries: string[], headers: object) {
    const found: string[] = [];
    for (const query of queries) {
      const { isHit, data } = await app.ask(query, { ...headers, 'graphql-fetch-policy': 'cache-only' });
      if (isHit && JSON.stringify(data) !== JSON.stringify((await post(query)).data)) found.push(query);
    }
    return found;
  }
  return { ...app, wrong };
}

describe.each([
  ['the object', { withObject: true }],
  ['KV alone, and a schema', { schema: taskTypeDefs }],
  ['whole responses', { normalize: false }],
])('with %s', (_, options) => {
  // Queries that are kept whole are not rewritten.
  const typed = (query: string) => ('normalize' in options ? query.replace(/ \{/g, ' { __typename') : query);
  const [screens, summary, label] = [SCREENS.map(typed), typed(SUMMARY), typed(LABEL)];

  test.each([
    'addTask(title: "New") { id }',
    'finish(id: 3) { id }',
    'take(id: 3) { id }',
    'drop(id: 3)',
    'detach(id: 3) { project { id } }',
  ])("%s leaves nothing wrong for its caller, nor others' lists, nulls or aggregates", async (field) => {
    const { fill, ask, wrong, cached, restart } = await setUp(options);
    await fill([...screens, summary, label], BEN);
    await restart();
    await ask(`mutation { ${field} }`, ANA);
    await restart();
    expect(await wrong([...screens, summary], ANA)).toEqual([]);
    expect(await wrong(screens, BEN)).toEqual([]);
    expect(await cached([label], BEN)).toEqual([label]);
  });
});

test('a create ends the numbers of other entities of its own type', async () => {
  const { fill, ask, wrong } = await setUp({ withObject: true });
  const query = '{ task(id: 1) { id behind } }';
  await fill([query], BEN);
  await ask('mutation { addTask(title: "New") { id } }', ANA);
  expect(await wrong([query], BEN)).toEqual([]);
});

test('a user is the same caller at another address', async () => {
  const { fill, ask, wrong } = await setUp({});
  await fill([SUMMARY], { ...ANA, authorization: 'ana' });
  await ask('mutation { finish(id: 1) { id } }', { ...BEN, authorization: 'ana', 'x-otp-token': '1' });
  expect(await wrong([SUMMARY], { ...ANA, authorization: 'ana' })).toEqual([]);
});

test.each([
  { invalidation: { mutations: { vote: {} } } },
  { policies: { Mutation: { fields: { vote: { updates: [] } } } } },
])('the rule %j invalidates only the entity, for its caller too', async (options) => {
  const { fill, ask, cached } = await setUp(options);
  const spared = ['{ size }', '{ page(first: 1) { totalCount nodes { id } } }', lookUp(2)];
  await fill([...spared, lookUp(3)], ANA);
  await ask('mutation { vote(id: 3) { id } }', ANA);
  expect(await cached([...spared, lookUp(3)], ANA)).toEqual(spared);
});

describe('a mutation that cannot be rewritten still invalidates', () => {
  const query = 'mutation { finish(id: 3) { title } }';
  const extensions = {
    persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(query).digest('hex') },
  };
  const aliased = Array.from({ length: 8 }, (_, n) => `m${n}: finish(id: 3) { title }`).join(' ');
  const json = (body: object, headers = {}) => ({
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json', ...headers },
  });
  const upload = () => {
    const body = new FormData();
    const text = 'mutation ($file: File) { addTask(title: "New", file: $file) { title } }';
    body.set('operations', JSON.stringify({ query: text, variables: { file: null } }));
    body.set('map', '{"0":["variables.file"]}');
    body.set('0', new Blob(['notes']));
    return { body, headers: {} };
  };
  const knowsDocuments = { onParams: ({ params, setParams }) => params.query || setParams({ query }) };

  test.each([
    ['eight aliases', json({ query: `mutation { ${aliased} }` })],
    ['a hash and its text', json({ query, extensions })],
    ['a hash alone', json({ extensions })],
    ['a signature', json({ query }, { 'x-signature': 'any' })],
    ['an upload', upload()],
    [
      '@defer',
      json(
        { query: 'mutation { finish(id: 3) { votes ... @defer { title } } }' },
        { accept: 'multipart/mixed' },
      ),
    ],
  ])('with %s', async (_, { body, headers }) => {
    const { fill, edge, wrong } = await setUp({}, [knowsDocuments, useDeferStream()]);
    const screens = [...SCREENS.slice(0, 3), '{ task(id: 3) { id done } }', '{ stats { open } }'];
    await fill(screens, BEN);
    const response = await fetch(edge.endpoint, { method: 'POST', body, headers: { ...ANA, ...headers } });
    expect(await response.text()).toMatch(/"title":"(Task 3|New)"/);
    expect(await wrong(screens, BEN)).toEqual([]);
  });

  test('and `unreadable` says what, in place of everything', async () => {
    const { fill, ask, cached } = await setUp({ invalidation: { unreadable: { types: ['Task'] } } }, [
      knowsDocuments,
    ]);
    await fill([TASKS, LABELS], ANA);
    await ask({ extensions }, ANA);
    expect(await cached([TASKS, LABELS], ANA)).toEqual([LABELS]);
  });
});

describe('a stranger', () => {
  const others = [lookUp(1), lookUp(2), LABELS];

  test('who selects no id costs only the entity and what may list it, since the edge adds the key', async () => {
    const { fill, ask, cached } = await setUp({ withObject: true });
    const vote = 'mutation { vote(id: 3) { votes } }';
    await ask(vote, STRANGER);
    await fill([...others, lookUp(3)], BEN);
    expect((await ask(vote, STRANGER)).text).toBe('{"data":{"vote":{"votes":2}}}');
    expect(await cached([...others, lookUp(3)], BEN)).toEqual(others);
  });

  test('is not sent a key that only users have been seen to read', async () => {
    const { fill, ask, origin } = await setUp({});
    await fill([TASKS], { authorization: 'ana' });
    for (let count = 0; count < 2; count++) await ask('mutation { vote(id: 3) { votes } }', STRANGER);
    expect(origin.requests.at(-1).body.query).not.toMatch(/:id\b/);
  });

  test.each([
    'mutation { forbidden { id } }',
    'mutation { __typename }',
    'mutation { nothing }',
    'mutation {',
  ])('costs the others nothing with %s', async (mutation) => {
    const { fill, ask, cached } = await setUp({});
    await fill([...others, TASKS, '{ size }'], BEN);
    await ask(mutation, STRANGER);
    expect(await cached([...others, TASKS, '{ size }'], BEN)).toHaveLength(5);
  });

  test('costs them nothing with an invalid document, where the origin answers 200 and gives no code', async () => {
    const { fill, ask, cached, origin } = await setUp({});
    await fill(others, BEN);
    origin.once(() =>
      Response.json({ errors: [{ message: 'Cannot query field "nothing" on type "Mutation".' }] }),
    );
    await ask('mutation { nothing }', STRANGER);
    expect(await cached(others, BEN)).toEqual(others);
  });

  test('does not empty the cache with a mutation that returns no entity', async () => {
    const { fill, ask, cached } = await setUp({ withObject: true });
    await fill([LABEL, lookUp(1), LABELS], BEN);
    await ask('mutation { ping }', STRANGER);
    expect(await cached([LABEL, lookUp(1), LABELS], BEN)).toEqual([LABEL, lookUp(1)]);
  });
});

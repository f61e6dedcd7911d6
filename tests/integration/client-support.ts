/** A real executor behind MSW, with a core in front of it, for the tests of the client and its bindings. */

import { createClient } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { buildSchema, graphql } from 'graphql';
import { HttpResponse, http } from 'msw';
import { setupServer } from 'msw/node';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

export const url = 'http://127.0.0.1/graphql';

export const sdl = /* GraphQL */ `
  scalar DateTime
  scalar Long
  type Task { id: ID!, title: String!, done: Boolean!, owner: String, due: DateTime, weight: Long }
  type Edge { cursor: String!, node: Task! }
  type PageInfo { startCursor: String, endCursor: String, hasNextPage: Boolean!, hasPreviousPage: Boolean! }
  type Feed { edges: [Edge!]!, nodes: [Task!]!, pageInfo: PageInfo! }
  input Plan { due: DateTime, steps: [Plan!] }
  type Query {
    tasks: [Task!]!
    task(id: ID!): Task
    feed(after: String, before: String): Feed!
    me: String
    broken: String
    ticks: Int!
  }
  type Mutation {
    rename(id: ID!, title: String!): Task
    finish(id: ID!): Task
    add(title: String!): Task
    plan(id: ID!, plan: Plan!, weight: Long): Task
  }
`;

export const TASKS = '{ tasks { id title } }';
export const RENAME =
  'mutation ($id: ID!, $title: String!) { rename(id: $id, title: $title) { __typename id title } }';
export const FEED = `query ($after: String, $before: String) {
  feed(after: $after, before: $before) {
    edges { cursor node { id title } }
    pageInfo { startCursor endCursor hasNextPage hasPreviousPage }
  }
}`;
export const task = (id: string) => ({ __typename: 'Task', id });
export const titles = (result) => result?.data?.tasks.map(({ title }) => title).join('');
export const feedTitles = (result) => result?.data?.feed.edges.map(({ node }) => node.title).join('');

const schema = buildSchema(sdl);
const server = setupServer();
beforeAll(() => server.listen({ onUnhandledFrame: 'error' }));
afterAll(() => server.close());

function createBackend() {
  const tasks: any[] = [...'abcdef'].map((title, index) => ({ id: `${index + 1}`, title, done: false }));
  const find = (id) => tasks.find((each) => each.id === id);
  const indexOf = (cursor) => tasks.findIndex(({ id }) => `@${id}` === cursor);
  let ticks = 0;
  const root = {
    tasks,
    task: ({ id }) => find(id),
    feed({ after, before }) {
      const start = before ? Math.max(0, indexOf(before) - 2) : indexOf(after) + 1;
      const nodes = tasks.slice(start, before ? indexOf(before) : start + 2);
      const edges = nodes.map((node) => ({ cursor: `@${node.id}`, node }));
      const more = { hasPreviousPage: start > 0, hasNextPage: start + nodes.length < tasks.length };
      return {
        edges,
        nodes,
        pageInfo: { startCursor: edges[0]?.cursor, endCursor: edges.at(-1)?.cursor, ...more },
      };
    },
    cookie: null,
    me: (_, headers) => headers.get('authorization') ?? root.cookie,
    broken: () => Promise.reject(new Error('out of order')),
    ticks: () => ++ticks,
    rename({ id, title }) {
      if (title === '!') throw new Error('not a title');
      return Object.assign(find(id), { title });
    },
    finish: ({ id }) => Object.assign(find(id), { done: true }),
    add: ({ title }) => tasks[tasks.push({ id: `${tasks.length + 1}`, title, done: false }) - 1],
    plan: ({ id, plan, weight }) => Object.assign(find(id), { due: plan.due, weight }),
  };
  return root;
}

function bodyFromUrl(url: string): string {
  const { variables = '{}', ...rest } = Object.fromEntries(new URL(url).searchParams);
  return JSON.stringify({ ...rest, variables: JSON.parse(variables) });
}

export function setUp(cacheOptions = {}, clientOptions = {}) {
  const backend = createBackend();
  const overrides = [];
  const origin = {
    requests: [] as { headers: Headers; text: string }[],
    offline: false,
    /** The next request is executed, then answered by `respond(result)`. */
    once: (respond) => overrides.push(respond),
    /** The next request is executed at once, and answered on `release()`. */
    hold() {
      const [arrived, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
      overrides.push(async (result) => {
        arrived.resolve();
        await released.promise;
        return HttpResponse.json(result);
      });
      onTestFinished(() => released.resolve());
      return { arrived: arrived.promise, release: released.resolve };
    },
  };
  const handlerAt = (path: string) =>
    http.all(path, async ({ request }) => {
      if (origin.offline) return HttpResponse.error();
      const respond = overrides.shift() ?? ((result) => HttpResponse.json(result));
      const text = request.method === 'GET' ? bodyFromUrl(request.url) : await request.text();
      origin.requests.push({ headers: request.headers, text });
      const { query: source, variables: variableValues, operationName } = JSON.parse(text);
      const contextValue = request.headers;
      return respond(
        await graphql({ schema, rootValue: backend, source, variableValues, operationName, contextValue }),
      );
    });
  server.resetHandlers(handlerAt(url));
  const serveAlsoAt = (path: string) => server.use(handlerAt(path));

  let time = Date.UTC(2026, 0, 1);
  const cache = createCache({ store: memoryStore(), now: () => time, ...cacheOptions });
  const newClient = (options = {}) =>
    createClient({ url, fetchPolicy: 'cache-first', cache, ...clientOptions, ...options });
  const client = newClient();

  function watch(document, options = {}, from = client) {
    const results = [];
    const handle = from.watch(document, options, (result) => results.push(result));
    onTestFinished(handle.stop);
    return { handle, results, last: () => results.at(-1) };
  }

  /** Resolves with the watch once its first fetch has ended. */
  async function watched(document, options = {}, from = client) {
    const watching = watch(document, options, from);
    for await (const { isLast } of watching.handle) if (isLast) break;
    return watching;
  }

  /** Waits until the origin has heard nothing for a while. Only a test that nothing more happens needs it. */
  async function rest() {
    for (let count = -1; count !== origin.requests.length; ) {
      count = origin.requests.length;
      for (let turn = 0; turn < 5; turn++) {
        await new Promise((resolve) => setTimeout(resolve, 10));
        await cache.idle();
      }
    }
  }

  const advance = (seconds: number) => {
    time += seconds * 1000;
  };
  const rename = (id, title, options = {}) => client.mutate(RENAME, { variables: { id, title }, ...options });
  return { backend, origin, cache, client, newClient, watch, watched, rest, advance, rename, serveAlsoAt };
}

/** An app whose lists are long enough to be sent in parts, with lists and other entities inside their items. */

import { onTestFinished, vi } from 'vitest';
import { createClient } from '../../client/index.js';
import { rig, URL } from './rig.js';

export const SDL = `
  scalar Long
  type Query { all: [Post!]!  posts(first: Int, after: String): Posts!  slice(offset: Int, limit: Int): [Post!]! }
  type Mutation { create(rank: Float!): Post!  edit(id: ID!, title: String!): Post!  rename(id: ID!, name: String!): User!
    tag(id: ID!, label: String!): Tag!  delete(id: ID!): ID }
  type Post { id: ID!  rank: Float!  title: String  views: Long  author: User!  tags: [Tag!]!  replies(offset: Int, limit: Int): [Tag!]! }
  type User { id: ID!  name: String! }
  type Tag { id: ID! }
  type Posts { edges: [Edge!]!  totalCount: Int!  pageInfo: PageInfo! }
  type Edge { cursor: String!  node: Post! }
  type PageInfo { hasNextPage: Boolean!  endCursor: String }`;
const SIZE = 20;
const POST = 'id rank title views author { id name } tags { id } replies(offset: $replies, limit: 1) { id }';

export const LISTS = {
  all: {
    query: `query ($replies: Int = 0) { all { ${POST} } }`,
    items: (data) => data.all,
    next: (data) => ({ replies: data.all[0].replies.length }),
  },
  posts: {
    query: `query ($after: String, $replies: Int = 0) { posts(first: ${SIZE}, after: $after) {
      totalCount edges { cursor node { ${POST} } } pageInfo { hasNextPage endCursor } } }`,
    items: (data) => data.posts.edges.map(({ node }) => node),
    next: ({ posts }) => ({ after: posts.pageInfo.endCursor }),
  },
  slice: {
    query: `query ($offset: Int = 0, $replies: Int = 0) { slice(offset: $offset, limit: ${SIZE}) { ${POST} } }`,
    items: (data) => data.slice,
    next: ({ slice }) => ({ offset: slice.length }),
  },
};

export const PAGINATION = {
  Query: { fields: { posts: { pagination: 'connection' }, slice: { pagination: 'offset' } } },
  Post: { fields: { replies: { pagination: 'offset' } } },
};

/** Timers are the test's own from here on. */
export function longLists({ length = 100, clientOptions = {}, ...options } = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const users = Array.from({ length: 10 }, (_, index) => ({ id: `${index}`, name: `User ${index}` }));
  const postAt = (rank) => ({
    id: `${rank}`,
    rank,
    title: `Post ${rank}`,
    views: 1,
    author: users[Math.floor(rank / 25) % users.length],
    tags: [],
    replies: ({ offset }) => [{ id: `reply ${offset}` }],
  });
  const posts = Array.from({ length }, (_, index) => postAt(index + 1));
  const find = (id) => posts.find((post) => post.id === id);
  const root = {
    all: posts,
    posts({ first, after }) {
      const rest = posts.filter(({ rank }) => !after || rank > Number(after));
      const edges = rest.slice(0, first).map((node) => ({ cursor: node.id, node }));
      const pageInfo = { hasNextPage: rest.length > first, endCursor: edges.at(-1)?.cursor };
      return { edges, pageInfo, totalCount: posts.length };
    },
    slice: ({ offset, limit }) => posts.slice(offset, offset + limit),
    create({ rank }) {
      posts.splice(posts.findLastIndex((post) => post.rank < rank) + 1, 0, postAt(rank));
      return find(`${rank}`);
    },
    edit: ({ id, title }) => Object.assign(find(id), { title }),
    rename: ({ id, name }) => Object.assign(users[id], { name }),
    tag: ({ id, label }) => find(id).tags[find(id).tags.push({ id: label }) - 1],
    delete: ({ id }) => posts.splice(posts.indexOf(find(id)), 1)[0].id,
  };
  const app = rig(SDL, root, options);
  const reads = [];
  const listeners = new Set<(notice) => void>();
  let unanswered = 0;
  /** A core whose notices reach the page, as those of every worker version do. */
  const connect = (core) => {
    core.port.subscribe((notice) => {
      for (const listener of [...listeners]) listener(notice);
    });
    return core;
  };
  connect(app.cache);
  const port = {
    subscribe: (listener) => listeners.add(listener) && (() => listeners.delete(listener)),
    async send(message) {
      unanswered++;
      const reply = await app.cache.port.send(message).finally(() => unanswered--);
      if (message.op === 'readMany')
        for (const [index, call] of message.calls.entries())
          reads.push({ call: { ...call, gqlbox: message.gqlbox, op: 'read' }, reply: reply[index].value });
      return structuredClone(reply);
    },
  };
  const cache = { port, handle: (request) => app.cache.handle(request), now: () => app.cache.now() };
  const client = createClient({ url: URL, fetchPolicy: 'cache-first', cache, ...clientOptions });
  onTestFinished(client.close);

  const self = Object.assign(app, {
    posts,
    page: client,
    /** Each read by the page, and its reply. */
    reads,
    otherWriter: () => createClient({ url: URL, fetchPolicy: 'cache-first', cache: connect(app.core({})) }),
    async restartWorker() {
      await app.restart({});
      connect(app.cache);
    },
    async open(kind, more = {}) {
      const watch = client.watch(LISTS[kind].query, more, () => {});
      await self.rest();
      return watch;
    },
    create: (rank, more = {}) =>
      client.mutate(`mutation ($rank: Float!, $replies: Int = 0) { create(rank: $rank) { ${POST} } }`, {
        variables: { rank },
        ...more,
      }),
    edit: (id, title, more = {}, from = client) =>
      from.mutate('mutation ($id: ID!, $title: String!) { edit(id: $id, title: $title) { id title } }', {
        variables: { id, title },
        ...more,
      }),
    /** Until the page has sent nothing for a while. */
    async rest() {
      for (let calm = 0, seen = -1; calm < 3; ) {
        await app.cache.idle();
        await vi.advanceTimersByTimeAsync(30);
        await new Promise(setImmediate);
        const count = reads.length + app.origin.log.length;
        calm = unanswered > 0 || count !== seen ? 0 : calm + 1;
        seen = count;
      }
    },
  });
  return self;
}

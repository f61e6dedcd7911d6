/** An app with one long list of posts, sorted by rank, and paged by cursor, by offset or by page number. */

import { onTestFinished, vi } from 'vitest';
import { createClient } from '../../client/index.js';
import { rig, URL } from './rig.js';

const SDL = `
  type Query {
    posts(first: Int, after: String): Posts!  slice(offset: Int, limit: Int): [Post!]!  numbered(page: Int, size: Int): [Post!]!
    post(id: ID!): Post
  }
  type Mutation { create(rank: Float!): Created!  delete(id: ID!): ID  rename(id: ID!, title: String!): Post  ping: Boolean }
  type Created { post: Post! }
  type Post { id: ID! rank: Float! title: String }
  type Posts { edges: [Edge!]! pageInfo: PageInfo! }
  type Edge { cursor: String! node: Post! }
  type PageInfo { hasNextPage: Boolean! endCursor: String }`;
const SIZE = 2;

export const FEEDS = {
  posts: {
    query: (fields) =>
      `query ($size: Int, $after: String) { posts(first: $size, after: $after) { edges { cursor node { ${fields} } } pageInfo { hasNextPage endCursor } } }`,
    items: (data) => data.posts.edges.map(({ node }) => node),
    next: ({ posts }) => ({ after: posts.pageInfo.endCursor }),
    pagination: 'connection',
  },
  slice: {
    query: (fields) =>
      `query ($size: Int, $offset: Int = 0) { slice(offset: $offset, limit: $size) { ${fields} } }`,
    items: (data) => data.slice,
    next: ({ slice }) => ({ offset: slice.length }),
    pagination: 'offset',
  },
  numbered: {
    query: (fields) =>
      `query ($size: Int, $page: Int = 1) { numbered(page: $page, size: $size) { ${fields} } }`,
    items: (data) => data.numbered,
    next: ({ numbered }) => ({ page: Math.floor(numbered.length / SIZE) + 1 }),
    pagination: { args: ['page', 'size'] },
  },
};

/** Timers are the test's own from here on. */
export function feed({ kind = 'posts', hasPolicy = false, selectsCursors = true, ...options } = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const { query, items, next, pagination } = FEEDS[kind];
  const ranks = Array.from({ length: 24 }, (_, index) => index + 1);
  const titles = new Map();
  const post = (rank) => ({ id: `${rank}`, rank, title: titles.get(rank) ?? `Post ${rank}` });
  const insert = (rank) => void ranks.splice(ranks.findLastIndex((each) => each < rank) + 1, 0, rank);
  const drop = (rank) => void (ranks.includes(rank) && ranks.splice(ranks.indexOf(rank), 1));
  const root = {
    posts({ first, after }) {
      const rest = ranks.filter((rank) => !after || rank > Number(after));
      const edges = rest.slice(0, first).map((rank) => ({ cursor: `${rank}`, node: post(rank) }));
      return { edges, pageInfo: { hasNextPage: rest.length > first, endCursor: edges.at(-1)?.cursor } };
    },
    slice: ({ offset, limit }) => ranks.slice(offset, offset + limit).map(post),
    numbered: ({ page, size }) => ranks.slice((page - 1) * size, page * size).map(post),
    post: ({ id }) => (ranks.includes(Number(id)) ? post(Number(id)) : null),
    create({ rank }) {
      insert(rank);
      return { post: post(rank) };
    },
    delete({ id }) {
      drop(Number(id));
      return id;
    },
    rename({ id, title }) {
      titles.set(Number(id), title);
      return post(Number(id));
    },
    ping: true,
  };
  const policies = hasPolicy ? { Query: { fields: { [kind]: { pagination } } } } : undefined;
  const app = rig(SDL, root, { policies, ...options });
  const watches = [];
  const messages = [];
  let unanswered = 0;
  const port = {
    ...app.cache.port,
    send(message) {
      messages.push(message);
      unanswered++;
      return app.cache.port.send(message).finally(() => unanswered--);
    },
  };
  const handle = { ...app.cache, port };
  app.client = createClient({ url: URL, fetchPolicy: 'cache-first', cache: handle });

  return Object.assign(app, {
    ranks,
    /** The way to the cache that `rest` knows of. */
    handle,
    /** What the page has sent to the cache, apart from requests. */
    messages,
    insert,
    drop,
    open(fields = '', more = {}) {
      const text = query(`id rank ${fields}`);
      watches.push(
        app.watch(selectsCursors ? text : text.replace('cursor node', 'node'), {
          variables: { size: SIZE },
          ...more,
        }),
      );
      return watches.at(-1);
    },
    shown: ({ current }): number[] => (current?.data ? items(current.data).map(({ rank }) => rank) : []),
    more: (watch) => watch.fetchMore({ variables: next(watch.current.data) }),
    preview: () => app.ask(query('id'), { variables: { size: 1 }, policy: 'network-only' }),
    create: (rank, declares = false) =>
      app.client.mutate('mutation Create($rank: Float!) { create(rank: $rank) { post { id rank title } } }', {
        variables: { rank },
        updates: declares
          ? [{ add: 'create.post', to: { field: kind }, at: { by: 'rank' }, edge: { cursor: `${rank}` } }]
          : undefined,
      }),
    remove: (rank, declares = false) =>
      app.client.mutate('mutation Delete($id: ID!) { delete(id: $id) }', {
        variables: { id: `${rank}` },
        updates: declares ? [{ delete: { __typename: 'Post', id: `${rank}` } }] : undefined,
      }),
    /** Until no watch has a fetch under way, or is waiting to start one. */
    async rest() {
      const isBusy = () => unanswered > 0 || watches.some((watch) => watch.isFetching);
      for (let calm = 0; calm < 3; calm = isBusy() ? 0 : calm + 1) {
        await app.cache.idle();
        await vi.advanceTimersByTimeAsync(30);
        await new Promise(setImmediate);
      }
    },
  });
}

/** Embedded fields, redirects through wrappers, and what is inferred from a schema. */

import { describe, expect, test } from 'vitest';
import { rulesFor } from '../../core/features/feature.js';
import { policies, sdl } from '../../core/features/policies/index.js';
import { allFeatures, createBaseCache } from '../../core/presets.js';
import { rig } from '../support/rig.js';

const SDL = `
  directive @key(fields: String!) repeatable on OBJECT | INTERFACE
  type Query {
    page: Page  posts: [Post!]!  post(id: ID!, locale: String): Post  author(postId: ID!): Author
    lookup(input: Lookup!): Found  found: [Found!]!  feed(first: Int, after: String): Feed  tags: [Tag!]!
  }
  type Mutation { rename(id: ID!, title: String!): Post  paint(name: String!): Tag }
  input Lookup { postId: ID! }
  type Page { data: [Post!]!  top: Post  paging: Paging }
  type Paging { next: String  previous: String }
  type Post { id: ID!  title: String!  author: Author }
  type Author { id: ID!  name: String }
  type Found { id: ID!  post: Post }
  type Feed { nodes: [Post!]!  pageInfo: PageInfo! }
  type PageInfo { endCursor: String  hasNextPage: Boolean! }
  type Tag @key(fields: "sku") @key(fields: "name") { name: String!  sku: ID  colour: String }`;

function blog(extra = '', options = {}) {
  const posts = ['a', 'b'].map((title, index) => ({
    id: `${index + 1}`,
    title,
    author: { id: `${2 - index}`, name: `by ${title}` },
  }));
  const find = (id) => posts.find((post) => post.id === id);
  const tag = { name: 'news', colour: 'red' };
  const root = {
    posts,
    page: { data: posts, top: posts[0], paging: { next: 'n', previous: 'p' } },
    post: ({ id, locale }) => ({ ...find(id), title: find(id).title + (locale ?? '') }),
    lookup: ({ input }) => root.found.find(({ post }) => post.id === input.postId),
    found: [
      { id: '1', post: posts[1] },
      { id: '9', post: posts[0] },
    ],
    feed: ({ after }) => ({
      nodes: [posts[after ? 1 : 0]],
      pageInfo: { endCursor: after ? '2' : '1', hasNextPage: !after },
    }),
    tags: [tag],
    rename: ({ id, title }) => Object.assign(find(id), { title }),
    paint: () => Object.assign(tag, { colour: 'blue' }),
  };
  return Object.assign(rig(SDL, root, { schema: SDL + extra, ...options }), { root });
}
const RENAME = 'mutation { rename(id: 1, title: "z") { id title } }';

describe('below an embedded field', () => {
  const EMBEDDED =
    'extend type Query @typePolicy(embeddedFields: "page") extend type Page @typePolicy(embeddedFields: "data, top, paging")';
  const PAGE = '{ page { data { title } top { title } } }';
  const renamed = { page: { data: [{ title: 'z' }, { title: 'b' }], top: { title: 'z' } } };

  test('objects with a key stay entities, and the others merge', async () => {
    const app = blog(EMBEDDED);
    for (const query of [PAGE, '{ page { paging { next } } }', '{ page { paging { previous } } }'])
      await app.ask(query);
    expect((await app.cached('{ page { paging { next previous } } }')).page.paging).toEqual({
      next: 'n',
      previous: 'p',
    });
    await app.ask(RENAME);
    expect(await app.cached(PAGE)).toEqual(renamed);
  });

  test('copies that are stored already go stale at a mutation, and give way to entities', async () => {
    const app = blog(EMBEDDED, { rewrite: false });
    await app.ask(PAGE);
    await app.restart({ rewrite: true });
    await app.ask(RENAME);
    expect(await app.ask(PAGE)).toMatchObject({ hit: false, data: renamed });
    expect(await app.ask(PAGE)).toMatchObject({ hit: true, data: renamed });
  });

  test('an embedded type is no entity', async () => {
    const app = blog(EMBEDDED, { policies: { Post: { embedded: true } } });
    await app.ask('{ page { data { id title } } }');
    expect(Object.keys((await app.client.store.dump()).records)).toEqual(['Query']);
  });

  test('arguments keep copies apart, with one warning', async () => {
    const app = blog('extend type Query @typePolicy(embeddedFields: "post")', { development: true });
    const inLocale = (locale) => `{ post(id: 1, locale: "${locale}") { id title } }`;
    for (const locale of ['de', 'fr']) await app.ask(inLocale(locale));
    expect((await app.cached(inLocale('de'))).post.title).toBe('ade');
    expect(app.events.filter(({ type }) => type === 'warning')).toMatchObject([
      { code: 'embedded-entity', message: expect.stringContaining('Query.post') },
    ]);
  });
});

describe('keyArgs through a wrapper with an id', () => {
  const REDIRECT =
    'extend type Query @fieldPolicy(forField: "lookup", keyArgs: "input.postId") @fieldPolicy(forField: "post", keyArgs: "id")';
  const lookup = (fields) => `{ lookup(input: { postId: "1" }) { ${fields} } }`;

  test('answers what it wraps, and says why it cannot give the id', async () => {
    const app = blog(REDIRECT);
    await app.ask('{ posts { title } }');
    expect(await app.cached(lookup('__typename post { title }'))).toEqual({
      lookup: { __typename: 'Found', post: { title: 'a' } },
    });
    expect((await app.ask(lookup('id post { title }'))).data.lookup.id).toBe('9');
    expect(app.events.at(-1).miss).toMatchObject({
      object: 'Found',
      field: 'id',
      fix: expect.stringContaining('Leave id out'),
    });
  });

  test('takes a wrapper with the same id only if it holds the entity', async () => {
    const app = blog(REDIRECT);
    const ALL = '{ found { id post { title } } }';
    await app.ask(ALL);
    expect((await app.cached(lookup('post { title }'))).lookup.post.title).toBe('a');
    expect(await app.cached(lookup('id'))).toBeUndefined();
    app.root.found = [{ id: '1', post: app.root.posts[0] }];
    await app.ask(ALL, { policy: 'network-only' });
    expect(await app.cached(lookup('id'))).toEqual({ lookup: { id: '1' } });
  });

  test('does not take an entity for a wrapper', async () => {
    const app = blog(REDIRECT);
    await app.ask('{ posts { author { name } } }');
    expect((await app.cached('{ post(id: 1) { author { name } } }')).post.author.name).toBe('by a');
  });
});

describe('infer', () => {
  const FEED =
    'query ($after: String) { feed(first: 1, after: $after) { nodes { title } pageInfo { endCursor hasNextPage } } }';
  async function joined(options) {
    const app = blog('', options);
    for (const variables of [{}, { after: '1' }]) await app.client.query(FEED, { variables });
    return (await app.client.store.readOperation(FEED)).feed.nodes.length;
  }

  test('joins connections, unless it is off or a policy says otherwise', async () => {
    expect(await joined({})).toBe(2);
    expect(await joined({ infer: false })).toBe(1);
    expect(await joined({ policies: { Query: { fields: { feed: { pagination: false } } } } })).toBe(1);
  });

  test.each([
    [false, undefined, 2],
    [undefined, false, 1],
  ])('with no @key, pages stored under infer: %s still answer under %s', async (before, after, length) => {
    const schema = SDL.replaceAll(/@key\(fields: "\w+"\)/g, '');
    const app = blog('', { schema, infer: before });
    const pages = [];
    for (const variables of [{}, { after: '1' }]) pages.push((await app.ask(FEED, { variables })).data);
    await app.restart({ infer: after });
    expect([await app.cached(FEED), await app.cached(FEED, { variables: { after: '1' } })]).toEqual(pages);
    const watch = app.watch(FEED, { fetchPolicy: 'cache-only' });
    await expect.poll(() => watch.current?.data?.feed.nodes[0]).toEqual(pages[0].feed.nodes[0]);
    if (length === 1) return;
    const live = app.watch(FEED, { fetchPolicy: 'cache-first' });
    await expect.poll(() => live.current?.data).toBeDefined();
    await live.fetchMore({ variables: { after: '1' } });
    await expect.poll(() => live.current.data.feed.nodes).toHaveLength(length);
  });

  test('keys a type by the @key that cannot be null', async () => {
    const app = blog('');
    await app.ask('{ tags { colour } }');
    await app.ask('mutation { paint(name: "news") { colour } }');
    expect(await app.cached('{ tags { colour } }')).toEqual({ tags: [{ colour: 'blue' }] });
  });

  test.each([
    ['type A @key(fields: "b { id } n") { n: Int b: B }', [['b', 'id'], ['n']]],
    ['interface I @key(fields: "n") { n: Int } type A implements I { n: Int }', [['n']]],
    ['type A @join__type(graph: X, key: "n") { n: Int }', [['n']]],
    ['type A @key(fields: "n") @typePolicy(keyFields: "m") { n: Int m: Int }', [['m']]],
    ['type A @key(fields: "n") @key(fields: "id") { n: Int! id: ID }', undefined],
    ['type A @key(name: "byN", fields: ["n"]) { n: Int }', undefined],
    ['type A @key(fields: "gone") @key(fields: "all") { all: [Int] }', undefined],
  ])('reads %s', (types, keyPaths) => {
    const schema = `type Query { a: A } type B { id: ID } ${types}`;
    expect(rulesFor({ schema }, allFeatures).type('A')?.keyPaths).toEqual(keyPaths);
  });

  test('stores apart from a cache without it, and is refused where it cannot work', () => {
    const print = (options) => rulesFor({ schema: SDL, ...options }, allFeatures).fingerprint;
    expect(print({})).toBe(print({ infer: true }));
    expect(print({})).not.toBe(print({ infer: false }));
    expect(print({ infer: false })).toBe(print({ schema: SDL.replaceAll(/@key\(fields: "\w+"\)/g, '') }));
    expect(() => print({ infer: true, schema: undefined })).toThrow('needs a `schema`');
    expect(() => createBaseCache({ schema: SDL, infer: true, features: [policies, sdl] })).toThrow(
      'needs `lists`',
    );
    expect(rulesFor({ schema: SDL }, [policies, sdl]).field('Query', 'feed')).toBeUndefined();
  });
});

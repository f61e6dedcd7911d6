/** A cache with only some of its features. */

import { expect, test } from 'vitest';
import { createClient } from '../../client/index.js';
import { watches } from '../../core/features/watches/index.js';
import { createBaseCache } from '../../core/index.js';
import { allFeatures } from '../../core/presets.js';
import { rig, URL } from '../support/rig.js';

const SDL = `
  type Query { books(offset: Int, limit: Int): [Book!]! }
  type Mutation { add: Book }
  type Book { id: ID! title: String! }`;
const BOOKS = '{ books { id title } }';
const without = (name) => allFeatures.filter((feature) => feature.name !== name);

function shelf(options) {
  const books = ['Emma', 'Persuasion'].map((title, id) => ({ id, title }));
  const root = {
    books: ({ offset = 0, limit = 9 }) => books.slice(offset, offset + limit),
    add: () => books[books.push({ id: books.length, title: 'New' }) - 1],
  };
  const app = rig(SDL, root, options);
  const coreWith = (features) =>
    createBaseCache({
      store: app.store,
      fetch: app.origin.fetch,
      now: () => app.wait(0),
      ...options,
      features,
    });
  return Object.assign(app, { coreWith });
}

test.each([
  [{ schema: SDL }, 'sdl'],
  [{ policies: {} }, 'policies'],
  [{ manifest: {} }, 'protocols'],
  [{ askForDocuments: true }, 'protocols'],
  [{ outbox: {} }, 'outbox'],
  [{ policies: { Query: { fields: { books: { pagination: 'offset' } } } } }, 'lists'],
])('%j without %s is an error at start', (options, name) => {
  expect(() => createBaseCache({ ...options, features: without(name) })).toThrow(
    `needs \`${name}\` among the features`,
  );
});

test('with no features, it normalizes, and reads what the full cache stored', async () => {
  const app = shelf();
  await app.ask(BOOKS);
  const cache = app.coreWith([]);
  expect(await app.cached('{ books { title } }', { cache })).toEqual({
    books: [{ title: 'Emma' }, { title: 'Persuasion' }],
  });
});

test('with no features, a watch still shows its answer, and a batch goes upstream as it is', async () => {
  const app = shelf();
  const cache = app.coreWith([]);
  const watch = createClient({ url: URL, cache }).watch(BOOKS, {}, () => {});
  await expect.poll(() => watch.current?.data?.books.length).toBe(2);
  watch.stop();
  app.origin.respond = () => Response.json([]);
  const { status } = await app.ask('', { cache, body: JSON.stringify([{ query: BOOKS }]) });
  expect(status).toBe('gqlbox; fwd=bypass');
});

test('without lists, a declared addition makes its list stale, and is still there for a cache that has them', async () => {
  const app = shelf();
  await app.ask(BOOKS);
  await app.client.mutate('mutation { add { id title } }', {
    updates: [{ add: 'add', to: { field: 'books' } }],
  });
  const cache = app.coreWith([]);
  const plain = await app.ask(BOOKS, { cache, policy: 'cache-only' });
  expect([plain.data.books.length, plain.stale]).toEqual([2, true]);
  await app.ask('{ books(limit: 1) { id } }', { cache });
  const full = await app.ask(BOOKS);
  expect([full.data.books.length, full.hit]).toEqual([3, true]);
});

test("with only watches, the README's list follows a mutation", async () => {
  const client = createClient({ url: URL, cache: shelf().coreWith([watches]) });
  const watch = client.watch(BOOKS, {}, () => {});
  await expect.poll(() => watch.current?.data?.books.length).toBe(2);
  await client.mutate('mutation { add { id } }');
  await expect.poll(() => watch.current?.data?.books.length).toBe(3);
  watch.stop();
});

/** Fixed mocks answer every text alike, so they lack the aliases that the cache adds. */

import { expect, test } from 'vitest';
import { rig } from '../support/rig.js';

const book = (title: string, more = {}) => ({ __typename: 'Book', id: '1', isbn: '9', title, ...more });

function mocked(answers: Record<string, object>, options = {}) {
  const app = rig('type Query { unused: Int }', {}, { development: true, ...options });
  app.origin.respond = (_, { query }) => ({ data: answers[query.match(/^\w+ (\w+)/)[1]] });
  const warnings = () => app.events.filter(({ code }) => code === 'not-normalized');
  return Object.assign(app, { warnings });
}

test.each([
  ['id title', {}],
  ['title', {}],
  ['__typename title', {}],
  ['title ...on Book { id }', {}],
  ['title ...on Node { isbn }', {}],
  ['title', { policies: { Book: { keyFields: ['isbn'] } } }],
])('an edit reaches a mocked list that selects { %s } with %j', async (fields, options) => {
  const app = mocked({ Books: { books: [book('Emma')] }, Rename: { rename: book('Sanditon') } }, options);
  const BOOKS = `query Books { books { ${fields} } }`;
  // The second time, the cache asks for the key that it has learnt.
  for (const _ of [1, 2]) await app.ask(BOOKS, { policy: 'network-only' });
  await app.ask('mutation Rename { rename { id isbn title } }');
  expect((await app.cached(BOOKS)).books[0].title).toBe('Sanditon');
  expect(app.warnings()).toEqual([]);
});

test('a name that the query has aliased is not taken for a type or an id', async () => {
  const app = mocked({
    Real: { book: book('Emma') },
    ById: { other: book('Forged') },
    ByType: { other: book('Forged') },
  });
  await app.ask('query Real { book { id title } }');
  await app.ask('query ById { other { id: note title } }');
  await app.ask('query ByType { other { __typename: note id title } }');
  expect(await app.cached('{ book { title } }')).toEqual({ book: { title: 'Emma' } });
});

test.each([
  [{ id: '1', title: 'Emma' }, "an object's __typename"],
  [{ __typename: 'Book', id: '1' }, 'Book.title'],
])('in development, the answer %j brings one warning', async (answer, lack) => {
  const app = mocked({ One: { book: answer } });
  for (const _ of [1, 2]) await app.ask('query One { book { id title } }', { policy: 'network-only' });
  expect(app.warnings().map(({ message }) => message)).toEqual([
    expect.stringMatching(`One cannot be normalized.*lacks ${lack}`),
  ]);
});

test('an answer that was not asked for its types brings no warning', async () => {
  const app = mocked({ One: { book: { id: '1' } } }, { rewrite: false });
  await app.ask('query One { book { id } }');
  expect(app.warnings()).toEqual([]);
});

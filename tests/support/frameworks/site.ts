/** An origin with a page and gqlbox's worker, and a tab on it. */

import { createSchema } from 'graphql-yoga';
import { expect, onTestFinished } from 'vitest';
import type { Chromium } from '../browser.js';
import { bundle, bundleSite } from '../bundle.js';
import { startOrigin } from '../origin.js';

export const BOOKS = '{ books { id title } }';
export const BOOK = 'query ($id: ID!) { book(id: $id) { id title } }';
export const TITLES = 'Emma,Persuasion,Frankenstein';

const typeDefs = /* GraphQL */ `
  scalar File
  type Book { id: ID!, title: String! }
  type PageInfo { endCursor: String, hasNextPage: Boolean! }
  type Shelf { nodes: [Book!]!, pageInfo: PageInfo! }
  type Query { books: [Book!]!, book(id: ID!): Book, shelf(after: String): Shelf!, broken: Book! }
  type Mutation { rename(id: ID!, title: String, file: File): Book }
`;

function createShelf() {
  const books = TITLES.split(',').map((title, index) => ({ id: `${index + 1}`, title }));
  const find = (id) => books.find((book) => book.id === id);
  const Query = {
    books: () => books,
    book: (_, { id }) => find(id),
    shelf(_, { after = '0' }) {
      const next = Number(after) + 1;
      return { nodes: [books[after]], pageInfo: { endCursor: `${next}`, hasNextPage: next < books.length } };
    },
  };
  const rename = async (_, { id, title, file }) =>
    Object.assign(find(id), { title: title ?? (await file.text()) });
  return { books, schema: createSchema({ typeDefs, resolvers: { Query, Mutation: { rename } } }) };
}

let shared: Promise<Record<string, string>> | undefined;

export async function openSite(browser: Chromium, page: string, { worker = true } = {}) {
  shared ??= bundleSite({}).then(async (files) => ({
    ...files,
    '/sw.js': await bundle(
      `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`,
    ),
  }));
  const { books, schema } = createShelf();
  const origin = await startOrigin({ schema, files: { ...(await shared), '/page.js': page } });
  onTestFinished(origin.close);
  const tab = await browser.open(origin.url);
  onTestFinished(async () => {
    const problems = await tab.evaluate('problems');
    await tab.close();
    expect(problems).toEqual([]);
  });
  if (worker) {
    await tab.evaluate(`new Promise((resolve) => {
      navigator.serviceWorker.oncontrollerchange = () => resolve();
      navigator.serviceWorker.register('/sw.js');
    })`);
  }
  return {
    origin,
    books,
    tab,
    text: (name: string) => expect.poll(() => tab.textContent(`#${name}`)),
    value: (expression: string) => expect.poll(() => tab.evaluate(expression)),
  };
}

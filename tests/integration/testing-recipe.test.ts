import { createClient } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { buildSchema, graphql } from 'graphql';
import { HttpResponse, http } from 'msw';
import { setupServer } from 'msw/node';
import { afterAll, beforeAll, expect, test } from 'vitest';

const url = 'http://localhost/graphql';
const schema = buildSchema('type Query { book: Book } type Book { id: ID!, title: String! }');
const rootValue = { book: { id: '1', title: 'Emma' } };

const server = setupServer(
  http.post<never, { query: string; variables?: Record<string, unknown> }>(url, async ({ request }) => {
    const { query, variables } = await request.json();
    return HttpResponse.json(await graphql({ schema, rootValue, source: query, variableValues: variables }));
  }),
);
beforeAll(() => server.listen({ onUnhandledFrame: 'error' }));
afterAll(() => server.close());

test('a book that was seen is there offline', async () => {
  const client = createClient({ url, cache: createCache({ store: memoryStore() }) });
  await client.query('{ book { id title } }');

  server.use(http.post(url, () => HttpResponse.error(), { once: true }));
  const result = await client.query('{ book { title } }', { fetchPolicy: 'network-first' });
  expect(result).toMatchObject({ data: { book: { title: 'Emma' } }, source: 'cache' });
});

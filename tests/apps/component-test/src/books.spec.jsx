// @vitest-environment jsdom
import { cleanup, fireEvent, render, screen } from '@testing-library/react';
import { createClient } from 'gqlbox/client';
import { createCache } from 'gqlbox/core';
import { GqlboxProvider } from 'gqlbox/react';
import { HttpResponse } from 'msw';
import { graphql } from 'msw/graphql';
import { setupServer } from 'msw/node';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { Books } from './books.jsx';

const url = 'http://localhost/graphql';
const api = graphql.link(url);
const book = (title) => ({ __typename: 'Book', id: '1', title });
const server = setupServer(
  api.query('Books', () => HttpResponse.json({ data: { books: [book('Emma')] } })),
  api.mutation('Rename', () => HttpResponse.json({ data: { rename: book('Sanditon') } })),
);
beforeAll(() => server.listen());
afterEach(cleanup);
afterAll(() => server.close());

test('an edit reaches the list', async () => {
  const client = createClient({ url, cache: createCache() });
  render(
    <GqlboxProvider client={client}>
      <Books />
    </GqlboxProvider>,
  );
  fireEvent.click(await screen.findByText('Emma'));
  expect(await screen.findByText('Sanditon')).toBeTruthy();
});

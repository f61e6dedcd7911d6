/** Apollo's link and urql's exchange, side by side with the plain client, on what reaches a real server. */

import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { Defer20220824Handler } from '@apollo/client/incremental';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { Client, fetchExchange } from '@urql/core';
import { persistedExchange } from '@urql/exchange-persisted';
import { gqlboxLink } from 'gqlbox/apollo';
import { createClient } from 'gqlbox/client';
import { createCache } from 'gqlbox/core';
import { gqlboxExchange } from 'gqlbox/urql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sha256, startServer } from '../support/protocols/server.js';

const BOOK = 'query Book($id: ID!) { book(id: $id) { id ...Title } } fragment Title on Book { title }';
const RENAME = 'mutation Rename($title: String!) { rename(id: 1, title: $title) { id title } }';
const DEFERRED = 'query Deferred { book(id: 1) { id title ... @defer { review } } }';
const ADDED = /_g\d+_\w+:__typename /g;

function clientFor(server) {
  const client = createClient({ url: server.endpoint, cache: createCache() });
  onTestFinished(client.close);
  return client;
}

/** Runs the same steps without gqlbox and with it. Only the cache's `__typename` may differ. */
async function compare(steps, kind: 'yoga' | 'apollo' = 'yoga') {
  const runs = [];
  for (const isCached of [false, true]) {
    const server = await startServer(kind);
    const data = await steps(server, isCached && clientFor(server));
    const requests = server.requests.map(({ method, headers, body }) => {
      // For a GET, the cache has `fetch` add `cache-control`, so that the HTTP cache cannot answer with old data.
      const { host: _, 'content-length': __, 'cache-control': ___, ...kept } = Object.fromEntries(headers);
      // After an unknown hash the cache sends the text itself, so urql's private note of the miss is not there.
      const text = JSON.stringify(body)
        .replace(ADDED, '')
        .replace(/\\?"miss\\?":true,/, '');
      return { method, headers: kept, body: JSON.parse(text) };
    });
    runs.push({ data, requests });
  }
  expect(runs[1]).toEqual(runs[0]);
  expect(runs[0].requests).not.toEqual([]);
  return runs[1];
}

describe("Apollo's link sends what HttpLink sends", () => {
  const apolloFor = (server, client, links = [], linkOptions = {}) =>
    new ApolloClient({
      cache: new InMemoryCache(),
      clientAwareness: { name: 'shop', version: '1.2' },
      incrementalHandler: new Defer20220824Handler(),
      link: ApolloLink.from([
        ...links,
        client ? gqlboxLink(client, linkOptions) : new HttpLink({ uri: server.endpoint }),
      ]),
    });

  test.each([
    ['by default', {}, () => []],
    ['with headers', { headers: { 'X-Shop': 'a', accept: 'application/json' } }, () => []],
    ['with another name', { clientAwareness: { name: 'till' } }, () => []],
    ['with no extensions', { http: { includeExtensions: false } }, () => []],
    ['by GET', { fetchOptions: { method: 'GET' } }, () => []],
    ['by hash', {}, () => [new PersistedQueryLink({ sha256 })]],
  ])('%s', async (_, context, links) => {
    const { requests } = await compare(async (server, client) => {
      const apollo = apolloFor(server, client, links());
      const asked = await apollo.query({ query: gql(BOOK), variables: { id: 1, unused: 2 }, context });
      const renamed = await apollo.mutate({
        mutation: gql(RENAME),
        variables: { title: 'X', unused: undefined, also: null },
        context: { ...context, fetchOptions: {} },
      });
      return [asked.data, renamed.data];
    });
    expect(JSON.stringify(requests)).not.toMatch(/unused|also/);
    expect(requests[0].headers['apollographql-client-version']).toBe('1.2');
  });

  test('by GET, for a hash that the server knows', () =>
    compare(async (server, client) => {
      const ask = (through) =>
        apolloFor(server, through, [new PersistedQueryLink({ sha256, useGETForHashedQueries: true })]).query({
          query: gql(BOOK),
          variables: { id: 1 },
        });
      await ask(undefined);
      return (await ask(client)).data;
    }));

  test.each([
    ['yoga', {}],
    ['apollo', {}],
    ['apollo', { fetchPolicy: 'cache-and-network' }],
  ])('for @defer on %s with %j, which shows each part and then stays live', async (kind, options) => {
    await compare(async (server, client) => {
      const release = server.hold();
      const observable = apolloFor(server, client, [], options).watchQuery<any>({ query: gql(DEFERRED) });
      const subscription = observable.subscribe(() => {});
      onTestFinished(() => subscription.unsubscribe());
      const shown = () => expect.poll(() => observable.getCurrentResult().data?.book);
      await shown().toEqual({ __typename: 'Book', id: '1', title: 'Emma' });
      release();
      await shown().toMatchObject({ review: 'Review 1' });
      if (!client) return;
      await expect.poll(() => client.store.readOperation('{ book(id: 1) { review } }')).toBeDefined();
      const data = { __typename: 'Book', id: '1', review: 'Changed' };
      await client.store.writeFragment('fragment R on Book { __typename id review }', { data });
      await shown().toMatchObject({ review: 'Changed' });
    }, kind);
  });

  test('a file goes through the link as an upload', async () => {
    const server = await startServer();
    const apollo = apolloFor(server, clientFor(server));
    const { data } = await apollo.mutate<any>({
      mutation: gql('mutation ($file: File!) { retitle(id: 1, file: $file) { id title } }'),
      variables: { file: new File(['Sanditon'], 'title.txt') },
    });
    expect(data.retitle.title).toBe('Sanditon');
    expect(server.requests.map(({ headers }) => headers.get('apollographql-client-name'))).toEqual(['shop']);
  });
});

describe("urql's exchange sends what fetchExchange sends", () => {
  const urqlFor = (server, client, options = {}, between = []) =>
    new Client({
      url: server.endpoint,
      exchanges: [...(client ? [gqlboxExchange(client)] : []), ...between, fetchExchange],
      ...options,
    });
  // A hashed query gets `__typename` from gqlbox's exchange, as it does from urql's cache.
  const typed = (text: string) => text.replace(/(id \.\.\.Title|title) }/g, '$1 __typename }');

  test.each([
    ['by default', {}, () => []],
    ['by POST', { preferGetMethod: false }, () => []],
    ['with headers', { fetchOptions: { headers: { 'X-Shop': 'a', accept: 'application/json' } } }, () => []],
    ['by hash', {}, () => [persistedExchange({ enableForMutation: true })]],
  ])('%s', (_, options, between) =>
    compare(async (server, client) => {
      const urql = urqlFor(server, client, options, between());
      const asked = await urql.query(typed(BOOK), { id: 1, unused: 2 });
      const renamed = await urql.mutation(typed(RENAME), { title: 'X' });
      expect([asked.error, renamed.error]).toEqual([undefined, undefined]);
      return [asked.data, renamed.data];
    }),
  );

  test('for @defer, which shows each part', () =>
    compare(async (server, client) => {
      const release = server.hold();
      let book: unknown;
      const source = urqlFor(server, client).query(DEFERRED, {});
      onTestFinished(source.subscribe(({ data }) => (book = data?.book)).unsubscribe);
      await expect.poll(() => book).toEqual({ id: '1', title: 'Emma' });
      release();
      await expect.poll(() => book).toMatchObject({ review: 'Review 1' });
    }));
});

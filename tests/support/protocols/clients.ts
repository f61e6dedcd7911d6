/** The real clients behind one interface of plain data, so that the same steps run in Node and in a page. */

import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from '@apollo/client';
import { Defer20220824Handler, GraphQL17Alpha9Handler } from '@apollo/client/incremental';
import { BatchHttpLink } from '@apollo/client/link/batch-http';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { Client, fetchExchange, mapExchange, subscriptionExchange } from '@urql/core';
import { persistedExchange } from '@urql/exchange-persisted';
import { parse } from 'graphql';
import { GraphQLClient } from 'graphql-request';
import { createClient as createSocket } from 'graphql-ws';

export interface Setup {
  client: 'Apollo Client' | 'urql' | 'graphql-request';
  get?: boolean;
  apq?: boolean;
  batch?: boolean;
  /** Sends this id in place of the text. */
  id?: string;
  /** Asks for the incremental format with ids. */
  ids?: boolean;
  socket?: boolean;
  /** The text of the file in the variable `file`. */
  file?: string;
  policy?: string;
}

async function sha256(text: string) {
  const digest = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** As the app sees it, less the `__typename` that some clients add. */
const plain = (data) =>
  JSON.parse(JSON.stringify(data ?? null, (key, value) => (key === '__typename' ? undefined : value)));

export function createClients(url: string, send: typeof fetch = (...args) => fetch(...args)) {
  const headersOf = ({ policy }: Setup) => (policy ? { 'graphql-fetch-policy': policy } : {});
  const socket = () => createSocket({ url: url.replace('http', 'ws'), retryAttempts: 0 });

  function apollo(setup: Setup) {
    const { get, apq, id, batch, ids } = setup;
    const options = { uri: url, fetch: send, headers: headersOf(setup) };
    const last = setup.socket
      ? new GraphQLWsLink(socket())
      : batch
        ? new BatchHttpLink(options)
        : new HttpLink({ ...options, useGETForQueries: get });
    const naming = id ? { generateHash: () => id, retry: () => false } : { sha256 };
    return new ApolloClient({
      link: ApolloLink.from(apq || id ? [new PersistedQueryLink(naming), last] : [last]),
      cache: new InMemoryCache(),
      incrementalHandler: ids ? new GraphQL17Alpha9Handler() : new Defer20220824Handler(),
    });
  }

  function urql(setup: Setup) {
    const { get = false, apq, id } = setup;
    const byId = (operation) => ({
      ...operation,
      query: { kind: 'Document', definitions: [], documentId: id },
    });
    const live = setup.socket && socket();
    const forwardSubscription = (request) => ({
      subscribe: (sink) => ({ unsubscribe: live.subscribe(request, sink) }),
    });
    return new Client({
      url,
      fetch: send,
      preferGetMethod: get,
      fetchSubscriptions: !live,
      fetchOptions: { headers: headersOf(setup) },
      exchanges: [
        ...(id ? [mapExchange({ onOperation: byId })] : []),
        ...(apq ? [persistedExchange({ preferGetForPersistedQueries: get, enableForMutation: true })] : []),
        ...(live ? [subscriptionExchange({ forwardSubscription })] : []),
        fetchExchange,
      ],
    });
  }

  const graphqlRequest = (setup: Setup) =>
    new GraphQLClient(url, { fetch: send, method: setup.get ? 'GET' : 'POST', headers: headersOf(setup) });

  async function one(setup: Setup, text: string, given = {}, shared = undefined) {
    const variables = setup.file ? { ...given, file: new File([setup.file], 'title.txt') } : given;
    const isMutation = text.startsWith('mutation');
    const document = parse(text);
    if (setup.client === 'graphql-request') return graphqlRequest(setup).request(text, variables);
    if (setup.client === 'urql') {
      const { data, error } = await urql(setup)[isMutation ? 'mutation' : 'query'](document, variables);
      return error ? Promise.reject(error) : data;
    }
    const client = shared ?? apollo(setup);
    const options = { variables, fetchPolicy: 'no-cache' };
    const result = isMutation
      ? client.mutate({ ...options, mutation: document })
      : client.query({ ...options, query: document });
    return (await result).data;
  }

  let [seen, stop] = [[], () => {}];
  return {
    /** The data, or `{ failed }`. Each call has a new client, so no cache but gqlbox can answer. */
    ask: (setup: Setup, text: string, variables?: object) =>
      one(setup, text, variables).then(plain, (error) => ({ failed: `${error.message}` })),
    async batch(setup: Setup, texts: string[]) {
      if (setup.client === 'graphql-request') {
        const results = await graphqlRequest(setup).batchRequests(texts.map((document) => ({ document })));
        return plain(results.map(({ data }) => data));
      }
      const shared = apollo({ ...setup, batch: true });
      return plain(await Promise.all(texts.map((text) => one(setup, text, {}, shared))));
    },
    /** Starts a streamed query or a subscription. `seen` then gives its results so far. */
    follow(setup: Setup, text: string) {
      const [query, results] = [parse(text), []];
      const isSubscription = text.startsWith('subscription');
      const note = ({ data, error }) => (error || data) && results.push(error ? 'failed' : plain(data));
      const source =
        setup.client === 'urql'
          ? urql(setup)[isSubscription ? 'subscription' : 'query'](query, {})
          : apollo(setup)[isSubscription ? 'subscribe' : 'watchQuery']({ query, fetchPolicy: 'no-cache' });
      const subscription = source.subscribe(note);
      stop();
      [seen, stop] = [results, () => subscription.unsubscribe()];
    },
    seen: () => seen,
    stop: () => stop(),
  };
}

/** Each cache behind the same interface: a `Request` in, a `Response` out. */

import { InMemoryCache } from '@apollo/client/cache';
import { Client, formatDocument, gql, makeResult } from '@urql/core';
import { cacheExchange } from '@urql/exchange-graphcache';
import { createCache, memoryStore } from 'gqlbox/core';
import { parse, print } from 'graphql';
import { createOperationDescriptor, Environment, Network, RecordSource, Store } from 'relay-runtime';
import { filter, map, pipe } from 'wonka';
import { DOCUMENTS, postInit, SDL } from '../world/documents.js';
import { jsonResponse } from '../world/origin.js';

declare const RELAY_ARTIFACTS: Record<string, { params: { text: string } }>;

type Fetch = (request: Request) => Promise<Response>;

export interface Contender {
  handle: Fetch;
  idle(): Promise<void>;
}

/** An in-page cache, by its most direct public calls. */
interface Peer {
  /** The document as the peer's tooling sends it. */
  text(name: string): string;
  /** Nothing on a miss. */
  read(name: string, variables: object): unknown;
  write(name: string, variables: object, data: unknown): void;
}

const decoder = new TextDecoder();

/** On a miss it hands on the origin's bytes, so a peer pays nothing for the fields that it added. */
function wrap(peer: Peer, fetch: Fetch): Contender {
  return {
    idle: async () => {},
    async handle(request) {
      const { operationName, variables } = await request.json();
      const isRefetch = request.headers.get('graphql-fetch-policy') === 'network-only';
      const data = !isRefetch && peer.read(operationName, variables);
      if (data) return jsonResponse(JSON.stringify({ data }));
      const init = postInit({ operationName, variables }, peer.text(operationName));
      const bytes = await (await fetch(new Request(request.url, init))).arrayBuffer();
      peer.write(operationName, variables, JSON.parse(decoder.decode(bytes)).data);
      return jsonResponse(bytes);
    },
  };
}

function prepare<Node>(parseText: (text: string) => Node, addFields: (query: Node) => Node) {
  const entries = Object.entries(DOCUMENTS).map(([name, text]) => {
    const query = parseText(text);
    return [name, { query, text: print(addFields(query)) }];
  });
  return Object.fromEntries(entries);
}

const apolloDocuments = prepare(
  (text) => new InMemoryCache().transformDocument(parse(text)),
  (query) => query,
);
const urqlDocuments = prepare(gql, formatDocument);

function apollo(): Peer {
  const cache = new InMemoryCache({ possibleTypes: { FeedItem: ['Post', 'Photo'] } });
  return {
    text: (name) => apolloDocuments[name].text,
    read: (name, variables) => cache.readQuery({ query: apolloDocuments[name].query, variables }),
    write: (name, variables, data) =>
      cache.writeQuery({ query: apolloDocuments[name].query, variables, data }),
  };
}

/** Its only public way in is an exchange, which reads each result back after writing it. */
function graphcache(): Peer {
  let fetched: unknown;
  const answer = () => (operations) =>
    pipe(
      operations,
      filter(({ kind }) => kind === 'query'),
      map((operation) => makeResult(operation, { data: fetched })),
    );
  const client = new Client({ url: '/graphql', exchanges: [cacheExchange({}), answer] });
  const run = (name: string, variables: object, requestPolicy: string) =>
    client.readQuery(urqlDocuments[name].query, variables, { requestPolicy })?.data;
  return {
    text: (name) => urqlDocuments[name].text,
    read: (name, variables) => run(name, variables, 'cache-only'),
    write(name, variables, data) {
      fetched = data;
      run(name, variables, 'network-only');
      fetched = undefined;
    },
  };
}

function relay(): Peer {
  const network = Network.create(() => Promise.reject(new Error('The wrapper does the fetching.')));
  const environment = new Environment({ network, store: new Store(new RecordSource()) });
  return {
    text: (name) => RELAY_ARTIFACTS[name].params.text,
    read(name, variables) {
      const snapshot = environment.lookup(
        createOperationDescriptor(RELAY_ARTIFACTS[name], variables).fragment,
      );
      return snapshot.isMissingData ? undefined : snapshot.data;
    },
    write(name, variables, data) {
      const operation = createOperationDescriptor(RELAY_ARTIFACTS[name], variables);
      environment.retain(operation);
      environment.commitPayload(operation, data);
    },
  };
}

/** The floor of a write: it forwards as a proxy must, with the caller's headers and signal, and parses. It keeps nothing. */
function parseOnly(fetch: Fetch): Contender {
  return {
    idle: async () => {},
    async handle(request) {
      const { url, method, headers, signal } = request;
      const body = JSON.stringify(await request.json());
      const response = await fetch(new Request(url, { method, headers, body, signal }));
      const bytes = await response.arrayBuffer();
      JSON.parse(decoder.decode(bytes));
      return new Response(bytes, response);
    },
  };
}

const gqlbox = (schema?: string) => (fetch: Fetch, maxBytes?: number) =>
  createCache({ fetch, schema, store: memoryStore({ maxBytes }), defaultFetchPolicy: 'cache-first' });

export const CONTENDERS: Record<string, (fetch: Fetch, maxBytes?: number) => Contender> = {
  gqlbox: gqlbox(),
  'gqlbox+schema': gqlbox(SDL),
  Relay: (fetch) => wrap(relay(), fetch),
  Graphcache: (fetch) => wrap(graphcache(), fetch),
  Apollo: (fetch) => wrap(apollo(), fetch),
  'parsing only': parseOnly,
};

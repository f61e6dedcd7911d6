/** Yoga or Apollo Server on loopback, speaking every protocol, with gates that hold back deferred work. */

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ApolloServer, HeaderMap } from '@apollo/server';
import { useDeferStream as deferStream } from '@graphql-yoga/plugin-defer-stream';
import { useServer as serveSockets } from 'graphql-ws/use/ws';
import { createPubSub, createSchema, createYoga } from 'graphql-yoga';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';

// The build that the servers load, which is not the one that vitest would import.
const { experimentalExecuteIncrementally, legacyExecuteIncrementally, GraphQLError, parse, subscribe } =
  createRequire(import.meta.url)('graphql');

export { GraphQLError };

export const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');

/** The origin's trusted documents. */
export const MANIFEST = {
  book: 'query Book($id: ID!) { book(id: $id) { __typename id title } }',
  like: 'mutation Like($id: ID!) { like(id: $id) { __typename id likes } }',
  rename: 'mutation Rename { rename(id: "1", title: "Renamed") { __typename id title } }',
};

const directives = /* GraphQL */ `
  directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD | INLINE_FRAGMENT
  directive @stream(if: Boolean! = true, label: String, initialCount: Int! = 0) on FIELD
`;
const typeDefs = /* GraphQL */ `
  scalar File
  interface Node { id: ID! }
  type Book implements Node {
    id: ID!, title: String!, likes: Int!
    "Waits for the gate." review: String
    "Waits for the gate, then fails." lost: String!
  }
  type Query {
    book(id: ID!): Book
    books: [Book!]!
    "Its last book waits for the gate." shelf: [Book!]!
    me: String
  }
  type Mutation {
    rename(id: ID!, title: String!): Book
    like(id: ID!): Book
    "The file's text becomes the title." retitle(id: ID!, file: File!): Book
  }
  type Subscription { renamed: Book!, maybeRenamed: Book }
`;

export type Server = Awaited<ReturnType<typeof startServer>>;

/** `graphql-js` is Yoga, except that it defers in the format with ids, which Apollo Server has with one alpha only. */
export async function startServer(
  kind: 'yoga' | 'apollo' | 'graphql-js' = 'yoga',
  { apq = true, batching = true } = {},
) {
  const books = ['Emma', 'Persuasion', 'Ève’s 本'].map((title, index) => ({
    id: `${index + 1}`,
    title,
    likes: 0,
  }));
  const change = (id, fields) => Object.assign(books[id - 1], fields);
  const events = createPubSub();
  let gate: PromiseWithResolvers<void> | undefined;

  const renamed = {
    subscribe() {
      const source = events.subscribe('renamed');
      // The first `next` is what starts listening.
      const first = source.next();
      let isFirst = true;
      server.subscribers++;
      server.subscriptions++;
      return {
        [Symbol.asyncIterator]() {
          return this;
        },
        async next() {
          const pending = isFirst ? first : source.next();
          isFirst = false;
          const { value, done } = await pending;
          return value === 'end' || done ? this.return() : { value, done: false };
        },
        async return() {
          if (!this.isOver) server.subscribers--;
          this.isOver = true;
          await source.return();
          return { done: true, value: undefined };
        },
      };
    },
    resolve: (book) => book,
  };
  const resolvers = {
    Book: {
      id: ({ id }) => (server.deniesIds ? new GraphQLError('Not authorized') : id),
      review: async ({ id }) => (await gate?.promise) ?? `Review ${id}`,
      lost: async () => (await gate?.promise) ?? Promise.reject(new GraphQLError('Lost')),
    },
    Query: {
      book: (_, { id }) => books[id - 1],
      books: () => books,
      async *shelf() {
        yield* books.slice(0, -1);
        await gate?.promise;
        yield books.at(-1);
      },
      me: (_, __, { request }) => request.headers.get('authorization'),
    },
    Mutation: {
      rename: (_, { id, title }) => change(id, { title }),
      like: (_, { id }) => change(id, { likes: books[id - 1].likes + 1 }),
      retitle: async (_, { id, file }) => change(id, { title: (await file.text()).trim() }),
    },
    Subscription: {
      renamed,
      maybeRenamed: renamed,
    },
  };
  const schema = createSchema({ typeDefs: directives + typeDefs, resolvers });

  const hashes = new Map<string, string>();
  const persisted = {
    onParams({ params, setParams, request }) {
      const hash = apq ? params.extensions?.persistedQuery?.sha256Hash : undefined;
      const id = params.documentId ?? new URL(request.url).searchParams.get('documentId') ?? hash;
      if (!id) return;
      if (hash && params.query && sha256(params.query) !== hash)
        throw new GraphQLError('The hash does not match.', { extensions: { http: { status: 400 } } });
      const query = params.query ?? MANIFEST[id] ?? hashes.get(id);
      if (!query) throw new GraphQLError('PersistedQueryNotFound', { extensions: { http: { status: 404 } } });
      if (hash) hashes.set(hash, query);
      const { documentId: _, ...rest } = params;
      setParams({ ...rest, query });
    },
  };
  const yoga = createYoga({
    schema,
    logging: false,
    graphiql: false,
    batching,
    plugins: [deferStream(), persisted],
  });
  async function startApollo(schema) {
    const apollo = new ApolloServer({
      schema,
      allowBatchedHttpRequests: batching,
      csrfPrevention: false,
      stopOnTerminationSignals: false,
      persistedQueries: apq ? {} : false,
      legacyExperimentalExecuteIncrementally: legacyExecuteIncrementally,
    });
    await apollo.start();
    return apollo;
  }
  // graphql 17's plain executor refuses a schema with @defer, so documents without it go to a server without it.
  const apollo = kind === 'apollo' && {
    plain: await startApollo(createSchema({ typeDefs, resolvers })),
    deferring: await startApollo(schema),
  };

  async function askApollo(request: Request, body) {
    const headers = new HeaderMap(request.headers);
    const chosen = isDeferred(body) ? apollo.deferring : apollo.plain;
    const answer = await chosen.executeHTTPGraphQLRequest({
      httpGraphQLRequest: { method: request.method, headers, search: new URL(request.url).search, body },
      context: async () => ({ request }),
    });
    const content = answer.body.kind === 'complete' ? answer.body.string : bytesOf(answer.body.asyncIterator);
    return new Response(content, { status: answer.status, headers: [...answer.headers] });
  }

  /** Neither server has Apollo's multipart subscriptions, which its router speaks. */
  async function multipartSubscription({ query }) {
    const results = (await subscribe({ schema, document: parse(query) })) as AsyncIterable<unknown>;
    const part = (value) => `\r\ncontent-type: application/json\r\n\r\n${JSON.stringify(value)}\r\n--graphql`;
    async function* parts() {
      yield `\r\n--graphql${part({})}`;
      for await (const payload of results) yield part({ payload });
      yield '--\r\n';
    }
    const headers = { 'content-type': 'multipart/mixed;boundary="graphql";subscriptionSpec="1.0"' };
    return new Response(bytesOf(parts()), { headers });
  }

  async function deferWithIds({ query, variables: variableValues }) {
    const result = await experimentalExecuteIncrementally({ schema, document: parse(query), variableValues });
    if (!result.initialResult) return Response.json(result);
    const part = (value) => `\r\ncontent-type: application/json\r\n\r\n${JSON.stringify(value)}\r\n---`;
    async function* parts() {
      yield `\r\n---${part(result.initialResult)}`;
      for await (const later of result.subsequentResults) yield part(later);
      yield '--\r\n';
    }
    return new Response(bytesOf(parts()), { headers: { 'content-type': 'multipart/mixed; boundary="-"' } });
  }

  async function answer(incoming, url: URL) {
    const { method, headers } = incoming;
    const bytes = await buffer(incoming);
    const request = new Request(url, { method, headers, body: bytes.length ? bytes : undefined });
    const body = method === 'GET' ? Object.fromEntries(url.searchParams) : parseIfJson(bytes.toString());
    if (method !== 'OPTIONS')
      server.requests.push({ method, headers: request.headers, body, bytes: bytes.length });
    const response =
      (await server.intercept?.(body, request)) ??
      (/subscriptionSpec/.test(headers.accept)
        ? multipartSubscription(body)
        : apollo
          ? askApollo(request, body)
          : kind === 'graphql-js' && isDeferred(body)
            ? deferWithIds(body)
            : yoga.fetch(url, { method, headers, body: bytes.length ? bytes : undefined }));
    return response;
  }

  const http = createServer(async (incoming, outgoing) => {
    if (server.down) return outgoing.destroy();
    const url = new URL(incoming.url, server.url);
    if (url.pathname !== '/graphql') {
      const type = url.pathname.endsWith('.js') ? 'text/javascript' : 'text/html';
      return outgoing
        .writeHead(200, { 'content-type': type, connection: 'close' })
        .end(server.files[url.pathname]);
    }
    try {
      const response = await answer(incoming, url);
      // A browser silently resends a request whose reused connection is cut, so none is reused.
      outgoing.writeHead(response.status, {
        ...Object.fromEntries(response.headers),
        ...server.headers,
        connection: 'close',
        ...chunked(response),
      });
      await pipeline(response.body ?? [], outgoing);
    } catch {
      outgoing.destroy();
    }
  });
  const sockets = new WebSocketServer({ server: http, path: '/graphql', verifyClient: () => !server.down });
  serveSockets(
    {
      schema,
      onConnect: ({ connectionParams }) => void server.connections.push(connectionParams),
      onSubscribe: (_, __, payload) => server.onSubscribe?.(payload),
    },
    sockets,
  );
  await once(http.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(http.address() as AddressInfo).port}`;

  const server = {
    url,
    endpoint: `${url}/graphql`,
    books,
    sockets,
    files: {} as Record<string, string>,
    /** Added to every GraphQL response. */
    headers: {} as Record<string, string>,
    requests: [] as { method: string; headers: Headers; body: any; bytes: number }[],
    /** The `connectionParams` of each WebSocket. */
    connections: [] as unknown[],
    /** How many subscriptions are open, and how many there have been. */
    subscribers: 0,
    subscriptions: 0,
    down: false,
    deniesIds: false,
    /** May answer in the server's place. */
    intercept: undefined as
      | ((body, request: Request) => Response | undefined | Promise<Response | undefined>)
      | undefined,
    onSubscribe: undefined as ((payload) => Error[] | undefined) | undefined,
    forgetHashes: () => hashes.clear(),
    /** Holds deferred work back until the returned function is called. */
    hold() {
      gate = Promise.withResolvers();
      return gate.resolve;
    },
    publish: (id, title) => events.publish('renamed', { ...change(id, { title }) }),
    endSubscriptions: () => events.publish('renamed', 'end'),
    /** Cuts every open connection. */
    cut() {
      http.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
    },
  };
  onTestFinished(async () => {
    const closed = new Promise((resolve) => http.close(resolve));
    server.cut();
    await closed;
  });
  return server;
}

const isDeferred = (body) => /@(defer|stream)/.test(body?.query);

const bytesOf = (texts: AsyncIterable<string>) =>
  ReadableStream.from(texts).pipeThrough(new TextEncoderStream());

/** Without a length or chunks, a cut connection would look like the body's end. */
const chunked = ({ headers, body }: Response) =>
  !body || headers.has('content-length') ? {} : { 'transfer-encoding': 'chunked' };

function parseIfJson(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

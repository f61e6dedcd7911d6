/** Apollo Server with the one graphql that gives it `incrementalSpec=v0.2`, and so without the legacy format. */

import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { createClient, incrementalDelivery } from 'gqlbox/client';
import { createCache } from 'gqlbox/core';

let likes = 0;
const server = new ApolloServer({
  typeDefs: `
    directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD | INLINE_FRAGMENT
    type Book { title: String, likes: Int }
    type Query { book: Book }
    type Mutation { like: Book }`,
  resolvers: {
    Query: { book: () => ({ title: 'Emma', likes }) },
    Mutation: { like: () => ({ title: 'Emma', likes: ++likes }) },
  },
});
const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } });
const newClient = () => createClient({ url, cache: createCache(), interceptors: [incrementalDelivery()] });
const results = [
  await newClient().mutate('mutation { like { title ... @defer { likes } } }'),
  await newClient().query('{ book { title ... @defer { likes } } }'),
];
console.log(JSON.stringify(results.map(({ data, error }) => data ?? error.message)));
await server.stop();

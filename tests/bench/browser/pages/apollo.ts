/** Apollo Client. It persists as `extract()` in JSON, in one IndexedDB value, and starts with `restore()`. */

import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { openDB } from 'idb';
import { DOCUMENTS } from '../../world/documents.js';
import { expose } from './app.js';

const cache = new InMemoryCache({ possibleTypes: { FeedItem: ['Post', 'Photo'] } });
const client = new ApolloClient({ cache, link: new HttpLink({ uri: '/graphql' }) });
const database = OPTIONS.persists && openDB('apollo', 1, { upgrade: (db) => db.createObjectStore('cache') });

async function restore() {
  const text = await (await database).get('cache', 0);
  if (text) cache.restore(JSON.parse(text));
}

async function persist() {
  if (database) await (await database).put('cache', JSON.stringify(cache.extract()), 0);
}

const restored = database && restore();

expose({
  settle: persist,
  async query({ operationName, variables }) {
    await restored;
    return (await client.query({ query: gql(DOCUMENTS[operationName]), variables })).data;
  },
  async mutate({ operationName, variables }) {
    const { data } = await client.mutate({ mutation: gql(DOCUMENTS[operationName]), variables });
    await persist();
    return data;
  },
});

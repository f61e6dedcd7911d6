/** urql with Graphcache, which persists through its offline exchange and its default storage. */

import { Client, fetchExchange, gql } from '@urql/core';
import { cacheExchange, offlineExchange } from '@urql/exchange-graphcache';
import { makeDefaultStorage } from '@urql/exchange-graphcache/default-storage';
import { DOCUMENTS } from '../../world/documents.js';
import { expose } from './app.js';

const hydrated = Promise.withResolvers<void>();
let written: Promise<unknown>;

function persistentExchange() {
  const storage = makeDefaultStorage({ onCacheHydrated: hydrated.resolve });
  return offlineExchange({
    storage: {
      ...storage,
      writeData(entries) {
        // It rewrites everything after a mere read too. Sparing it that keeps it from slowing the next sample.
        if (Object.keys(entries).length > 0) written = storage.writeData(entries);
        return written;
      },
    },
  });
}

const exchanges = [OPTIONS.persists ? persistentExchange() : cacheExchange({}), fetchExchange];
const client = new Client({ url: '/graphql', exchanges, preferGetMethod: false });
const documents = {};

function documentOf(name: string) {
  documents[name] ??= gql(DOCUMENTS[name]);
  return documents[name];
}

/** It starts to persist from a timer that it set during the write. */
const settle = () => new Promise((resolve) => setTimeout(resolve)).then(() => written).then(() => {});

expose({
  settle,
  async query({ operationName, variables }) {
    if (OPTIONS.persists) await hydrated.promise;
    return (await client.query(documentOf(operationName), variables)).data;
  },
  async mutate({ operationName, variables }) {
    const { data } = await client.mutation(documentOf(operationName), variables);
    await settle();
    return data;
  },
});

/** The table of protocols, with the core in the same process as the clients. */

import { createClient } from '../../client/index.js';
import { batching, createCache, memoryStore, persistedQueries } from '../../core/index.js';
import { createClients } from '../support/protocols/clients.js';
import { testProtocols } from '../support/protocols/matrix.js';
import { testOwnClient } from '../support/protocols/own-client.js';

const interceptors = { persistedQueries, batching: () => batching({ size: 3, interval: 60_000 }) };

testProtocols(async (server, { manifest, outgoing = [] }) => {
  const store = memoryStore();
  const start = () =>
    createCache({
      store,
      manifest,
      defaultFetchPolicy: 'cache-first',
      interceptors: outgoing.map((name) => interceptors[name]()),
    });
  let cache = start();
  const clients = createClients(server.endpoint, (...args) => cache.handle(new Request(...args)));
  return {
    call: async (name, ...args) => clients[name](...args),
    settle: () => cache.idle(),
    async restart() {
      await cache.idle();
      cache = start();
    },
  };
});

testOwnClient(async (server, config) =>
  createClient({ url: server.endpoint, fetchPolicy: 'cache-first', cache: createCache(), ...config }),
);

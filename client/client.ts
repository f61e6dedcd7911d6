/** `createClient`: queries, mutations, watches and the store, over one endpoint. */

import { ignore } from './link.js';
import { coded } from './result.js';
import { createSession, SESSION } from './session.js';
import { createStore } from './store.js';
import type { Client, ClientOptions, QueryOptions, Untyped } from './types.js';
import { createWatch } from './watch.js';

export function createClient(config: ClientOptions): Client {
  const session = createSession(config);
  const { maxAge, maxStale, networkTimeout, fetchPolicy = 'cache-first' } = config;
  const withDefaults = <Options extends QueryOptions<unknown>>(options?: Options) => ({
    maxAge,
    maxStale,
    networkTimeout,
    ...(options as Untyped),
    fetchPolicy: options?.fetchPolicy ?? fetchPolicy,
  });

  const client: Client = {
    async query(document, given) {
      const options = withDefaults(given);
      const result: Untyped = await session.request(document, { ...options, layers: true });
      if (result.exception && options.fetchPolicy === 'cache-first') {
        result.suppressed = coded('CACHE_MISS', 'The cache had no answer.');
      }
      if (options.partial && !result.data) {
        result.partial = await client.store.readOperation(document, options).catch(ignore);
      }
      return result;
    },
    mutate: (document, options) =>
      session.request(document, {
        ...options,
        kind: 'mutation',
        fetchPolicy: (options?.fetchPolicy ?? fetchPolicy) === 'no-cache' ? 'no-cache' : undefined,
      }) as Untyped,
    watch: (document, options, listener) => createWatch(session, document, withDefaults(options), listener),
    store: createStore(session),
    async setScope(name) {
      await session.deliver('setScope', { name });
      // With a cache, watches learn it from their next read, and only if the name is new.
      if (!(await session.confirmed())) session.announce({ depth: 0, cause: 'user' });
    },
    logout: () =>
      session
        .deliver('logout', session.caller())
        .finally(() => session.announce({ depth: 0, cause: 'user' })),
  };
  return Object.assign(client, { [SESSION]: session });
}

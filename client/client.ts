/** `createClient`: queries, mutations, watches and the store, over one endpoint. */

import { ignore } from './link.js';
import { createSession, SESSION } from './session.js';
import { createStore } from './store.js';
import type { Client, ClientOptions, RequestOptions, Untyped } from './types.js';
import { createWatch } from './watch.js';

export function createClient(config: ClientOptions): Client {
  const session = createSession({ ...config });
  const { request, deliver, announce } = session;
  const store = createStore(session);
  const { maxAge, maxStale, networkTimeout, fetchPolicy = 'cache-first' } = config;
  const withDefaults = (options?: RequestOptions<unknown>): Untyped => ({
    maxAge,
    maxStale,
    networkTimeout,
    ...options,
    fetchPolicy: options?.fetchPolicy ?? fetchPolicy,
  });
  const userChanged = () => announce({ depth: 0, cause: 'user' });

  const client: Client & { [SESSION]: unknown } = {
    [SESSION]: session,
    store,
    async query(document, options) {
      const result: Untyped = await request(document, { optimistic: true, ...withDefaults(options) });
      if (options?.partial && !result.data) {
        result.partial = await store.readOperation(document, options).catch(ignore);
      }
      return result;
    },
    mutate: (document, options): Untyped =>
      request(document, {
        ...options,
        kind: 'mutation',
        fetchPolicy: withDefaults(options).fetchPolicy === 'no-cache' ? 'no-cache' : undefined,
      }),
    watch: (document, options, listener) => createWatch(session, document, withDefaults(options), listener),
    async setScope(name) {
      await deliver('setScope', { name });
      // With a cache, watches learn it from their next read, and only if the name is new.
      if (!(await session.confirmed())) userChanged();
    },
    logout: () => deliver('logout', session.caller()).finally(userChanged),
  };
  return client;
}

/** `createClient`: queries, mutations, watches and the store, over one endpoint. */

import { ignore } from './link.js';
import type { NamedSession } from './outbox/connection.js';
import { createSession, SESSION } from './session.js';
import { createStore } from './store.js';
import type { Client, ClientOptions, RequestOptions, Untyped } from './types.js';
import { createWatch } from './watch.js';

export function createClient(config: ClientOptions): Client {
  const session: NamedSession = createSession({ ...config });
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
  /** Where there is a cache, watches learn of the change from it. */
  const changeUser = (delivery: Promise<void>) =>
    delivery.finally(async () => (await session.confirmed()) || announce({ depth: 0, cause: 'user' }));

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
    setScope(name) {
      session.named = { name };
      return changeUser(deliver('setScope', { name }));
    },
    async logout(options?: object): Promise<Untyped> {
      session.named = {};
      const call = session.caller().then((call) => ({ ...call, ...options }));
      await changeUser(deliver('logout', call));
      return session.send('outbox' as 'usage', await call).catch(ignore);
    },
  };
  return client;
}

/** `createClient`: queries, mutations, watches and the store, over one endpoint. */

import type { Document } from './document.js';
import { withRealIds } from './real-ids.js';
import { failure, type Result, type Untyped } from './result.js';
import { createStore } from './store.js';
import { ignore } from './transport/link.js';
import { createSession, hintsOf, noOutbox, SESSION } from './transport/session.js';
import type { Client, ClientOptions, MutateOptions, RequestOptions } from './types.js';
import { createMemory } from './watch/memory.js';
import { createWatch } from './watch/watch.js';

export function createClient(config: ClientOptions): Client {
  const session = createSession(config);
  const memory = createMemory(session);
  const store = createStore(session, memory);
  const withDefaults = (options?: RequestOptions<unknown>): Untyped => ({
    ...hintsOf(config),
    ...options,
    fetchPolicy: options?.fetchPolicy ?? config.fetchPolicy ?? 'cache-first',
  });
  /** Where there is a cache, watches learn of the change from it. */
  const changeUser = (op: 'setScope' | 'logout', args: Untyped) => {
    session.named = args;
    const delivered = session.deliver(op, args);
    // The page's memory shows nothing until it has been read again, for the new user.
    session.announce({ depth: 1 });
    return delivered.finally(
      async () => (await session.confirmed()) || session.announce({ depth: 0, cause: 'user' }),
    );
  };

  async function mutate(document: Document, options: MutateOptions = {}): Promise<Result> {
    if (options.offline) return session.queue?.mutate(document, options) ?? failure(noOutbox());
    return session
      .request(document, {
        ...(session.withUploads?.(options) ?? options),
        kind: 'mutation',
        fetchPolicy: withDefaults(options).fetchPolicy === 'no-cache' ? 'no-cache' : undefined,
      })
      .finally(session.catchUp);
  }

  const client: Client & { [SESSION]: unknown } = {
    [SESSION]: session,
    store,
    async query(document, options) {
      const all = withDefaults(options);
      const result: Untyped = await session.request(document, { optimistic: true, ...all });
      if (result.stored) memory.remember(document, all);
      if (options?.partial && !result.data) {
        result.partial = await store.readOperation(document, options).catch(ignore);
      }
      return result;
    },
    mutate: withRealIds(session, mutate) as Client['mutate'],
    peek: (document, options): Untyped => memory.peek(document, withDefaults(options)),
    watch: (document, options, listener) => createWatch(memory, document, withDefaults(options), listener),
    close() {
      memory.close();
      session.close();
    },
    setScope: (name) => changeUser('setScope', { name }),
    logout: (options?: Untyped): Untyped =>
      changeUser('logout', session.caller()).then(() => session.send('outbox', options).catch(ignore)),
  };
  return client;
}

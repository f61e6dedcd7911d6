/** `createClient`: queries, mutations, watches and the store, over one endpoint. */

import { MUTATED } from '../core/wire/index.js';
import { nameUser } from './change-user.js';
import type { Document } from './document.js';
import { withRealIds } from './real-ids.js';
import { failure, type Result, type Untyped } from './result.js';
import { createStore } from './store.js';
import { ignore } from './transport/link.js';
import { createSession, hintsOf, noOutbox, SESSION, type Session } from './transport/session.js';
import type { Client, ClientOptions, MutateOptions, RequestOptions } from './types.js';
import { createMemory } from './watch/memory.js';
import { createWatch } from './watch/watch.js';

export const createClient = (config: ClientOptions): Client => clientOver(createSession(config));

export function clientOver(session: Session): Client {
  const { config } = session;
  const memory = createMemory(session);
  const store = createStore(session, memory);
  /** An option that is `undefined` is one that was not given. */
  const withDefaults = (options: RequestOptions<unknown> = {}): Untyped =>
    Object.fromEntries(
      [{ ...hintsOf(config), fetchPolicy: config.fetchPolicy }, options]
        .flatMap(Object.entries)
        .filter(([, value]) => value !== undefined),
    );

  async function mutate(document: Document, options: MutateOptions = {}): Promise<Result> {
    if (options.offline && !session.isMismatched())
      return session.queue?.mutate(document, options) ?? failure(noOutbox());
    const result = await session.request(document, {
      ...(session.withUploads?.(options) ?? options),
      kind: 'mutation',
      fetchPolicy: withDefaults(options).fetchPolicy === 'no-cache' ? 'no-cache' : undefined,
    });
    // Where no cache has taken it in, nothing else would tell the watches.
    if (!result.stored) session.announce({ depth: 1, changed: Int32Array.of(MUTATED) });
    await session.catchUp();
    return result;
  }

  const client: Client & { [SESSION]: unknown } = {
    [SESSION]: session,
    store,
    async query(document, options) {
      const result: Untyped = await memory.query(document, withDefaults(options));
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
    setScope: (name) => nameUser(session, 'setScope', { name }),
    logout: (options?: Untyped): Untyped =>
      nameUser(session, 'logout', session.caller()).then(() => session.send('outbox', options).catch(ignore)),
  };
  return client;
}

/** `gqlbox/in-page`: the same core on the same IndexedDB, for a page that no service worker serves. */

import { openChannel } from '../../browser/channel.js';
import { collectIfDue } from '../../browser/collection.js';
import { indexedDbStore } from '../../browser/indexed-db/indexed-db-store.js';
import { type OutboxSettings, withOutbox } from '../../browser/outbox/outbox.js';
import { type CacheOptions, createCache } from '../../core/index.js';
import { type CacheHandle, CHANNEL, type Message, type Notice } from '../../core/wire/index.js';

export { indexedDbStore };

export interface InPageOptions extends CacheOptions {
  /** How queued mutations are sent. */
  readonly outbox?: OutboxSettings | undefined;
}

export interface InPageCache extends CacheHandle {
  /** Background refreshes and writes are done. */
  idle(): Promise<void>;
  /** Stops hearing other tabs, and lets go of the database unless `store` was given. */
  close(): Promise<void>;
}

/** Well after the page has loaded. */
const COLLECTION_DELAY_MS = 20_000;

/**
 * For `createClient({ cache })`. Give it the options that the service worker has. It serves only the clients that it
 * is passed to. Tabs see each other's writes, but do not share requests or optimistic results. It sees no navigations
 * and no other requests, so the only signs of a new cookie are a login mutation and a 401.
 */
export function inPageCache({ outbox: settings, ...options }: InPageOptions = {}): InPageCache {
  const ownStore = indexedDbStore();
  const { store = ownStore, now = Date.now } = options;
  const cache = createCache({ ...options, store });
  const outbox = withOutbox(cache, { ...options, outbox: settings });
  outbox.open();
  const listeners = new Set<(notice: Notice) => void>();
  const tell = (notice: Notice) => {
    for (const listener of [...listeners]) listener(notice);
  };
  // A channel does not hear itself, so each notice arrives once.
  const channel = openChannel(CHANNEL, tell);
  const unsubscribe = outbox.port.subscribe((notice) => {
    channel.post(notice);
    tell(notice);
  });
  // What a failed collection leaves is collected on a later visit.
  const collect = () => collectIfDue(cache.port, store, now()).catch(() => {});
  const timer = setTimeout(collect, COLLECTION_DELAY_MS);

  return {
    handle: outbox.handle,
    now,
    idle: () => cache.idle(),
    port: {
      // A page that is frozen in the middle of a read would block other tabs' writes, so the browser would drop it.
      send: ((message: Message) => {
        const away = message.op.startsWith('read') && channel.away();
        return away ? away.then(() => outbox.port.send(message)) : outbox.port.send(message);
      }) as CacheHandle['port']['send'],
      subscribe(listener) {
        listeners.add(listener);
        return () => void listeners.delete(listener);
      },
    },
    async close() {
      clearTimeout(timer);
      await outbox.close();
      await cache.idle();
      unsubscribe();
      channel.close();
      if (store === ownStore) await ownStore.close();
    },
  };
}

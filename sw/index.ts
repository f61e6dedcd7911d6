/** `gqlbox/sw`: the cache in a service worker, stored in IndexedDB. */

export type { Endpoint } from './endpoints.js';
export { type GraphqlHandler, graphqlHandler, type InstallOptions, installCache } from './install.js';
export type { Answer, Classify, Verdict } from './outbox/attempt.js';
export type { OutboxSettings } from './outbox/outbox.js';
export type { FetchPlugin } from './plugins.js';
export type { HandlerOptions } from './service.js';
export type { IndexedDbStore, IndexedDbStoreOptions } from './store/indexed-db-store.js';
export { indexedDbStore } from './workbox-store.js';

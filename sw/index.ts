/** `gqlbox/sw`: the cache in a service worker, stored in IndexedDB. */

export type { IndexedDbStore, IndexedDbStoreOptions } from '../browser/indexed-db/indexed-db-store.js';
export type { OutboxSettings } from '../browser/outbox/outbox.js';
export type { Answer, Classify, Verdict } from '../browser/outbox/verdict.js';
export type { Endpoint } from './endpoints.js';
export type { InstallOptions } from './listen.js';
export type { FetchPlugin } from './plugins.js';
export { type GraphqlHandler, graphqlHandler, installCache } from './presets.js';
export type { HandlerOptions } from './service.js';
export { indexedDbStore } from './workbox-store.js';

/** `gqlbox/client`: the page's side of the cache. What an app does not import is left out of its bundle. */

export type {
  EntityKey,
  FetchPolicy,
  Interceptor,
  InterceptorContext,
  Update,
} from '../core/wire/index.js';
export { changeUser } from './change-user.js';
export { createClient } from './client.js';
export type { Document } from './document.js';
export { type Updater, updateFragment, updateOperation } from './modify.js';
export { createOutbox } from './outbox/outbox.js';
export type { Outbox, OutboxEntry, OutboxOptions, QueueOptions } from './outbox/types.js';
export { dataOrThrow, type Exception, errorAt, type GraphqlFailure, type Result } from './result.js';
export { hydrate } from './ssr/hydrate.js';
export { dehydrate, preload } from './ssr/preload.js';
export { createTokenClient, type TokenClientOptions } from './token/client.js';
export { incrementalDelivery } from './transport/incremental.js';
export {
  failFastIfOffline,
  type NetworkMonitor,
  type RetryOptions,
  refreshOnReconnect,
  retryOnError,
} from './transport/network.js';
export { type Registered, type RegisterOptions, registerServiceWorker } from './transport/worker.js';
export type {
  Client,
  ClientOptions,
  ClientStore,
  MutateOptions,
  QueryOptions,
  Watch,
  WatchOptions,
} from './types.js';
export {
  cacheStatus,
  collectGarbage,
  evictResponse,
  isReadyOffline,
  prefetch,
  setPassThrough,
  unpin,
} from './upkeep.js';
export { enableUploads } from './uploads/uploads.js';

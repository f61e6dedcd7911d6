/** `gqlbox/core`: the cache itself. A `Request` goes in, and a `Response` comes out. */

export { type Cache, createCache } from './cache.js';
export { type JwtScopeOptions, jwtScope } from './decode/jwt-scope.js';
export { GqlboxError } from './error.js';
export type { CacheOptions, OperationPolicy } from './options.js';
export type { CompiledSchema } from './policy/compiled-schema.js';
export type { FieldPolicy, MergeContext, Pagination, Policies, TypePolicy } from './policy/policies.js';
export type { Manifest } from './protocols/manifest.js';
export { type MemoryStoreOptions, memoryStore } from './store/memory-store.js';
export type { Store } from './store/store.js';
export { type BatchingOptions, batching } from './upstream/batching.js';
export { type PersistedQueriesOptions, persistedQueries } from './upstream/persisted-queries.js';
export type { CacheEvent, EntityKey, FetchPolicy, Interceptor, Miss, Update } from './wire/index.js';

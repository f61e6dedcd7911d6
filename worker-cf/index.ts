/** `gqlbox/worker-cf`: the cache as a Cloudflare Worker on KV, in front of one GraphQL endpoint. */

export type { WorkerEnv } from './invocation.js';
export type { CorsOptions, Invalidation, InvalidationRules, WorkerOptions } from './options.js';
export { createWorker, type EdgeWorker } from './worker.js';

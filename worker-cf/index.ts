/** `gqlbox/worker-cf`: the cache as a Cloudflare Worker on KV, in front of one GraphQL endpoint. */

export type { CorsOptions, Invalidation, InvalidationRules, WorkerOptions } from './options.js';
export { createWorker, type EdgeWorker, type WorkerEnv } from './worker.js';

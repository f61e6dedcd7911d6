/** The worker's routes: the GraphQL endpoint, and `/purge`. */

import { preflight, withCors } from './http/cors.js';
import { answerGraphql } from './http/graphql.js';
import { refusal } from './http/refusal.js';
import { purge } from './invalidate/purge.js';
import { Isolate } from './isolate.js';
import type { KvNamespace } from './kv/namespace.js';
import { configureEdge, type WorkerOptions } from './options.js';
import { type Lifecycle, Visit } from './visit.js';

export interface WorkerEnv {
  readonly GQLBOX_KV?: KvNamespace | undefined;
  /** Without it, there is no `/purge`. */
  readonly GQLBOX_PURGE_TOKEN?: string | undefined;
}

export interface EdgeWorker {
  fetch(request: Request, env: WorkerEnv, context: Lifecycle): Promise<Response>;
}

/** Throws if an option, the schema or a policy is at fault. */
export function createWorker(options: WorkerOptions): EdgeWorker {
  const isolate = new Isolate(configureEdge(options));
  const { path = '/graphql', cors } = isolate.config;

  async function serveGraphql(visit: Visit, request: Request): Promise<Response> {
    if (!cors) return answerGraphql(visit, request);
    return preflight(cors, request) ?? withCors(cors, request, await answerGraphql(visit, request));
  }

  return {
    async fetch(request, env, context) {
      const visit = new Visit(isolate, env.GQLBOX_KV, context);
      const { pathname } = new URL(request.url);
      const token = pathname === '/purge' ? env.GQLBOX_PURGE_TOKEN : undefined;
      const route = pathname === path ? 'graphql' : token ? 'purge' : 'other';
      let response: Response;
      if (route === 'graphql') response = await serveGraphql(visit, request);
      else if (token) response = await purge(visit, request, token);
      else response = refusal(404, 'NOT_FOUND', `This worker serves ${path}.`);
      visit.end(request.method, route, response);
      return response;
    },
  };
}

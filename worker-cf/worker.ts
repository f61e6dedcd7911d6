/** The worker's routes: the GraphQL endpoint, and `/purge`. */

import { suggest } from '../core/features/policies/faults.js';
import { MARKER_PARAM } from '../core/http/origin/marker.js';
import { preflight, withCors } from './http/cors.js';
import { answerGraphql } from './http/graphql.js';
import { refusal } from './http/refusal.js';
import { purge } from './invalidate/purge.js';
import { Invocation, type WorkerContext, type WorkerEnv } from './invocation.js';
import { Isolate } from './isolate.js';
import { configureEdge, type WorkerOptions } from './options.js';
import { OPTION_NAMES } from './variables.js';

export interface EdgeWorker {
  fetch(request: Request, env: WorkerEnv, context: WorkerContext): Promise<Response>;
}

/** Throws if an option, the schema or a policy is at fault. */
export function createWorker(options: WorkerOptions): EdgeWorker {
  const isolate = new Isolate(configureEdge(options));
  const { path = '/graphql', cors } = isolate.config;
  for (const name of Object.keys(options).filter((name) => !OPTION_NAMES.includes(name))) {
    const message = `createWorker has no option named ${name}, and ignores it.${suggest(name, OPTION_NAMES)}`;
    isolate.warnings.push({ type: 'warning', code: 'unknown-option', message });
  }

  async function serveGraphql(invocation: Invocation, request: Request): Promise<Response> {
    if (!cors) return answerGraphql(invocation, request);
    return preflight(cors, request) ?? withCors(cors, request, await answerGraphql(invocation, request));
  }

  return {
    async fetch(request, env, context) {
      const url = new URL(request.url);
      const { pathname } = url;
      const marker = (url.search && Number(url.searchParams.get(MARKER_PARAM))) || 0;
      const invocation = new Invocation(isolate, env, context, marker);
      const token = pathname === '/purge' ? env.GQLBOX_PURGE_TOKEN : undefined;
      const route = pathname === path ? 'graphql' : token ? 'purge' : 'other';
      let response: Response;
      if (route === 'graphql') response = await serveGraphql(invocation, request);
      else if (token) response = await purge(invocation, request, token);
      else response = refusal(404, 'NOT_FOUND', `This worker serves ${path}.`);
      invocation.setMarker(response.headers);
      invocation.end(request.method, route, response);
      return response;
    },
  };
}

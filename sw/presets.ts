/** The presets, with every feature: as all of a service worker, or as a route's handler. */

import { mayBeOperation } from './endpoints.js';
import { asksForEvents, isMutation } from './event-streams.js';
import type { InstallOptions } from './listen.js';
import { answerFetch, takeOver } from './listen.js';
import { serviceFor } from './registry.js';
import type { HandlerOptions } from './service.js';

export type GraphqlHandler = (call: { request: Request; event: ExtendableEvent }) => Promise<Response>;

/**
 * A handler for Workbox's `registerRoute`. Call it as the worker starts, since it also listens for messages.
 * Different options make separate databases, so give all routes of one endpoint the same ones.
 */
export function graphqlHandler(options: HandlerOptions = {}): GraphqlHandler {
  const service = serviceFor(options);
  return async ({ request, event }) =>
    mayBeOperation(request) || (asksForEvents(request) && (await isMutation(request)))
      ? answerFetch(service, request, event)
      : fetch(request);
}

/** Caches the endpoints for every page in the worker's scope, from the first visit on. */
export function installCache(options: InstallOptions): void {
  takeOver(options, serviceFor);
}

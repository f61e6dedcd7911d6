/** The worker's lifecycle and its fetch events. */

import { clientsClaim } from 'workbox-core/clientsClaim.js';
import type { Endpoint } from './endpoints.js';
import { matchEndpoints, mayBeOperation } from './endpoints.js';
import { asksForEvents, canHandBack, handBack, invalidateRepeatedly, isMutation } from './event-streams.js';
import { noteOperation } from './lookout.js';
import type { HandlerOptions, Service } from './service.js';

declare const self: ServiceWorkerGlobalScope;

export interface InstallOptions extends HandlerOptions {
  /** The GraphQL endpoints. All other requests are left alone. */
  readonly endpoints: readonly Endpoint[];
  /** `false` leaves a new worker waiting until the old one's tabs have closed. */
  readonly skipWaiting?: boolean | undefined;
}

export function answerFetch(
  { handle, during }: Service,
  request: Request,
  event: ExtendableEvent,
): Promise<Response> {
  // Only Chromium, which alone has `userAgentData`, hands a request over again. Elsewhere a repeat is the app's own.
  const page = (event as Partial<FetchEvent>).clientId || undefined;
  noteOperation(request);
  return during(event, () =>
    handle(request, { page, clientId: 'userAgentData' in navigator ? page : undefined }),
  );
}

/** Serves the endpoints for every page in the worker's scope, from the first visit on. */
export function takeOver(options: InstallOptions, serviceFor: (options: HandlerOptions) => Service): void {
  const matches = matchEndpoints(options?.endpoints);
  const { skipWaiting = true, ...handlerOptions } = options;
  const service = serviceFor(handlerOptions);
  if (skipWaiting) self.addEventListener('install', () => self.skipWaiting());
  clientsClaim();
  self.addEventListener('fetch', (event) => {
    const { request } = event;
    if (!matches(new URL(request.url))) return;
    const answer = () => answerFetch(service, request, event);
    if (mayBeOperation(request)) return event.respondWith(answer());
    if (!asksForEvents(request)) return;
    const mutates = isMutation(request);
    if (canHandBack(request))
      event.respondWith(mutates.then((does) => (does ? answer() : handBack(request))));
    else service.during(event, async () => (await mutates) && invalidateRepeatedly(service.port, request));
  });
}

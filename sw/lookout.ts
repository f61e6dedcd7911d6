/** Shows the core the requests that pass the worker by, since any of them may change the cookie. */

import type { Lookout } from '../core/graph/user/lookout.js';
import { sleep } from '../core/support/timeout.js';
import type { UrlTest } from './endpoints.js';

declare const self: ServiceWorkerGlobalScope;

const operations = new WeakSet<Request>();

/** For a request that a core answers. */
export const noteOperation = (request: Request): void => void operations.add(request);

/** It answers nothing. A listener that was added earlier hides the requests that it answers. */
export function watchRequests(see: Lookout['see'], matches: UrlTest | undefined): void {
  self.addEventListener('fetch', (event) => {
    const { request, clientId, resultingClientId } = event;
    const isNavigation = request.mode === 'navigate';
    const page = (isNavigation ? resultingClientId : clientId) || undefined;
    const url = new URL(request.url);
    const look = () => {
      const isGraphql = operations.has(request) || matches?.(url) || /\/(graphql|gql)\b/i.test(url.pathname);
      return see({ page, request: isGraphql && !isNavigation ? undefined : request });
    };
    // Without `endpoints`, only the app's router knows what is GraphQL, and it has yet to run.
    const work = matches || isNavigation || request.method === 'GET' ? look() : sleep(0).then(look);
    if (work) event.waitUntil(work);
  });
}

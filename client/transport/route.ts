/**
 * Gets requests to the service worker. After a new worker has taken over, Chromium may send a page's fetches
 * past it although `controller` is set. Messages still arrive, so from then on requests go by message.
 */

import {
  type InterceptorContext,
  type RelayedRequest,
  type RelayedResponse,
  WORKER_HEADER,
} from '../../core/wire/index.js';
import { ignore, type Link } from './link.js';
import { copyOf } from './requests.js';
import { workerContainer } from './worker.js';

/** Rejects as `fetch` does. `staged` names a mutation's optimistic layer. */
export type Route = (
  request: Request,
  kind: InterceptorContext['kind'],
  staged?: string,
) => Promise<Response>;

const isMarked = (response: Response) => response.headers.has(WORKER_HEADER);

export function createRoute(url: string, link: Link): Route {
  const container = workerContainer();
  let worker = container?.controller;
  let skips = Promise.resolve(false);

  /** The worker answers this without the network. To an origin it is a harmless query. */
  function probe() {
    const headers = { 'content-type': 'application/json', [WORKER_HEADER]: '1' };
    skips = fetch(url, { method: 'POST', headers, body: '{"query":"{__typename}"}' }).then(
      (response) => !isMarked(response),
      () => true,
    );
    return skips;
  }

  async function relay(request: Request) {
    const { url, method, headers, credentials } = request;
    const body = method === 'GET' ? null : await request.arrayBuffer();
    const message: RelayedRequest = { url, method, headers: [...headers], credentials, body };
    const reply = (await link.send('relay', message)) as RelayedResponse;
    return new Response(reply.body, reply);
  }

  return async (request, kind, staged) => {
    // Asked ahead, since another origin refuses a request whose hints no worker has taken off.
    if (worker && worker !== container?.controller) probe();
    worker = container?.controller;
    if (await skips) return relay(request);

    // It may have to be sent again.
    const answer = fetch(copyOf(request));
    if ((await answer.then(isMarked, ignore)) || !(await probe())) return answer;
    if (kind === 'query') return relay(request);
    // It may have run unseen. Its result is not written: the cache knows neither its order nor its user.
    const { headers, credentials } = request;
    const updates = [{ invalidate: {} }];
    await link
      .deliver('update', { url: request.url, headers: [...headers], credentials, updates })
      .catch(ignore);
    if (staged) await link.send('unstage', { id: staged }).catch(ignore);
    return answer;
  };
}

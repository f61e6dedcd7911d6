/**
 * On a first visit, queries go past the worker, which is still downloading. Once it controls the page they are asked
 * again, so that they are there offline. Their answers cannot be handed over: the worker did not see whose they were.
 */

import { within } from '../../core/support/timeout.js';
import { HINTS_HEADER, type Hints, type InterceptorContext, WORKER_HEADER } from '../../core/wire/index.js';
import { ignore, type Link } from './link.js';
import type { Route } from './route.js';
import { workerContainer } from './worker.js';

const MAX_QUERIES = 100;
/** In seconds. What a watch has fetched again by itself is not asked a third time. */
const MAX_AGE = 60;

/** The worker may still be fetching the app's files, or its script. */
const INSTALL_MS = 60_000;
const REGISTER_MS = 2000;

/** For what cannot be done without the worker: waits for one that is on its way. */
export async function firstWorker(container: ServiceWorkerContainer | undefined): Promise<void> {
  if (!container || container.controller || (await within(container.ready, REGISTER_MS))) return;
  if (await container.getRegistration().catch(ignore)) await within(container.ready, INSTALL_MS);
}

type Kind = InterceptorContext['kind'];

export interface FirstVisit {
  /**
   * Sends a request that no worker is known to take. Without `hints`, its answer must not be stored. `watching` ends
   * with the watch that made it, which until then asks again by itself.
   */
  fetch(request: Request, kind: Kind, hints: Hints | false, watching?: AbortSignal): Promise<Response>;
}

export function createFirstVisit(link: Link, route: Route, userOf: () => unknown): FirstVisit {
  const container = workerContainer();
  const queries = new Map<string, () => Promise<unknown>>();

  async function askAgain() {
    if (!(await link.confirmed())) return;
    for (const [key, ask] of queries) if (queries.delete(key)) await ask().catch(ignore);
  }

  async function remember(request: Request, kind: Kind, hints: Hints | false, watching?: AbortSignal) {
    const { url, method, headers, credentials } = request;
    const user = userOf();
    const body = await request.text();
    if (kind !== 'query' && /(log|sign).?o(ut|ff)/i.test(body)) queries.clear();
    // A query with a password may log in.
    if (kind !== 'query' || !hints || /password/i.test(url + body)) return;
    const key = url + body + [...headers];
    queries.delete(key);
    queries.set(key, async () => {
      if (userOf() !== user || watching?.aborted === false) return;
      const again = new Request(url, { method, headers, credentials, body: body || null });
      again.headers.set(HINTS_HEADER, JSON.stringify({ ...hints, maxAge: MAX_AGE, purpose: 'first-visit' }));
      await (await route(again, kind)).arrayBuffer();
    });
    if (queries.size > MAX_QUERIES) queries.delete(queries.keys().next().value as string);
    container?.addEventListener('controllerchange', askAgain);
    // It may have taken control since this request was sent.
    if (container?.controller) askAgain();
  }

  /** A worker that arrived meanwhile may hold answers from before this mutation, which may also have been a login. */
  async function reportUnseen({ url, headers, credentials }: Request) {
    const caller = { url, headers: [...headers], credentials };
    if (!(await container?.getRegistration())?.active) return;
    await link.send('user', { ...caller, ask: 'refused' });
    await link.send('update', { ...caller, updates: [{ invalidate: {} }] });
    link.announce({ depth: 0, cause: 'reconnect' });
  }

  return {
    async fetch(request, kind, hints, watching) {
      const isUpload = request.headers.get('content-type')?.startsWith('multipart');
      if (container && !isUpload) remember(request.clone(), kind, hints, watching).catch(ignore);
      let response: Response | undefined;
      try {
        response = await fetch(request);
        return response;
      } finally {
        if (kind !== 'query' && !response?.headers.has(WORKER_HEADER)) reportUnseen(request).catch(ignore);
      }
    },
  };
}

/** A browser does not tell its worker that a page has aborted a request, so gqlbox's client says so by message. */

import { parseObject } from '../core/support/exact-json.js';
import { Lru } from '../core/support/lru.js';
import { ensure } from '../core/support/maps.js';
import { HINTS_HEADER } from '../core/wire/index.js';

declare const self: ServiceWorkerGlobalScope;

const controllers = /* @__PURE__ */ new Lru<string, AbortController>();

/** The message may overtake its request. */
export const controllerOf = (id: string): AbortController =>
  ensure(controllers, id, () => new AbortController());

/** Whether the page has aborted the request, or has gone. */
export async function isAbandoned(page: string, { headers }: Request): Promise<boolean> {
  const id = parseObject(headers.get(HINTS_HEADER) ?? '')?.abortId;
  return (typeof id === 'string' && controllerOf(id).signal.aborted) || !(await self.clients.get(page));
}

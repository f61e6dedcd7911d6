/** A browser does not tell its worker that a page has aborted a request, so gqlbox's client says so by message. */

import { parseObject } from '../core/support/exact-json.js';
import { Lru } from '../core/support/lru.js';
import { ensure } from '../core/support/maps.js';
import { type CacheHandle, HINTS_HEADER } from '../core/wire/index.js';

declare const self: ServiceWorkerGlobalScope;

const controllers = /* @__PURE__ */ new Lru<string, AbortController>();

/** The message may overtake its request. */
export const controllerOf = (id: string): AbortController =>
  ensure(controllers, id, () => new AbortController());

/** It begins with the operation's kind. */
function abortIdOf({ headers }: Request): string | undefined {
  const hints = headers.get(HINTS_HEADER);
  const id = hints && parseObject(hints)?.abortId;
  return id ? `${id}` : undefined;
}

/** Whether the page has aborted the request, or has gone. */
export async function isAbandoned(page: string, request: Request): Promise<boolean> {
  const id = abortIdOf(request);
  return (id !== undefined && controllerOf(id).signal.aborted) || !(await self.clients.get(page));
}

/** A mutation ends at once, or a cancelled login would still set its cookie. A query's answer may serve others. */
export function withAborts(handle: CacheHandle['handle']): CacheHandle['handle'] {
  return (request, from) => {
    const id = abortIdOf(request);
    if (!id?.startsWith('mutation')) return handle(request, from);
    const { referrer, referrerPolicy } = request;
    return handle(new Request(request, { signal: controllerOf(id).signal, referrer, referrerPolicy }), from);
  };
}

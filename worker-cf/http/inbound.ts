/** Makes a stranger's request fit for a shared cache: the origin's URL, and only headers that are safe. */

import { MARKER_PARAM } from '../../core/http/origin/marker.js';
import { cacheDirectives, secondsOf } from '../../core/http/request/cache-control.js';
import { HINTS_HEADER, POLICY_HEADER } from '../../core/wire/index.js';
import type { EdgeConfig } from '../options.js';

/** Servers let these change a request's host, path or method, and so its answer, and no key holds them. */
const REROUTING =
  /^(host|forwarded|x-host|x-forwarded-(host|server|port|prefix|scheme)|x-(original|rewrite)-ur[il]|x-(http-)?method(-override)?)$/;
const HOP_BY_HOP = /^(connection|keep-alive|te|transfer-encoding|expect)$/;

/** The configured URL, with those of the caller's parameters that it does not set itself. */
export function originUrl({ origin }: EdgeConfig, request: Request): string {
  const url = new URL(origin);
  const given = new URL(request.url).search.slice(1).split('&');
  const isFree = (pair: string) =>
    [...new URLSearchParams(pair).keys()].some(
      (name) => name !== MARKER_PARAM && !url.searchParams.has(name),
    );
  url.search = [url.search.slice(1), ...given.filter(isFree)].filter(Boolean).join('&');
  return url.href;
}

export function forwardedHeaders({ dropHeaders = [] }: EdgeConfig, request: Request): Headers {
  const headers = new Headers(request.headers);
  for (const name of request.headers.keys()) {
    if (REROUTING.test(name) || HOP_BY_HOP.test(name)) headers.delete(name);
  }
  for (const name of dropHeaders) headers.delete(name);
  return headers;
}

/** Leaves no hint that could lengthen a lifetime, change what is stored, or skip the cache unasked. */
export function restrictHints(
  { allowBypass, normalize }: EdgeConfig,
  method: string,
  headers: Headers,
): void {
  const policy = headers.get(POLICY_HEADER)?.toLowerCase();
  const directives = cacheDirectives(headers);
  // `fetch` writes this for `cache: 'no-cache'`, by which a service worker gets past the browser's cache alone.
  if (method === 'GET' && headers.has('sec-fetch-mode') && headers.get('cache-control') === 'max-age=0')
    directives.clear();
  for (const name of [HINTS_HEADER, 'cache-control', 'pragma']) headers.delete(name);
  if (normalize === false) headers.set(HINTS_HEADER, '{"normalize":false}');
  if (!allowBypass) {
    if (policy !== 'cache-only') headers.delete(POLICY_HEADER);
    return;
  }
  const maxAge = directives.has('no-cache') ? 0 : secondsOf(directives.get('max-age'));
  if (maxAge !== undefined) headers.append('cache-control', `max-age=${maxAge}`);
  if (directives.has('no-store')) headers.append('cache-control', 'no-store');
}

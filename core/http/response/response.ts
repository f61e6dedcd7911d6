/** Builds the responses that the app gets. */

import type { Hit } from '../../contracts/backend.js';
import { isStale } from '../../records/read/freshness.js';
import { type Miss, STATUS_HEADER } from '../../wire/index.js';

/** The origin's own bytes, or text or UTF-8 that replaces them. */
export type Body = ArrayBuffer | string | Uint8Array<ArrayBuffer>;

const JSON_TYPE = 'application/json';
const GRAPHQL_RESPONSE = 'application/graphql-response+json';

/** The media type that a server would choose for this request. */
function contentTypeFor(request: Request): string {
  const accept = request.headers.get('accept')?.toLowerCase() ?? '';
  if (!accept.includes(GRAPHQL_RESPONSE)) return JSON_TYPE;
  const ranked = accept
    .split(',')
    .map((range) => ({
      type: range.split(';', 1)[0]?.trim(),
      quality: Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1),
    }))
    .filter(({ type }) => type === JSON_TYPE || type === GRAPHQL_RESPONSE)
    .sort((a, b) => b.quality - a.quality);
  return ranked[0]?.type ?? JSON_TYPE;
}

function ownResponse(
  request: Request,
  body: BodyInit,
  status: number,
  headers: Record<string, string>,
): Response {
  return new Response(body, {
    status,
    headers: { 'content-type': `${contentTypeFor(request)}; charset=utf-8`, ...headers },
  });
}

export function hitResponse(request: Request, { body, tier, freshness }: Hit, isFallback: boolean): Response {
  let status = `gqlbox; hit; detail=${tier}`;
  if (Number.isFinite(freshness.ttl)) status += `; ttl=${Math.max(Math.floor(freshness.ttl), -(2 ** 31))}`;
  if (isStale(freshness)) status += '; stale';
  if (isFallback) status += '; fallback';
  if (freshness.optimistic) status += '; optimistic';
  return ownResponse(request, body, 200, {
    [STATUS_HEADER]: status,
    age: String(Math.min(Math.floor(freshness.age), 2 ** 31)),
  });
}

/** Gives what the origin has just answered to an identical request. */
export function collapsedResponse(request: Request, { body }: Hit): Response {
  return ownResponse(request, body, 200, { [STATUS_HEADER]: 'gqlbox; fwd=request; stored; collapsed' });
}

export function errorResponse(
  request: Request,
  status: number,
  code: string,
  message: string,
  fwd = 'bypass',
): Response {
  const body = JSON.stringify({ errors: [{ message, extensions: { code } }] });
  return ownResponse(request, body, status, { [STATUS_HEADER]: `gqlbox; fwd=${fwd}` });
}

export function missResponse(request: Request, { message, reason }: Miss): Response {
  return errorResponse(request, 504, 'CACHE_MISS', message, reason === 'expired' ? 'stale' : 'miss');
}

/**
 * The origin's answer with `status` added to its `Cache-Status`. `body` replaces one that was read. With
 * `keepsRedirects`, a redirected answer whose bytes are unchanged is handed on as it is, since a page learns
 * `url` and `redirected` from no response that a service worker has built.
 */
export function forwardedResponse(
  origin: Response,
  status: string,
  body?: Body,
  keepsRedirects = false,
): Response {
  if (keepsRedirects && origin.redirected && !origin.bodyUsed) {
    if (body === undefined) return origin;
    if (body instanceof ArrayBuffer) return origin.clone();
  }
  const response = withBody(origin, body);
  // Not `append`: of a repeated header, Chromium hands only the first from a service worker to its page.
  const members = [response.headers.get(STATUS_HEADER), `gqlbox; ${status}`].filter(Boolean);
  if (response !== origin) response.headers.set(STATUS_HEADER, members.join(', '));
  return response;
}

/** A response whose headers can be changed. Without `body`, it takes over the origin's. */
export function withBody(origin: Response, body?: Body | null, status = origin.status): Response {
  // An opaque answer or an upgrade cannot be rebuilt.
  if (origin.status < 200) return origin;
  const statusText = status === origin.status ? origin.statusText : '';
  const init = { status, statusText, headers: origin.headers };
  const response = new Response(body === undefined ? origin.body : body, init);
  const { headers } = response;
  if (body !== undefined) {
    headers.delete('content-length');
    headers.delete('content-encoding');
  }
  if (typeof body === 'string' || ArrayBuffer.isView(body)) {
    // These spoke of the bytes that were replaced.
    for (const name of ['etag', 'content-digest', 'repr-digest']) headers.delete(name);
    headers.set(
      'content-type',
      (origin.headers.get('content-type') ?? JSON_TYPE).replace(
        /charset="?(?!utf-8)[\w-]+"?/i,
        'charset=utf-8',
      ),
    );
  }
  return locatedLike(origin, response);
}

/** A response that is built anew has no URL of its own. */
export function locatedLike({ url, redirected }: Response, response: Response): Response {
  return url
    ? Object.defineProperties(response, { url: { value: url }, redirected: { value: redirected } })
    : response;
}

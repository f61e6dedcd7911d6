/**
 * Read-your-own-write behind a gqlbox edge: it marks a mutation's answer, and the queries that follow send the
 * marker back. That goes in the URL, since a header could fail a cross-origin request's preflight.
 */

import { ensure } from '../../support/maps.js';
import { endpointOf } from '../request/params.js';

export const MARKER_HEADER = 'gqlbox-sequence';
/** Seconds, where the edge takes longer to hear than it does with its Durable Object. */
export const MARKER_LIFETIME_HEADER = 'gqlbox-sequence-ttl';
export const MARKER_PARAM = 'gqlbox-after';
/** After one second, all of the edge has heard. */
const MARKER_MS = 2000;

/** By cache, then by endpoint. */
const markers = new WeakMap<object, Map<string, { sequence: number; until: number }>>();

export function noteMarker(cache: object, url: string, { headers }: Response): void {
  const given = Number(headers.get(MARKER_HEADER));
  if (!(given > 0)) return;
  const sequence = Math.max(given, markerFor(cache, url));
  const until = Date.now() + (Number(headers.get(MARKER_LIFETIME_HEADER)) * 1000 || MARKER_MS);
  ensure(markers, cache, () => new Map()).set(endpointOf(url), { sequence, until });
}

/** 0 if there is none. */
export function markerFor(cache: object, url: string): number {
  const marker = markers.get(cache)?.get(endpointOf(url));
  return marker && Date.now() < marker.until ? marker.sequence : 0;
}

/** The URL's other parameters keep their exact text. */
export async function withMarker(request: Request, sequence: number): Promise<Request> {
  const url = new URL(request.url);
  url.search += `${url.search && '&'}${MARKER_PARAM}=${sequence}`;
  // The request stands in for its own options, short of the body, which not every browser can send as a stream.
  const body = request.method === 'GET' ? null : await request.arrayBuffer();
  const init = new Proxy(request, {
    get: (_, name) => (name === 'body' ? body : Reflect.get(request, name)),
  });
  return new Request(url, init);
}

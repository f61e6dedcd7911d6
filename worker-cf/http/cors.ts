/** CORS as the worker's own options set it, or else what the origin's needs added. */

import { MARKER_HEADER, MARKER_LIFETIME_HEADER } from '../../core/http/origin/marker.js';
import type { CorsOptions } from '../options.js';
import { addVary } from './cache-headers.js';

const DEFAULT_MAX_AGE = 7200;
/** A cache in the browser needs to read these. */
const OWN_HEADERS = `age, cache-status, ${MARKER_HEADER}, ${MARKER_LIFETIME_HEADER}`;
const EXPOSED = `${OWN_HEADERS}, etag, vary`;

/** Undefined if the request is not a preflight. */
export function preflight(cors: CorsOptions, request: Request): Response | undefined {
  if (request.method !== 'OPTIONS' || !request.headers.has('access-control-request-method')) return undefined;
  const headers = new Headers({ vary: 'access-control-request-headers' });
  if (allow(cors, request, headers)) {
    const names = cors.headers?.join(', ') ?? request.headers.get('access-control-request-headers');
    if (names) headers.set('access-control-allow-headers', names);
    // The last two open and end a graphql-sse stream.
    headers.set('access-control-allow-methods', 'GET, POST, PUT, DELETE');
    headers.set('access-control-max-age', String(cors.maxAge ?? DEFAULT_MAX_AGE));
  }
  return new Response(null, { status: 204, headers });
}

export function withCors(cors: CorsOptions, request: Request, answer: Response): Response {
  if (answer.status < 200) return answer;
  const response = new Response(answer.body, answer);
  const { headers } = response;
  for (const name of [...headers.keys()]) if (name.startsWith('access-control-allow-')) headers.delete(name);
  if (allow(cors, request, headers)) headers.append('access-control-expose-headers', EXPOSED);
  return response;
}

/**
 * Without the `cors` option. An error of the worker's own holds nobody's data, and whom the origin allows is not
 * known, so any site may read it.
 */
export function completeCors(request: Request, { status, headers }: Response, isOwnError: boolean): void {
  const site = request.headers.get('origin');
  if (status < 200 || request.method === 'OPTIONS') return;
  if (isOwnError && site) allow({ origins: [site], credentials: true }, request, headers);
  if (headers.has('access-control-allow-origin'))
    headers.append('access-control-expose-headers', OWN_HEADERS);
}

function allow({ origins, credentials }: CorsOptions, request: Request, headers: Headers): boolean {
  const origin = origins === '*' ? '*' : origins.find((known) => known === request.headers.get('origin'));
  if (origins !== '*') addVary(headers, ['origin']);
  if (origin === undefined) return false;
  headers.set('access-control-allow-origin', origin);
  if (credentials) headers.set('access-control-allow-credentials', 'true');
  return true;
}

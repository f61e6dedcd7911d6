/** Takes a request to the GraphQL endpoint through the core, with KV as its backend. */

import { protocolsFor } from '../../core/features/protocols/index.js';
import { withoutHints } from '../../core/http/request/hints.js';
import { errorResponse, forwardedResponse } from '../../core/http/response/response.js';
import type { Core } from '../../core/pipeline/core.js';
import { handleRequest } from '../../core/pipeline/handle.js';
import { LIMITS } from '../../core/support/limits.js';
import type { Interceptor } from '../../core/wire/index.js';
import { EdgeBackend } from '../cache/backend.js';
import { tagHeadersOf } from '../cache/origin-policy.js';
import type { Invocation } from '../invocation.js';
import { kvDocuments } from '../kv/documents.js';
import { describeCached, describeUncached } from './cache-headers.js';
import { sortCookies } from './cookies.js';
import { completeCors } from './cors.js';
import { takeOwnEtags, withEtag } from './etag.js';
import { forwardedHeaders, originUrl, restrictHints } from './inbound.js';

const MAX_DRAINED_BYTES = 8 * LIMITS.bytes;

/** Never rejects. */
export async function answerGraphql(invocation: Invocation, request: Request): Promise<Response> {
  const { enabled, cors } = invocation.isolate.config;
  const isCacheable =
    request.method === 'POST' || (request.method === 'GET' && !request.headers.has('upgrade'));
  try {
    if (enabled === false) invocation.reason = 'Caching is turned off.';
    const response = await (enabled !== false && isCacheable ? throughCache : passOn)(invocation, request);
    keepStreaming(response.headers);
    return response;
  } catch (error) {
    // A failed fetch may quote its URL, and with it a GET's variables.
    invocation.events.fault('origin', String(error).replace(/\?\S*/g, ''));
    const response = errorResponse(
      request,
      502,
      'ORIGIN_UNREACHABLE',
      'The origin could not be reached.',
      'miss',
    );
    if (!cors) completeCors(request, response, true);
    return response;
  }
}

async function passOn({ isolate: { config }, fetch }: Invocation, request: Request): Promise<Response> {
  const { method, body } = request;
  const headers = withoutHints(forwardedHeaders(config, request));
  const init = { method, headers, body, redirect: 'manual', duplex: 'half' } as const;
  return forwardedResponse(await fetch(new Request(originUrl(config, request), init)), 'fwd=bypass');
}

async function throughCache(invocation: Invocation, request: Request): Promise<Response> {
  const { config, core: shared } = invocation.isolate;
  const headers = forwardedHeaders(config, request);
  const cookies = headers.get('cookie') ?? '';
  const etags = takeOwnEtags(headers);
  restrictHints(config, request.method, headers);
  const { identity, forQueries } = sortCookies(config, cookies);
  if (identity) headers.set('cookie', identity);
  else headers.delete('cookie');
  const backend = new EdgeBackend(invocation);

  // Only what may be cached has to do without the other cookies. A mutation may need its CSRF token or cart.
  const restoreCookies: Interceptor = (outgoing, next) => {
    const isOnlyQueries = backend.opened > 0 && backend.opened === backend.queries.length;
    const sent = isOnlyQueries ? forQueries : cookies;
    if (sent !== identity) outgoing.headers.set('cookie', sent);
    if (sent !== forQueries) invocation.sentOtherCookies = true;
    return next(outgoing);
  };
  const core: Core = {
    ...shared,
    config: {
      ...shared.config,
      fetch: invocation.fetch,
      interceptors: [restoreCookies, ...(config.interceptors ?? [])],
    },
    events: invocation.events,
    backend,
    protocols: protocolsFor(invocation.isolate.documents, kvDocuments(invocation), invocation.events),
    mayShare: (leader) => backend.mayShare(leader),
  };
  const init = {
    method: request.method,
    headers,
    body: request.body,
    redirect: 'manual',
    duplex: 'half',
  } as const;
  const inner = new Request(originUrl(config, request), init);
  const { response, tier } = await handleRequest(core, inner, invocation.background);
  if (response.status === 413) await drain(inner);
  // The cookies that Cloudflare set were for the visitor whose request was sent.
  if (backend.isFollowing) response.headers.delete('set-cookie');
  const cached = await describe(invocation, backend, response.headers);
  if (!config.cors) completeCors(request, response, tier === 'none' && invocation.isUnanswered);
  const takesEtag = cached && request.method === 'GET' && response.status === 200;
  return takesEtag ? withEtag(response, cached.etag?.(), etags) : response;
}

/** Gives what is known of the answer, if it is one query's and is in the cache. */
async function describe(
  { isolate: { config } }: Invocation,
  { queries, opened }: EdgeBackend,
  headers: Headers,
) {
  for (const name of tagHeadersOf(config)) headers.delete(name);
  const answers = await Promise.all(queries.map((query) => query.cached()));
  const [only] = answers;
  if (!config.cors && !headers.has('access-control-allow-origin')) {
    for (const [name, value] of answers.find(Boolean)?.cors ?? []) headers.set(name, value);
  }
  if (only && opened === 1) {
    describeCached(headers, only, config);
    return only;
  }
  if (queries.length > 0) {
    const isPrivate = queries.some((query) => query.isPrivate);
    describeUncached(headers, isPrivate, config);
  }
  return undefined;
}

/** Most clients do not look for an answer while they are still sending, and would see only a broken connection. */
async function drain({ body, headers }: Request): Promise<void> {
  if (!body || body.locked || Number(headers.get('content-length')) > MAX_DRAINED_BYTES) return;
  await body.pipeTo(new WritableStream()).catch(() => {});
}

/** Cloudflare compresses multipart answers, and a compressor holds each part back until it has a block. */
function keepStreaming(headers: Headers): void {
  if (!/^\s*multipart\//i.test(headers.get('content-type') ?? '')) return;
  headers.set('content-encoding', 'identity');
  headers.append('cache-control', 'no-transform');
}

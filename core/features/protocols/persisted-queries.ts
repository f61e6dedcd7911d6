/** Opt-in: automatic persisted queries towards the origin. It gets a hash, and the text only if it asks. */

import type { Payload } from '../../contracts/call.js';
import { judge } from '../../http/origin/judge.js';
import { Reply } from '../../http/origin/reply.js';
import { MAX_URL_LENGTH, readEnvelope } from '../../http/request/envelope.js';
import { endpointOf } from '../../http/request/params.js';
import { isObject, type JsonObject, parseObject, stringifyExact } from '../../support/exact-json.js';
import { sha256 } from '../../support/hash.js';
import { Lru } from '../../support/lru.js';
import type { Interceptor } from '../../wire/index.js';

export interface PersistedQueriesOptions {
  /** Send a query's hash by GET, so that a CDN can cache the answer. */
  readonly get?: boolean | undefined;
}

const NOT_SUPPORTED = /^(PersistedQueryNotSupported|PERSISTED_QUERY_NOT_SUPPORTED)$/;

/**
 * An endpoint that turns out not to support them gets plain requests from then on. Mutations are hashed only once
 * a query has shown support.
 */
export function persistedQueries({ get = false }: PersistedQueriesOptions = {}): Interceptor {
  const support = new Lru<string, boolean>();

  return async (request, next, { kind }) => {
    const endpoint = endpointOf(request.url);
    const isSupported = support.get(endpoint);
    const isJson = request.method === 'GET' || /json/i.test(request.headers.get('content-type') ?? '');
    // A mutation is resent only on proof that it did not run, which an origin without APQ may not give.
    const mayTry = kind === 'query' ? isSupported !== false : kind === 'mutation' && isSupported === true;
    if (!mayTry || !isJson) return next(request);
    const { params, withQuery, original } = await readEnvelope(request.clone());
    if (!params?.query || params.id !== undefined || !withQuery) return next(request);

    const { query, ...rest } = fieldsOf(original);
    const persistedQuery = { version: 1, sha256Hash: await sha256(params.query) };
    const hashed = {
      ...rest,
      extensions: { ...(isObject(rest.extensions) && rest.extensions), persistedQuery },
    };
    const byGet = request.method === 'GET';
    const response = await next(requestWith(request, hashed, byGet || (get && kind === 'query')));
    const reply = await Reply.read(response);
    const answer = () => (reply.bytes ? reply.copy(reply.bytes) : response);

    if (reply.lacksDocument) {
      support.set(endpoint, true);
      return next(requestWith(request, { query, ...hashed }, byGet));
    }
    if (reply.data) support.set(endpoint, true);
    const isRefused = !isSupported && !reply.data && ['refused', 'failed'].includes(judge(reply));
    if (!isRefused && !reply.failedWith(NOT_SUPPORTED)) return answer();
    reply.discard();
    const plain = await next(request);
    if (plain.ok) support.set(endpoint, false);
    return plain;
  };
}

const FIELDS = ['query', 'operationName', 'variables', 'extensions'];

function fieldsOf({ url, body }: Payload): JsonObject {
  if (body) return parseObject(new TextDecoder().decode(body as ArrayBuffer)) ?? {};
  const given = [...new URL(url).searchParams].filter(([name, value]) => FIELDS.includes(name) && value);
  return Object.fromEntries(
    given.map(([name, value]) => [name, FIELDS.indexOf(name) < 2 ? value : parseObject(value)]),
  );
}

/** By POST if the fields do not fit in a URL. */
function requestWith(source: Request, fields: JsonObject, byGet: boolean): Request {
  const { credentials, mode, redirect, referrerPolicy, signal } = source;
  const headers = new Headers(source.headers);
  const url = new URL(source.url);
  if (source.method === 'GET') for (const name of FIELDS) url.searchParams.delete(name);
  const withFields = new URL(url);
  for (const [name, value] of Object.entries(fields)) {
    if (value != null)
      withFields.searchParams.set(name, typeof value === 'string' ? value : stringifyExact(value));
  }
  const init = { credentials, mode, redirect, referrerPolicy, signal, headers };
  const fits =
    withFields.href.length <= MAX_URL_LENGTH && Object.keys(fields).every((name) => FIELDS.includes(name));
  // The content type stays, since servers take it for proof that a GET is no forgery. The browser's own cache
  // knows nothing of mutations, so it must not answer unasked.
  if (byGet && fits) return new Request(withFields, { ...init, cache: 'no-cache' });
  headers.set('content-type', 'application/json');
  return new Request(url, { ...init, method: 'POST', body: stringifyExact(fields) });
}

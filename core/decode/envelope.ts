/** A GraphQL request as HTTP carried it, and how to send it on with or without another `query`. */

import { checkLimit } from '../limits.js';
import { isObject, type JsonObject, parseExact, parseObject, stringifyExact } from '../support/exact-json.js';

/** What goes upstream, apart from headers. */
export interface Payload {
  readonly url: string;
  readonly body: BodyInit | null;
}

export interface Envelope {
  /** Exactly as it came. */
  readonly original: Payload;
  /** Undefined if the request is not one GraphQL operation that can be read. */
  readonly params: Params | undefined;
  /** Whether it might change something at the origin, for when `params` cannot say. */
  readonly mayMutate: boolean;
  /** Undefined if the text must go as it is. */
  readonly withQuery?: ((query: string) => Payload | undefined) | undefined;
}

export interface Params {
  readonly query: string | undefined;
  readonly operationName: string | undefined;
  readonly variables: JsonObject;
  /** Whatever else the request holds that might change the answer. */
  readonly context: string;
}

const URL_PARAMS = ['query', 'operationName', 'variables', 'extensions', 'documentId', 'doc_id'];
/** Each of these ties the request to its exact text. */
const ID_PARAMS = ['documentId', 'doc_id', 'id'];
const SIGNATURE_HEADER = /digest|signature|content-md5|content-sha|hmac/;
const SIGNED_AUTHORIZATION = /^(AWS4|Signature|Hawk|HMAC)/i;
/** Servers and proxies commonly refuse a request line of 8 kB. */
const MAX_URL_LENGTH = 7000;

/** The media type, in lowercase and without parameters. */
export function mediaTypeOf(headers: Headers): string {
  return headers.get('content-type')?.split(';', 1)[0]?.trim().toLowerCase() ?? '';
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Without its BOM. Undefined if the bytes are not in the charset that the headers name. */
export function decodeText(bytes: ArrayBuffer, headers: Headers): string | undefined {
  const charset = /charset="?([\w-]+)/i.exec(headers.get('content-type') ?? '')?.[1];
  try {
    return (charset && !/^utf-?8$/i.test(charset) ? new TextDecoder(charset, { fatal: true }) : utf8).decode(
      bytes,
    );
  } catch {
    return undefined;
  }
}

export const endpointOf = (url: string): string => url.replace(/[?#].*/s, '');

/** The URL's own parameters, short of one that only repeats the operation's name for the logs. */
export function urlContext(url: string, operationName: string | undefined): string {
  if (!url.includes('?')) return '';
  const params = [...new URL(url).searchParams].filter(
    ([name, value]) => !URL_PARAMS.includes(name) && (value || name) !== operationName,
  );
  return params.length > 0 ? JSON.stringify(params) : '';
}

/** Consumes the request's body. */
export async function readEnvelope(request: Request): Promise<Envelope> {
  const { url, method, headers } = request;
  if (method === 'GET') return fromUrl(url, headers);
  const original = { url, body: method === 'HEAD' ? null : await request.arrayBuffer() };
  if (method !== 'POST' || !original.body) return { original, params: undefined, mayMutate: false };
  const text = decodeText(original.body, headers);
  const body = text && mediaTypeOf(headers) === 'application/json' ? parseObject(text) : undefined;
  // Servers differ on whether the URL or the body wins.
  const isAmbiguous =
    url.includes('?') &&
    [...new URL(url).searchParams.keys()].some(
      (name) => name !== 'operationName' && URL_PARAMS.includes(name),
    );
  const params = body && !isAmbiguous ? paramsOf(body, url) : undefined;
  const isPinned = body !== undefined && isPersisted(body);
  const mayMutate =
    text === undefined || isPinned || isAmbiguous || /mutation|persistedQuery|doc(umentId|_id)/.test(text);
  // A new body is sent as UTF-8.
  const isUtf8 = !/charset=(?!"?utf-?8)/i.test(headers.get('content-type') ?? '');
  if (!body || isPinned || !isUtf8 || isSigned(headers)) return { original, params, mayMutate };
  return {
    original,
    params,
    mayMutate,
    withQuery: (query) => ({ url, body: stringifyExact({ ...body, query }) }),
  };
}

/** Throws if the request is too large to cache. */
export function checkSize({ original: { body } }: Envelope): void {
  checkLimit('bytes', body instanceof ArrayBuffer ? body.byteLength : 0);
}

function fromUrl(url: string, headers: Headers): Envelope {
  const unread = { original: { url, body: null }, params: undefined, mayMutate: false };
  const search = new URL(url).searchParams;
  const body: JsonObject = {};
  for (const name of URL_PARAMS) {
    const [value, repeated] = search.getAll(name);
    if (repeated !== undefined) return unread;
    try {
      if (value) body[name] = name === 'variables' || name === 'extensions' ? parseExact(value) : value;
    } catch {
      return unread;
    }
  }
  const envelope = { ...unread, params: paramsOf(body, url) };
  if (isPersisted(body) || isSigned(headers)) return envelope;
  return {
    ...envelope,
    withQuery(query) {
      const rewritten = url.replace(/([?&]query=)[^&#]*/, (_, name) => name + encodeURIComponent(query));
      return rewritten !== url && rewritten.length <= MAX_URL_LENGTH
        ? { url: rewritten, body: null }
        : undefined;
    },
  };
}

function paramsOf(body: JsonObject, url: string): Params | undefined {
  const { query = null, operationName = null, variables = null, extensions = null, ...others } = body;
  const isText = (value: unknown): value is string | null => value === null || typeof value === 'string';
  const isMap = (value: unknown): value is JsonObject | null => value === null || isObject(value);
  if (!isText(query) || !isText(operationName) || !isMap(variables) || !isMap(extensions)) return undefined;
  const { persistedQuery: _hash, clientLibrary: _library, ...unknownExtensions } = extensions ?? {};
  const unknownKeys = Object.entries(others).filter(
    ([name, value]) => value !== null && !ID_PARAMS.includes(name),
  );
  const extra = [...unknownKeys, ...Object.entries(unknownExtensions)];
  return {
    query: query ?? undefined,
    operationName: operationName || undefined,
    variables: variables ?? {},
    context:
      urlContext(url, operationName ?? undefined) + (extra.length > 0 ? stringifyExact(extra, true) : ''),
  };
}

function isPersisted(body: JsonObject): boolean {
  return (
    ID_PARAMS.some((name) => body[name] && body[name] !== body.operationName) ||
    (isObject(body.extensions) && 'persistedQuery' in body.extensions)
  );
}

function isSigned(headers: Headers): boolean {
  return (
    SIGNED_AUTHORIZATION.test(headers.get('authorization') ?? '') ||
    [...headers.keys()].some((name) => SIGNATURE_HEADER.test(name))
  );
}

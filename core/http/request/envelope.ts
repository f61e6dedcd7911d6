/** A GraphQL request as HTTP carried it, and how to send it on with or without another `query`. */

import type { Envelope, Payload } from '../../contracts/call.js';
import { isObject, type JsonObject, parseExact, stringifyExact } from '../../support/exact-json.js';
import { LIMITS, overLimit } from '../../support/limits.js';
import { decodeText, foreignCharsetOf, mediaTypeOf, readUpTo } from './body.js';
import { paramsOf, URL_PARAMS } from './params.js';

const JSON_TYPES = ['application/json', 'application/graphql+json'];
const SIGNATURE_HEADER = /digest|signature|content-md5|content-sha|hmac/;
const SIGNED_AUTHORIZATION = /^(AWS4|Signature|Hawk|HMAC)/i;
/** For a body that cannot be read: the keyword, or the name of a parameter that holds a document's id. */
const MUTATION_SIGN = /mutation|persistedQuery|doc(umentId|_id)|"id"/;
const NAMING_PARAM = /[?&](query|documentId|doc_id)=[^&]|persistedQuery/;
/** Servers and proxies commonly refuse a request line of 8 kB. */
export const MAX_URL_LENGTH = 7000;

/** How far into an upload its operation is looked for. */
const UPLOAD_HEAD_BYTES = 1_000_000;

export type ReadUpload = (head: string) => JsonObject | undefined;

/**
 * Consumes the request's body. With `isBounded`, no more than the limit on bytes is held in memory: an upload
 * is streamed, and any other body past the limit is lost, so the request must be refused.
 */
export async function readEnvelope(
  request: Request,
  isBounded = false,
  uploadedOperation?: ReadUpload,
): Promise<Envelope> {
  const { url, method, headers } = request;
  if (method === 'GET' || method === 'HEAD') return fromUrl(request);
  const type = mediaTypeOf(headers);
  if (type === 'multipart/form-data') return fromForm(request, isBounded, uploadedOperation);
  const tooLarge = (body: ArrayBuffer | null) => ({
    original: { url, body },
    mayMutate: true,
    fault: overLimit('bytes'),
  });
  if (isBounded && Number(headers.get('content-length')) > LIMITS.bytes) return tooLarge(null);
  const source = isBounded && request.body ? await readUpTo(request.body, LIMITS.bytes) : request;
  const bytes = await source.arrayBuffer();
  const text = decodeText(bytes, headers);
  const isAmbiguous = hasUrlParams(url);
  const unread = () => ({
    original: { url, body: bytes },
    mayMutate: text === undefined || isAmbiguous || MUTATION_SIGN.test(text),
  });
  if (bytes.byteLength > LIMITS.bytes) return { ...tooLarge(bytes), ...unread() };
  if (method !== 'POST' || !JSON_TYPES.includes(type) || !text || isAmbiguous) return unread();
  try {
    const body = parseExact(text);
    // A new body is sent as UTF-8.
    const mayChange = !foreignCharsetOf(headers) && !isSigned(headers);
    if (isObject(body)) return fromJson(body, { url, body: bytes }, text, mayChange);
    if (!Array.isArray(body)) return unread();
    if (body.length > LIMITS.operations) return { ...unread(), fault: overLimit('operations') };
    if (!mayChange || body.length === 0 || !body.every(isObject)) return unread();
    const members = body.map((member) => {
      const own = stringifyExact(member);
      return fromJson(member, { url, body: own }, own, true);
    });
    return { ...unread(), members };
  } catch {
    // Not JSON, or nested deeper than the stack.
    return unread();
  }
}

function fromJson(body: JsonObject, original: Payload, text: string, mayChange: boolean): Envelope {
  const { url } = original;
  const params = paramsOf(body, url);
  return {
    original,
    params,
    mayMutate: params
      ? params.id !== undefined || /mutation/.test(params.query ?? text)
      : MUTATION_SIGN.test(text),
    withQuery: mayChange ? (query) => ({ url, body: stringifyExact({ ...body, query }) }) : undefined,
  };
}

async function fromForm(
  request: Request,
  isBounded: boolean,
  uploadedOperation?: ReadUpload,
): Promise<Envelope> {
  const { url, method } = request;
  const copy = isBounded && request.clone().body;
  const blob = await (copy ? readUpTo(copy, UPLOAD_HEAD_BYTES) : request.blob());
  const unread = { original: { url, body: copy ? request.body : blob }, mayMutate: true, isUpload: true };
  const head = await blob.slice(0, UPLOAD_HEAD_BYTES).text();
  try {
    const body = method === 'POST' && !hasUrlParams(url) && uploadedOperation?.(head);
    return body ? { ...unread, params: paramsOf(body, url) } : unread;
  } catch {
    return unread;
  }
}

function fromUrl({ url, method, headers }: Request): Envelope {
  const unread = { original: { url, body: null }, mayMutate: false };
  const rest = new URL(url);
  const search = new URLSearchParams(rest.search);
  // Beside a text or another id, `id` is the URL's own parameter, such as a tenant.
  const isById = !NAMING_PARAM.test(rest.search);
  if (isById) rest.searchParams.delete('id');
  const body: JsonObject = {};
  try {
    for (const name of isById ? [...URL_PARAMS, 'id'] : URL_PARAMS) {
      const [value, repeated] = search.getAll(name);
      if (repeated !== undefined || method !== 'GET') return unread;
      if (value) body[name] = name === 'variables' || name === 'extensions' ? parseExact(value) : value;
    }
    const withQuery = (query: string) => {
      const param = `query=${encodeURIComponent(query)}`;
      const changed = search.has('query')
        ? url.replace(/([?&])query=[^&#]*/, (_, before) => before + param)
        : url.replace('?', () => `?${param}&`);
      return changed !== url && changed.length <= MAX_URL_LENGTH ? { url: changed, body: null } : undefined;
    };
    return {
      ...unread,
      params: paramsOf(body, rest.href),
      withQuery: isSigned(headers) ? undefined : withQuery,
    };
  } catch {
    return unread;
  }
}

/** Servers differ on whether the URL or the body wins. */
function hasUrlParams(url: string): boolean {
  return (
    url.includes('?') &&
    [...new URL(url).searchParams.keys()].some(
      (name) => name !== 'operationName' && URL_PARAMS.includes(name),
    )
  );
}

export function isSigned(headers: Headers): boolean {
  return (
    SIGNED_AUTHORIZATION.test(headers.get('authorization') ?? '') ||
    [...headers.keys()].some((name) => SIGNATURE_HEADER.test(name))
  );
}

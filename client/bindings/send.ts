/** Sends a call as another client's links or exchanges have shaped it: by its hash, by GET, with their options. */

import { parseExactly, stringifyExactly } from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import { coded } from '../result.js';
import { bodyOf, copyOf } from '../transport/requests.js';
import type { Session } from '../transport/session.js';

export interface Shape {
  extensions: Record<string, Untyped> | undefined;
  /** For a persisted query: the text that was hashed, and whether it goes along. */
  persisted: { text: string; withText: boolean } | undefined;
  /** A `method` of GET moves the operation into the URL. Headers, body and signal are not taken from here. */
  init: RequestInit;
  /** These headers go out as the other client would send them, whatever gqlbox's made of them. */
  verbatim: Record<string, string | null>;
}

type CallHeaders = HeadersInit | Record<string, string | null>;

export type Next = (request: Request) => Promise<Response>;

/** On a server, a relative URL stays as it is. */
export function absolute(url: string | URL): string {
  const base = globalThis.location?.href;
  return base || `${url}`.includes(':') ? new URL(url, base).href : `${url}`;
}

/** A copy as plain data, which the page's memory can tell from another call's whatever class held them. */
export function entriesOf(headers: CallHeaders | null | undefined) {
  return (headers && Symbol.iterator in headers ? [...headers] : Object.entries(headers ?? {})) as [
    string,
    string,
  ][];
}

/** Tells the cache the text behind the hash. False if it still cannot read such a request. */
async function introduce(session: Session, url: string, { extensions, persisted }: Shape): Promise<boolean> {
  if (!persisted || !(await session.confirmed())) return true;
  const id = `sha256:${extensions?.persistedQuery.sha256Hash}`;
  const message = { url, headers: [], id, query: persisted.text };
  return !!(await session.send('document', message).catch(() => false));
}

/** The cache takes a request that it cannot read for a mutation, so one refetch would cause the next. */
export async function assertRefetchable(session: Session, request: Request, shape: Shape): Promise<void> {
  if (!(await introduce(session, request.url, shape)))
    throw coded('ABORTED', 'The cache does not know this persisted query.');
}

/** The request with its hash, or in its URL. One that needs neither stays as the client's interceptors left it. */
async function reshape(request: Request, { extensions, persisted, init }: Shape): Promise<Request> {
  const byGet = init.method === 'GET';
  const isJson = request.method === 'POST' && request.headers.get('content-type')?.includes('json');
  const text = isJson ? await bodyOf(request) : '';
  if (!isJson || !(persisted || byGet || text.includes('"persistedQuery"'))) return request;
  const fields = parseExactly(text) as Untyped;
  // A refetch starts from the first request's hash, which the origin may have refused since.
  fields.extensions = (fields.extensions ?? extensions) && {
    ...fields.extensions,
    persistedQuery: extensions?.persistedQuery,
  };
  if (persisted) fields.query = persisted.withText ? persisted.text : undefined;
  if (!byGet) return new Request(request.clone(), { body: stringifyExactly(fields) });

  const url = new URL(request.url);
  for (const [name, value] of Object.entries(fields)) {
    if (value != null)
      url.searchParams.set(name, typeof value === 'string' ? value : stringifyExactly(value));
  }
  const { headers, credentials, signal } = request;
  return new Request(url, { headers, credentials, signal });
}

/** `headers` are laid over the request's. */
export async function send(
  session: Session,
  request: Request,
  next: Next,
  shape: Shape,
  headers?: CallHeaders,
): Promise<Response> {
  await introduce(session, request.url, shape);
  const shaped = await reshape(request, shape);
  const all = new Headers(shaped.headers);
  for (const [name, value] of [...entriesOf(headers), ...entriesOf(shape.verbatim)]) {
    if (value == null) all.delete(name);
    else all.set(name, value);
  }
  const { credentials, signal } = request;
  const { method: _, body: __, ...options } = shape.init;
  // A copy, since an interceptor above may send its request again.
  return next(copyOf(shaped, { ...options, headers: all, credentials, signal }));
}

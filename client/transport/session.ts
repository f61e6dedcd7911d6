/** What a client is made of: it prepares calls, runs requests and reads the cache. Add-ons build on it. */

import {
  type Caller,
  type DataCall,
  type FetchPolicy,
  HINTS_HEADER,
  type Hints,
  type Interceptor,
  type InterceptorContext,
  POLICY_HEADER,
  STATUS_HEADER,
  type Update,
} from '../../core/wire/index.js';
import { type Document, textOf } from '../document.js';
import { coded, failure, type Result, toException, toResult } from '../result.js';
import type { CallOptions, Client, ClientOptions, MutateOptions, RequestOptions } from '../types.js';
import { mapFields } from '../watch/share.js';
import { askerFrom } from './asker.js';
import type { Codec } from './codec.js';
import { plainCodec } from './codec.js';
import { createFirstVisit } from './first-visit.js';
import { createLink, ignore, type Link } from './link.js';
import { headOf } from './operation-kind.js';
import type { Read } from './reads.js';
import { batchReads } from './reads.js';
import { createRequest } from './requests.js';
import { createRoute } from './route.js';

/** What an interceptor on the client is told. */
export interface ClientContext extends InterceptorContext {
  readonly fetchPolicy: FetchPolicy | undefined;
  /** As it was before any interceptor. */
  readonly call: DataCall;
  /** For a response that comes in parts: shows the JSON text of the result so far. */
  readonly deliver: (body: string) => void;
}

/** For bindings, whose calls may have their own query string and credentials mode. */
export interface Endpoint {
  endpoint?: Partial<Pick<Caller, 'url' | 'credentials'>>;
}

export type PrepareOptions = Pick<RequestOptions<unknown>, 'extensions'> &
  CallOptions<unknown> &
  Pick<DataCall, 'fragment'>;

export interface SessionRequest extends RequestOptions<unknown>, Omit<Hints, 'optimistic'> {
  /** Set by `mutate`. Any other call may still carry a mutation. */
  kind?: 'mutation';
  /** For `mutate`, the optimistic result. Otherwise whether a cached answer shows optimistic layers. */
  optimistic?: unknown;
  updates?: readonly Update[] | undefined;
  /** Sent in the place of `variables`. */
  variablesText?: string | undefined;
  /** Hears the JSON text of the variables and of the answer, and whether that is the cache's own and `current`. */
  onAnswer?: (variables: string | undefined, body: string, result: Result, isCurrent: boolean) => void;
  /** Gives what parsing this body would, if the caller has that at hand. */
  parsed?: (body: string) => object | undefined;
  /** Hears each result before the last. */
  onPart?: (result: Result) => void;
}

export interface ActiveWatch {
  query: string;
  variables: unknown;
  fetchPolicy: FetchPolicy | undefined;
  result: Result | undefined;
}

/** The client's credentials, as far as it can tell and renew them. */
export interface Credentials {
  /** Stands for the client's headers of this moment. Undefined if they cannot be had at once. */
  asker(): string | undefined;
  /** The server refused these headers: resolves with whether there are new ones. */
  renew?(refused: Caller['headers']): Promise<boolean>;
}

export interface Session extends Link, Readonly<Credentials> {
  readonly config: ClientOptions;
  /** The client's, after any that add-ons have put first. */
  readonly interceptors: Interceptor[];
  /** For the inspector: the running watches. The page's memory sets it. */
  watches(): ActiveWatch[];
  /** What this client's writes have changed and not yet published. */
  readonly unpublished: Set<number>;
  /** This client's latest `setScope`, or empty after `logout`. */
  named?: { name?: string | undefined };
  /** The time, by the cache's clock. */
  readonly now: () => number;
  readonly read: Read;
  /** Set by `enableUploads`. */
  withUploads?(options: RequestOptions<unknown>): RequestOptions<unknown>;
  /** Set by `createOutbox`. */
  queue?:
    | { outbox: unknown; mutate(document: Document, options: MutateOptions): Promise<Result> }
    | undefined;
  /** The endpoint and the headers of this moment. */
  caller(options?: CallOptions<unknown>): Promise<Caller>;
  prepare(document: Document, options: PrepareOptions): Promise<[DataCall, Codec]>;
  /** Runs an operation through the interceptors and the cache. It never rejects. */
  request(document: Document, options: SessionRequest): Promise<Result>;
}

/** Registered, so that an add-on from another bundle finds it too. */
export const SESSION: unique symbol = Symbol.for('gqlbox');

export function sessionOf(client: Client): Session {
  const session = (client as { [SESSION]?: Session } | undefined)?.[SESSION];
  if (!session) throw coded('invalid-client', 'Expected a client made by createClient.');
  return session;
}

export const noOutbox = () => coded('outbox-unavailable', 'Call createOutbox(client) first.');

/** Of a call's options, the numbers and booleans are what the cache is told. JSON has no `Infinity`. */
export const hintsOf = (options: object): object =>
  mapFields(options, (value) =>
    typeof value === 'number' ? Math.min(value, 1e9) : typeof value === 'boolean' ? value : undefined,
  );

export function createSession(
  config: ClientOptions,
  login: Credentials = { asker: askerFrom(config) },
): Session {
  const { cache, scalars } = config;
  const interceptors = [...(config.interceptors ?? [])];
  const base = globalThis.location?.href;
  // A server render imports the page's client, so there a relative URL fails only once it is used.
  const url = base ? new URL(config.url, base).href : `${config.url}`;
  const link = createLink(url, cache);
  const { send } = link;
  const route = createRoute(url, link);
  const firstVisit = createFirstVisit(link, route, () => session.named);

  let headersError: unknown;

  async function caller(options: CallOptions<unknown> & Endpoint = {}) {
    const { headers: own = {}, clientHeaders = true, endpoint } = options;
    let shared = (clientHeaders && config.headers) || {};
    let offline: true | undefined;
    try {
      if (typeof shared === 'function') shared = (await shared()) ?? {};
    } catch (error) {
      // A name stands in for the credentials, so the cache can still be read.
      if (!(await link.exchange('hello', { url, headers: [] }).catch(ignore))?.named) throw error;
      headersError = error;
      offline = true;
      shared = {};
    }
    // Reads carry these too, since an origin's `Vary` may name them.
    const headers = new Headers({
      accept: 'application/graphql-response+json, application/json;q=0.9',
      'content-type': 'application/json',
    });
    for (const given of [shared as HeadersInit, own]) {
      for (const [name, value] of Symbol.iterator in given ? given : Object.entries(given)) {
        if (value == null) headers.delete(name);
        else headers.set(name, value);
      }
    }
    const { url: asked = url, credentials = config.credentials } = endpoint ?? {};
    if (!base && !asked.includes(':')) throw coded('NETWORK', `Outside a page, ${asked} must be absolute`);
    return { url: new URL(asked).href, headers: [...headers], credentials, offline };
  }

  async function prepare(document: Document, options: PrepareOptions): Promise<[DataCall, Codec]> {
    const { operationName, fragment, variables, extensions } = options;
    const call: DataCall = {
      ...hintsOf(options),
      ...(await caller(options)),
      operationName,
      fragment,
      query: textOf(document),
    };
    try {
      const codec = (await scalars?.codecFor(call, send)) ?? plainCodec;
      call.variables = codec.stringify(variables ?? {}, 'variables');
      call.extras = extensions && JSON.stringify({ extensions });
      return [call, codec];
    } catch (error) {
      throw toException(error, 'PARSE');
    }
  }

  async function run(document: Document, options: SessionRequest): Promise<Result> {
    const { fetchPolicy, signal, optimistic, updates, extensions, watch, after } = options;
    const { store, normalize, expireAfter } = options;
    const storing = fetchPolicy !== 'no-cache' && store !== false && { normalize, expireAfter };
    const [call, codec] = await prepare(document, options);
    call.variables = options.variablesText ?? call.variables;
    const { query, operationName, variables, headers, url, credentials, offline } = call;
    const [kind = options.kind ?? 'unknown', name = operationName] = headOf(query, operationName);
    const confirmed = await link.confirmed();
    const staged = confirmed && options.kind && (optimistic || updates) ? `${Math.random()}` : undefined;
    const layer = staged && {
      ...call,
      extras: undefined,
      id: staged,
      optimistic: codec.stringify(optimistic, 'data'),
      updates,
    };
    const abortId = signal && confirmed && !cache ? `${kind} ${Math.random()}` : undefined;
    const original = createRequest(url, {
      method: 'POST',
      headers,
      body: `${JSON.stringify({ query, operationName, extensions }).slice(0, -1)},"variables":${variables}}`,
      credentials,
      signal,
    });
    if (confirmed) {
      if (fetchPolicy) original.headers.set(POLICY_HEADER, fetchPolicy);
      original.headers.set(
        HINTS_HEADER,
        JSON.stringify({ ...hintsOf(options), staged, abortId, offline, watch, after }),
      );
    } else if (offline) throw headersError;
    else if (fetchPolicy === 'cache-only') throw coded('CACHE_MISS', 'No service worker');

    let forwarded: Response | undefined;
    async function forward(request: Request): Promise<Response> {
      // Staged for each attempt, since the cache forgets a layer when its mutation ends.
      if (layer) await send('stage', { ...layer, headers: [...request.headers] }).catch(console.error);
      forwarded = await (
        cache?.handle(request) ??
        (confirmed ? route(request, kind, staged) : firstVisit.fetch(request, kind, storing, watch && signal))
      ).catch(async (error) => {
        if (layer) await send('unstage', layer).catch(ignore);
        throw offline ? headersError : error;
      });
      return forwarded;
    }
    const context: ClientContext = {
      kind,
      operationName: name,
      variables: JSON.parse(variables as string),
      fetchPolicy,
      call,
      deliver: (body) => options.onPart?.({ ...(codec.parse(body, 'body') as Result), source: 'network' }),
    };
    const chain = [...interceptors, ...(options.interceptors ?? [])].reduceRight<typeof forward>(
      (next, interceptor) => (request) => interceptor(request, next, context),
      forward,
    );
    signal?.throwIfAborted();
    // An abort ends the call at once, whatever an interceptor or the cache is still waiting for.
    const response = await new Promise<Response>((resolve, reject) => {
      original.signal.onabort = (event) => {
        if (abortId) link.exchange('abort', { id: abortId }).catch(ignore);
        reject(event);
      };
      chain(original).then(resolve, reject);
    }).finally(() => (original.signal.onabort = null));
    const text = await response.text();
    // Members before the last come from caches nearer the origin.
    const status = confirmed && response.headers.get(STATUS_HEADER)?.match(/gqlbox;[^,]*$/);
    const result = toResult(response, `${status}`, () => options.parsed?.(text) ?? codec.parse(text, 'body'));
    options.onAnswer?.(variables, text, result, response === forwarded && `${status}`.includes('current'));
    return result;
  }

  const session: Session = {
    ...link,
    ...login,
    interceptors,
    watches: () => [],
    now: () => cache?.now?.() ?? Date.now(),
    read: batchReads(link),
    unpublished: new Set(),
    config,
    caller,
    prepare,
    request: (document, options) =>
      run(document, options).catch((cause) => ({
        ...failure(
          options.signal?.aborted
            ? coded('ABORTED')
            : toException(cause, globalThis.navigator?.onLine === false ? 'OFFLINE' : 'NETWORK'),
        ),
        suppressed: options.fetchPolicy === 'cache-first' ? coded('CACHE_MISS') : undefined,
      })),
  };
  return session;
}

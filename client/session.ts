/** What a client is made of: it prepares calls, runs requests and reads the cache. Add-ons build on it. */

import {
  type Caller,
  type DataCall,
  type DocumentCall,
  type GuessCall,
  HINTS_HEADER,
  type Hints,
  type Interceptor,
  type InterceptorContext,
  POLICY_HEADER,
  type ReadCall,
  type ReadReply,
  STATUS_HEADER,
} from '../core/wire/index.js';
import { type Document, textOf } from './document.js';
import { createLink, ignore, type Link, type Send } from './link.js';
import { coded, failure, type Result, toException, toResult } from './result.js';
import type { CallOptions, Client, ClientOptions, MutateOptions, RequestOptions } from './types.js';

/** Converts between one document's values and JSON text. */
export interface Codec {
  /** `root` says what the value is. */
  stringify(value: unknown, root: 'variables' | 'data'): string;
  parse(text: string, root: 'body' | 'data'): unknown;
}

export interface Scalars {
  codecFor(call: DataCall, send: Send): Promise<Codec>;
  /** Whether two values were decoded from the same JSON. */
  same(a: unknown, b: unknown): boolean;
}

export interface ResponseReader {
  /** Goes before the usual types in the `Accept` header of a query. */
  accept: string;
  /** Gives the JSON text of the whole result. On the way it may `deliver` the result so far. */
  read(response: Response, deliver: (body: string) => void): Promise<string>;
}

export type PrepareOptions = CallOptions<unknown> & Pick<DataCall, 'fragment'>;

export interface SessionRequest extends RequestOptions<unknown>, Omit<Hints, 'optimistic'> {
  /** Default `query`. */
  kind?: InterceptorContext['kind'];
  /** A cached answer shows optimistic layers. */
  layers?: boolean;
  /** Hears each result before the last. */
  onPart?: (result: Result) => void;
  /** Hears that the cache holds the answer. */
  onStored?: () => void;
}

export type SessionRead = PrepareOptions & Omit<ReadCall, keyof DocumentCall>;

export interface Session extends Link {
  readonly config: ClientOptions;
  /** The endpoint and the headers of this moment. */
  caller(options?: CallOptions<unknown>): Promise<Caller>;
  prepare(document: Document, options: PrepareOptions): Promise<[DataCall, Codec]>;
  /** Runs an operation through the interceptors and the cache. It never rejects. */
  request(
    document: Document,
    options: SessionRequest & Pick<MutateOptions<unknown>, 'optimistic' | 'updates'>,
  ): Promise<Result>;
  /** The reply is undefined where there is no cache. */
  read(document: Document, options: SessionRead): Promise<[ReadReply | undefined, Codec, DataCall]>;
}

/** Registered, so that an add-on from another bundle finds it too. */
export const SESSION: unique symbol = Symbol.for('gqlbox.session');

export function sessionOf(client: Client): Session {
  const session = (client as { [SESSION]?: Session } | undefined)?.[SESSION];
  if (!session) throw coded('invalid-client', 'Expected a client made by createClient.');
  return session;
}

export const NO_CACHE = 'No cache serves this page.';

const HINTS = [
  'maxAge',
  'maxStale',
  'store',
  'normalize',
  'expireAfter',
  'expireAfterRead',
  'networkTimeout',
  'batch',
  'optimistic',
  'staged',
  'depth',
  'join',
];

const plainCodec: Codec = {
  stringify: (value) => JSON.stringify(value),
  parse: (text) => JSON.parse(text),
};

export function createSession(config: ClientOptions): Session {
  const { cache, credentials, reader, scalars } = config;
  const url = new URL(config.url, globalThis.location?.href).href;
  const link = createLink(url, cache);
  const { send } = link;

  async function caller({ headers: own = {}, clientHeaders }: CallOptions<unknown> = {}) {
    const shared = clientHeaders === false ? {} : config.headers;
    const headers = new Headers(typeof shared === 'function' ? await shared() : shared);
    for (const [name, value] of Symbol.iterator in own ? own : Object.entries(own)) {
      if (value == null) headers.delete(name);
      else headers.set(name, value);
    }
    return { url, headers: [...headers], credentials };
  }

  async function prepare(document: Document, options: PrepareOptions): Promise<[DataCall, Codec]> {
    const { operationName, fragment, variables } = options;
    const call: DataCall = { ...(await caller(options)), operationName, fragment, query: '' };
    try {
      call.query = textOf(document);
      const codec = scalars ? await scalars.codecFor(call, send) : plainCodec;
      call.variables = codec.stringify(variables ?? {}, 'variables');
      return [call, codec];
    } catch (error) {
      throw toException(error, 'PARSE');
    }
  }

  const run: Session['request'] = async (document, options) => {
    const { fetchPolicy, signal, kind = 'query', optimistic, updates } = options;
    const [call, codec] = await prepare(document, options);
    const confirmed = await link.confirmed();
    if (!confirmed && fetchPolicy === 'cache-only') throw coded('CACHE_MISS', NO_CACHE);

    const guess: GuessCall | undefined =
      confirmed && (optimistic || updates)
        ? {
            ...call,
            id: `${Math.random()}`,
            optimistic: optimistic ? codec.stringify(optimistic, 'data') : undefined,
            updates,
          }
        : undefined;
    const headers = new Headers({
      accept: `${reader ? `${reader.accept}, ` : ''}application/graphql-response+json, application/json;q=0.9`,
      'content-type': 'application/json',
      ...Object.fromEntries(call.headers),
    });
    if (confirmed) {
      if (fetchPolicy) headers.set(POLICY_HEADER, fetchPolicy);
      const hints = { ...options, optimistic: options.layers, staged: guess?.id };
      headers.set(HINTS_HEADER, JSON.stringify(hints, HINTS));
    }
    const { query, operationName } = call;
    const head = JSON.stringify({ query, operationName, extensions: options.extensions });
    const body = `${head.slice(0, -1)},"variables":${call.variables}}`;

    const interceptors = [...(config.interceptors ?? []), ...(options.interceptors ?? [])];
    const forward = async (request: Request, index: number): Promise<Response> => {
      const interceptor: Interceptor | undefined = interceptors[index];
      if (interceptor) {
        return interceptor(request, (next) => forward(next, index + 1), { kind, batch: options.batch });
      }
      // Staged for each attempt, since the cache forgets a guess when its mutation ends.
      if (guess) await send('stage', { ...guess, headers: [...request.headers] }).catch(console.error);
      try {
        signal?.throwIfAborted();
        return await (cache ? cache.handle(request) : fetch(request));
      } catch (error) {
        if (guess) await send('unstage', guess).catch(ignore);
        throw error;
      }
    };
    const response = await forward(
      new Request(url, { method: 'POST', headers, body, credentials, signal }),
      0,
    );
    // Members before the last come from caches nearer the origin.
    const status = (confirmed && response.headers.get(STATUS_HEADER)?.match(/gqlbox;[^,]*$/)?.[0]) || '';
    if (/; *(hit|stored)/.test(status)) options.onStored?.();
    const parse = (text: string) => toResult(response, status, text, (json) => codec.parse(json, 'body'));
    return parse(
      await (reader?.read(response, (part) => options.onPart?.({ ...parse(part), isLast: false })) ??
        response.text()),
    );
  };

  return {
    ...link,
    config,
    caller,
    prepare,
    request(document, options) {
      const { signal } = options;
      return new Promise((resolve) => {
        const fail = (error: unknown) =>
          resolve(
            failure(toException(error, globalThis.navigator?.onLine === false ? 'OFFLINE' : 'NETWORK')),
          );
        // The call ends at once, whatever an interceptor or the cache is still waiting for.
        const abort = () => fail(coded('ABORTED', 'The call was aborted.', { cause: signal?.reason }));
        if (signal?.aborted) return abort();
        signal?.addEventListener('abort', abort);
        run(document, options)
          .then(resolve, fail)
          .then(() => signal?.removeEventListener('abort', abort));
      });
    },
    async read(document, options) {
      const [call, codec] = await prepare(document, options);
      const { optimistic, exactPage, partial, watch, maxAge, maxStale } = options;
      const message = { ...call, optimistic, exactPage, partial, watch, maxAge, maxStale };
      return [await send('read', message), codec, call];
    },
  };
}

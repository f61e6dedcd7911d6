/** The public types of the client. */

import type {
  CacheHandle,
  CallHints,
  Dump,
  EntityKey,
  FetchPolicy,
  Interceptor,
  Target,
  Update,
} from '../core/wire/index.js';
import type { Document } from './document.js';
import type { Written } from './masking.js';
import type { Exception, Result, Untyped } from './result.js';
import type { Scalars } from './transport/codec.js';

export type AnyVariables = Record<string, unknown>;

export interface ClientOptions extends Pick<CallHints, 'maxAge' | 'maxStale' | 'networkTimeout'> {
  /** The GraphQL endpoint. On a server, only an absolute one can be fetched. */
  url: string | URL;
  /**
   * A function is asked before every request and every read, so it should be cheap. If it is async, the page cannot
   * tell at once who is asking, so `peek` has nothing to show. If it throws, nothing is sent, but a user named with
   * `setScope` still reads from the cache. Those reads lack its tenant and language headers too, so pass those on
   * each call.
   */
  headers?: HeadersInit | (() => HeadersInit | Promise<HeadersInit>) | undefined;
  credentials?: RequestCredentials | undefined;
  /**
   * Default: the worker's for the operation. With none, a request asks the origin, and a watch shows cached data
   * while it revalidates.
   */
  fetchPolicy?: FetchPolicy | undefined;
  /** The default for its watches. */
  showStaleAfter?: number | undefined;
  /** From `createScalars` in `gqlbox/scalars`. */
  scalars?: Scalars | undefined;
  /** An in-process core, used instead of the service worker. */
  cache?: CacheHandle | undefined;
  /** They wrap the cache; the first is the outermost. */
  interceptors?: readonly Interceptor[] | undefined;
}

export interface CallOptions<Variables = AnyVariables> {
  /** JSON, except for custom scalars and, after `enableUploads`, files. */
  variables?: Variables | undefined;
  operationName?: string | undefined;
  /** Added to the client's. `null` drops one of those. */
  headers?: HeadersInit | Record<string, string | null> | undefined;
  /** `false` drops all of the client's headers. */
  clientHeaders?: boolean | undefined;
}

export interface RequestOptions<Variables = AnyVariables> extends CallOptions<Variables>, CallHints {
  fetchPolicy?: FetchPolicy | undefined;
  /** Aborts the call, or ends a watch for good. An aborted mutation may still run. */
  signal?: AbortSignal | undefined;
  /**
   * Requests that differ in these are cached apart, except for `persistedQuery`, `clientLibrary` and
   * `idempotencyKey`.
   */
  extensions?: Record<string, unknown> | undefined;
  /** They run inside the client's. */
  interceptors?: readonly Interceptor[] | undefined;
}

export interface QueryOptions<Variables = AnyVariables> extends RequestOptions<Variables> {
  /** Where there is no `data`, put what the cache has in `partial`. */
  partial?: boolean | undefined;
}

export interface MutateOptions<Data = Untyped, Variables = AnyVariables> extends RequestOptions<Variables> {
  /**
   * Shown in every tab until the mutation ends, its tab closes or the worker dies. Its objects hold `__typename`
   * and their key, and may leave other fields out. It takes the fields of masked fragments too.
   */
  optimistic?: Data | undefined;
  /** What the mutation adds to lists, removes from them, invalidates or evicts. */
  updates?: readonly Update[] | undefined;
  /** Queues it in the outbox, which needs `createOutbox`. The call resolves once it is on disk, with `queued`. */
  offline?: boolean | undefined;
  /** With `offline`: whether running it twice is harmless. Default: the outbox's `idempotent`. */
  idempotent?: boolean | undefined;
}

export interface WatchOptions<Variables = AnyVariables> extends QueryOptions<Variables> {
  /**
   * What follows a change in the cache. `cache-first`, the default under a fetch policy, fetches if data is now missing or stale;
   * `cache-only` never fetches; the network policies fetch after every change. A chain of watches that make each
   * other fetch is cut after two steps.
   */
  refetchPolicy?: FetchPolicy | undefined;
  /** Only the page asked for, even where a pagination policy joins pages. */
  exactPage?: boolean | undefined;
  /** Also report the misses that a fetch is about to fill. */
  reportMisses?: boolean | undefined;
  /**
   * Milliseconds from the end of one fetch to the next refresh. It pauses while the tab is hidden or offline. It
   * goes on after a failure.
   */
  pollInterval?: number | undefined;
  /** Refresh when the tab is shown again. Default: only with no fetch policy. */
  refetchOnFocus?: boolean | undefined;
  /** Milliseconds to wait for the origin before stale or expired data is shown, marked `stale`. The fetch goes on. */
  showStaleAfter?: number | undefined;
}

/**
 * Called when a fetch that the app asked for ends, and otherwise only when the data changes. When the user
 * changes, it gets a `CACHE_MISS` with no data at once, and then the new result. If it throws, the error is logged
 * and it stays subscribed.
 */
export type Listener<Data = Untyped> = (result: Result<Data>) => void;

/** It runs while it has a listener, a subscriber or an iterator. */
export interface Watch<Data = Untyped, Variables = AnyVariables> extends AsyncIterable<Result<Data>> {
  /** The latest result, or before the first one what `client.peek` gives. */
  readonly current: Result<Data> | undefined;
  readonly isFetching: boolean;
  /** Calls the listener when `isFetching` changes. Returns its undo. */
  onFetching(listener: () => void): () => void;
  /** Calls the listener at once if there is a result. Returns its undo. */
  subscribe(listener: Listener<Data>): () => void;
  /**
   * Adds the page that these variables, laid over the watch's own, ask for. An error's `path` points into the joined
   * list. With no cache, each page is appended to the previous one.
   */
  fetchMore(options: { variables: Partial<Variables> }): Promise<Result<Data>>;
  /** Asks the origin again. A paged list starts afresh. */
  refetch(): Promise<Result<Data>>;
  /** Asks the origin again, and keeps the pages that are loaded. */
  refresh(): Promise<Result<Data>>;
  /** Ends it for good. */
  stop(): void;
}

export interface ReadOptions<Variables = AnyVariables> extends CallOptions<Variables> {
  /** Include optimistic layers. */
  optimistic?: boolean | undefined;
}

export interface FragmentOptions<Variables = AnyVariables> extends CallOptions<Variables> {
  key: EntityKey;
  /** Default: the document's first fragment. */
  fragmentName?: string | undefined;
}

export type FieldTarget = Omit<Target, 'key'>;

export interface WriteOptions {
  /** `false` tells no watch until `store.publish()`. Reads see the write at once. */
  publish?: boolean | undefined;
}

/** Writes resolve once committed, with the records that they changed, as `dump` names them. With no cache to talk to, reads miss and writes do nothing. */
export interface ClientStore {
  readOperation<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: ReadOptions<NoInfer<Variables>>,
  ): Promise<Data | undefined>;
  writeOperation<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options: CallOptions<NoInfer<Variables>> & WriteOptions & { data: NoInfer<Written<Data>> },
  ): Promise<string[]>;
  readFragment<Data = Untyped>(
    fragment: Document<Data, never>,
    options: FragmentOptions & ReadOptions,
  ): Promise<Data | undefined>;
  writeFragment<Data = Untyped>(
    fragment: Document<Data, never>,
    options: Partial<FragmentOptions> & WriteOptions & { data: NoInfer<Written<Data>> },
  ): Promise<string[]>;
  watchFragment<Data = Untyped>(
    fragment: Document<Data, never>,
    options: FragmentOptions & Pick<WatchOptions, 'partial' | 'reportMisses'>,
    listener?: Listener<Data>,
  ): Omit<Watch<Data>, 'fetchMore' | 'refetch' | 'refresh'>;
  /** Removes an entity, a type, or one field of either. With no key, a field of the query root. */
  evict(key: EntityKey | undefined, target?: FieldTarget): Promise<void>;
  /** Marks the same stale: fetched again, but still shown. */
  invalidate(key: EntityKey | undefined, target?: FieldTarget): Promise<void>;
  /** Tells the watches of every tab, at once, of this client's writes with `publish: false`. */
  publish(): Promise<void>;
  /**
   * Removes every user's cached data. The scope and the outbox stay. If it rejects with `no-reply`, it is kept for
   * the next worker.
   */
  clear(): Promise<void>;
  /** The current user's records and whole responses. */
  dump(): Promise<Dump | undefined>;
}

/** `query` and `mutate` never reject: a failure is the result's {@link Exception}. */
export interface Client {
  query<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: QueryOptions<NoInfer<Variables>>,
  ): Promise<Result<Data>>;
  mutate<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: MutateOptions<NoInfer<Written<Data>>, NoInfer<Variables>>,
  ): Promise<Result<Data>>;
  watch<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: WatchOptions<NoInfer<Variables>>,
    listener?: Listener<Data>,
  ): Watch<Data, Variables>;
  /**
   * At once, from the page's memory: what a watch has shown, or a query in the last five minutes. The page keeps
   * up to 500 results, and spends up to a second on keeping each current. The result may lag another tab by one
   * broadcast, but is never older than this client's own awaited write, or another user's. Under the `cache-`
   * policies it is never past its max age, and the other policies give none.
   */
  peek<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: WatchOptions<NoInfer<Variables>>,
  ): Result<Data> | undefined;
  /** Ends its watches, its channel and its timers. */
  close(): void;
  readonly store: ClientStore;
  /**
   * Names the user, for every tab. The name is stored, and stands in for the credentials, though never for language
   * or tenant. Answers to the last user that are still on their way are not stored. If it rejects with `no-reply`, it
   * is kept for the next worker, as `logout` is. If the database is deleted, the name is lost until the next call,
   * unless the page has an outbox.
   */
  setScope(name: string | undefined): Promise<void>;
  /**
   * Erases all that is cached for the current scope and for anonymous requests, or with no scope for everyone, and
   * unsets the scope. It reads the client's headers at once, and then watches fetch again. The user's outbox entries are
   * counted, and kept unless `discard` is set. Undefined where there is no outbox to ask.
   */
  logout(options?: { discard?: boolean | undefined }): Promise<{ unsent: number } | undefined>;
}

/**
 * Queries that were started before their component mounted: by a router's loader, or by a render that suspended.
 * They wait here, since the page's memory keeps neither failures nor results that the cache does not hold.
 */

import type { Document } from '../../document.js';
import type { Result, Untyped } from '../../result.js';
import { preload } from '../../ssr/preload.js';
import { ignore } from '../../transport/link.js';
import { sessionOf } from '../../transport/session.js';
import type { AnyVariables, Client, Watch, WatchOptions } from '../../types.js';
import { keyOf } from '../../watch/key.js';
import { cachedTextOf, isLoading, onLaterResults, type QueryHookOptions } from './observer.js';

export interface StartedQuery {
  /** A server has none: it asks once. */
  readonly watch?: Watch | undefined;
  /** Undefined while it is loading. */
  result(): Result | undefined;
  /** Resolves when it is no longer loading. */
  settled(): Promise<Result>;
  /** Lets go of it after this long. */
  releaseAfter(ms: number): void;
  release(): void;
  /** Set once a render has suspended on it: how often it has been thrown as a failure. */
  throws?: number;
  /** For whom it was started. */
  user?: string | undefined;
}

/** How long a result waits for a component that may never mount. */
const UNCLAIMED_MS = 30_000;

const clients = /* @__PURE__ */ new WeakMap<Client, Map<string, StartedQuery>>();

export function startedQueries(client: Client): Map<string, StartedQuery> {
  if (!clients.has(client)) clients.set(client, new Map());
  return clients.get(client) as Map<string, StartedQuery>;
}

export const queryKey = (document: Document, options: QueryHookOptions<unknown>) =>
  cachedTextOf(document) +
  keyOf({ ...options, variables: options.variables ?? {}, skip: options.skip || undefined });

/** Text that changes with `setScope`, `logout` and the client's headers, before any watch has heard of it. */
export function userOf(client: Client): string {
  const session = sessionOf(client);
  return keyOf([session.named, session.asker()]);
}

export function findStarted(
  client: Client,
  document: Document,
  options: QueryHookOptions<unknown>,
): StartedQuery | undefined {
  const all = startedQueries(client);
  const found = all.size ? all.get(queryKey(document, options)) : undefined;
  return found?.user === undefined || found.user === userOf(client) ? found : undefined;
}

const isServer = () => !globalThis.window;

/** Keeps the watch running until it is released. */
function onPage(watch: Watch, forget: () => void): StartedQuery {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let pending: Promise<Result> | undefined;
  const unsubscribe = watch.subscribe(ignore);
  const result = () => (isLoading(watch.current) ? undefined : watch.current);
  const started: StartedQuery = {
    watch,
    result,
    async settled() {
      // It can be loading more than once, since a change of user takes its data away.
      pending ??= new Promise((resolve) => {
        const check = () => {
          const arrived = result();
          if (!arrived) return;
          stop();
          pending = undefined;
          started.releaseAfter(UNCLAIMED_MS);
          resolve(arrived);
        };
        const stop = onLaterResults(watch.subscribe, check);
        clearTimeout(timer);
        queueMicrotask(check);
      });
      return pending;
    },
    releaseAfter(ms) {
      clearTimeout(timer);
      timer = setTimeout(started.release, ms);
    },
    release() {
      clearTimeout(timer);
      forget();
      unsubscribe();
    },
  };
  return started;
}

/** It lives as long as its client, which is made for one request. */
function onServer(client: Client, document: Document, options: WatchOptions<Untyped>): StartedQuery {
  let result: Result | undefined;
  // The page could not store an answer to other headers than its client's.
  const hasOwnHeaders = 'headers' in options || 'clientHeaders' in options;
  const text = cachedTextOf(document);
  const answer = (hasOwnHeaders ? client.query(text, options) : preload(client, text, options)).then(
    (arrived) => {
      result = arrived;
      return arrived;
    },
  );
  return { result: () => result, settled: () => answer, releaseAfter: ignore, release: ignore };
}

/** Finds the query, or starts it, with `watch` if there is one already. */
export function startQuery(
  client: Client,
  document: Document,
  options: WatchOptions<Untyped>,
  watch?: Watch,
): StartedQuery {
  const found = findStarted(client, document, options);
  if (found) return found;
  const all = startedQueries(client);
  const key = queryKey(document, options);
  const forget = () => all.get(key) === started && all.delete(key);
  const started: StartedQuery = isServer()
    ? onServer(client, document, options)
    : onPage(watch ?? client.watch(cachedTextOf(document), options), forget);
  // It is started anew only once, or headers that differ on every call would suspend a component for ever.
  if (started.watch && !all.has(key)) started.user = userOf(client);
  all.set(key, started);
  return started;
}

/**
 * For a router's loader: starts a query, which a component with the same document and options takes over. It
 * resolves with the first result that is not loading, and never rejects. On a server it is `preload`. If no
 * component takes it over, it stops 30 seconds after its answer.
 */
export async function preloadQuery<Data = Untyped, Variables = AnyVariables>(
  client: Client,
  document: Document<Data, Variables>,
  options: Omit<WatchOptions<NoInfer<Variables>>, 'signal'> = {},
): Promise<Result<Data>> {
  const started = startQuery(client, document as Document, options);
  const result = await started.settled();
  // Whoever comes later should try again.
  if (!result.data && started.throws === undefined) started.release();
  return result as Result<Data>;
}

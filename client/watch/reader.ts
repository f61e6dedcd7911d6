/**
 * Keeps one query's result current for one user. All watches of that query share it.
 *
 * | Phase    | On                                        | It does                          | Then              |
 * |----------|-------------------------------------------|----------------------------------|-------------------|
 * | opening  | `open`                                    | reads, and shows a hit           | resting, fetching |
 * | resting  | a change that concerns it                 | reads, and shows what is new     | resting, fetching |
 * | resting  | a poll, focus, or a call by the app       | fetches                          | fetching          |
 * | fetching | a change that no watch caused             | reads, and shows what is new     | fetching          |
 * | fetching | the end of its last fetch                 | reads, and shows that            | resting           |
 * | any      | its last watch leaving, or another user   |                                  | closed            |
 */

import type { FetchPolicy, WatchPage } from '../../core/wire/index.js';
import { FETCH_POLICIES, opensWatch } from '../../core/wire/index.js';
import { textOf } from '../document.js';
import { type Result, withError } from '../result.js';
import type { Change } from '../transport/link.js';
import { kindOf } from '../transport/operation-kind.js';
import { appendPage } from './append-page.js';
import { type Fetch, type Fetched, fetchPages } from './fetch-pages.js';
import { share } from './share.js';
import type { Snapshot } from './snapshot.js';

export interface Observer {
  onResult(result: Result): void;
  onFetching(): void;
  /** With a depth, the user has changed, and a new reader should start at that depth. */
  onClose(depth?: number): void;
}

/** Each automatic fetch is one deeper than its cause, and none goes deeper: so watches come to rest. */
const MAX_DEPTH = 2;
const LAYER_POLL_MS = 1000;
/** For this long after an automatic fetch, the next one waits for a burst of mutations to end. */
const BURST_MS = 2000;
const QUIET_MS = 25;

export class Reader {
  phase: 'opening' | 'resting' | 'fetching' | 'closed' = 'opening';
  shown: Result | undefined;
  readonly observers = new Set<Observer>();
  readonly snapshot: Snapshot;
  readonly #closing = new AbortController();
  readonly #timers = new Map<string, ReturnType<typeof setTimeout>>();
  /** The fetches under way. A `restart` outdates those before it. */
  readonly #fetches = new Map<Promise<Result>, Fetch & { isOutdated?: boolean }>();
  #lastAutomaticAt = 0;

  constructor(snapshot: Snapshot, shown?: Result) {
    const { session, document, options } = snapshot;
    const describe = () => ({
      query: textOf(document),
      variables: options.variables,
      fetchPolicy: options.fetchPolicy,
      result: this.shown,
    });
    const unlisten = session.listen((change) => this.#hear(change));
    this.snapshot = snapshot;
    this.shown = shown;
    session.watches.add(describe);
    this.#closing.signal.onabort = () => {
      unlisten();
      session.watches.delete(describe);
    };
  }

  open(depth: number): void {
    const { snapshot } = this;
    const { fetchPolicy, fragment, reportMisses, showStaleAfter } = snapshot.options;
    const { readsFirst, fetches, fallback } = FETCH_POLICIES[fetchPolicy];
    snapshot.inTurn(async () => {
      await this.#read(depth, true);
      const { miss, partial, reply } = snapshot;
      const isHit = readsFirst && !miss && (fragment || opensWatch(fetches, reply));
      const isFetched = !fragment && (fetches === 'always' || !isHit);
      if (isFetched) this.#fetch({ kind: 'refresh', fetchPolicy: this.#policyFor(fetchPolicy), depth }, true);
      else this.#rest();
      if (isHit || !isFetched || (readsFirst && miss && fetches !== 'never' && (reportMisses || partial)))
        this.#show({ exception: miss }, true, !isHit);
      else if (!miss && fallback !== 'none' && showStaleAfter !== undefined)
        this.#after('stale', showStaleAfter, () => this.shown || this.#show({ stale: true }, true));
    });
  }

  close(depth?: number): void {
    this.phase = 'closed';
    this.#closing.abort();
    this.#timers.forEach(clearTimeout);
    for (const observer of [...this.observers]) observer.onClose(depth);
  }

  /** Resolves once it has opened, and the fetches under way now are done. */
  async settled(): Promise<void> {
    await this.snapshot.inTurn(async () => {});
    await Promise.all(this.#fetches.keys());
  }

  /** A fetch that the app asks for, or a poll. A refresh overlaps no other fetch, short of a later `restart`. */
  async ask(kind: Fetch['kind'], variables?: object, isQuiet?: boolean): Promise<Result> {
    const { fetchPolicy } = this.snapshot.options;
    await this.snapshot.inTurn(async () => {});
    for (const [done, other] of this.#fetches) {
      if (kind === 'restart') other.isOutdated = true;
      else if (kind === 'refresh' || other.kind !== 'more') await done;
    }
    const keepsPolicy = kind === 'more' && fetchPolicy === 'cache-only';
    return this.#fetch(
      { kind, variables, depth: 1, fetchPolicy: keepsPolicy ? fetchPolicy : this.#fromOrigin },
      isQuiet,
    );
  }

  get #fromOrigin(): FetchPolicy {
    const { fetchPolicy } = this.snapshot.options;
    return /^(no-cache|network-only)$/.test(fetchPolicy) ? fetchPolicy : 'network-first';
  }

  /** A request under a `cache-` policy may be answered by a first page that is fresh, while the list is not. */
  #policyFor(policy: FetchPolicy): FetchPolicy {
    const { merged, pageCount = 0, isDue } = this.snapshot.reply;
    const isListDue = policy === 'cache-first' && isDue && (merged || pageCount > 1);
    return isListDue || policy === 'cache-and-network' ? this.#fromOrigin : policy;
  }

  #hear(change: Change): void {
    const { snapshot } = this;
    if (snapshot.endsWith(change)) {
      this.close(1);
      return;
    }
    if (change.cause === 'focus' && snapshot.options.refetchOnFocus && this.phase === 'resting')
      this.ask('refresh', undefined, true);
    snapshot.changes.push(change);
    // During a fetch, a change by a watch may be that fetch's own. Its last read will see it.
    if (this.phase !== 'fetching' || !change.depth) snapshot.inTurn(() => this.#react());
  }

  async #read(depth: number, opens?: boolean): Promise<boolean> {
    const { snapshot } = this;
    const isNew = await snapshot.read(opens);
    // The bound is for headers that differ on every call.
    if (snapshot.isAnothersNow && depth <= MAX_DEPTH && this.phase !== 'closed') this.close(depth + 1);
    // A worker that dies takes its layers with it, and says nothing.
    if (snapshot.reply.optimistic)
      this.#after('layers', LAYER_POLL_MS, () => this.#hear({ depth: MAX_DEPTH }));
    return isNew;
  }

  async #react(): Promise<void> {
    const { snapshot } = this;
    const { document, options } = snapshot;
    const {
      fetchPolicy,
      reportMisses,
      refetchPolicy = fetchPolicy === 'cache-only' ? fetchPolicy : 'cache-first',
    } = options;
    // What a fetch under way will depend on is not known yet, so any change that no watch caused may concern it.
    const hits = snapshot.changes
      .splice(0)
      .filter((change) => snapshot.concerns(change) || (this.phase === 'fetching' && !change.depth));
    if (!hits[0] || this.phase === 'closed') return;
    const depth = Math.min(...hits.map((hit) => hit.depth));
    const cause = hits.find((hit) => hit.cause === 'reconnect')?.cause;
    const [before, wasLacking] = [snapshot.reply, snapshot.miss || snapshot.reply.stale];
    const isNew = await this.#read(depth);
    const { miss, reply } = snapshot;

    // What was lacking before is not fetched again because some watch fetched, unless that changed what there is of it.
    const limit = wasLacking && before.digest === reply.digest ? 1 : MAX_DEPTH;
    const isLacking = miss || reply.stale;
    const isEager = refetchPolicy !== 'cache-first' && (isNew || before.optimistic) && !reply.optimistic;
    const isDue =
      (cause || (snapshot.hasDependencies && depth < limit && (isLacking || isEager))) &&
      refetchPolicy !== 'cache-only' &&
      kindOf(textOf(document), options.operationName) !== 'mutation';
    const isReported = miss && (reportMisses || miss.code === 'PARSE');
    // A refresh under way brings back the pages that another query has cut off.
    const isRestoring =
      reply.loaded !== before.loaded && [...this.#fetches.values()].some(({ kind }) => kind === 'refresh');
    // Data that is about to be confirmed is not flagged, or the same data would have to be shown again.
    if ((isNew || isReported) && !isRestoring && (this.shown || this.phase !== 'fetching'))
      this.#show(
        { exception: isReported || !snapshot.data ? miss : undefined, stale: !!reply.stale && !isDue },
        isReported,
      );

    const burstLeft = this.#lastAutomaticAt + BURST_MS - Date.now();
    const isBurst =
      !cause && isLacking && burstLeft > 0 && (reply.isMutating || hits.some((hit) => hit.cause !== 'wait'));
    if (this.phase === 'fetching') snapshot.changes.push({ depth, cause });
    else if (isDue && isBurst)
      this.#after('burst', reply.isMutating ? burstLeft : QUIET_MS, () =>
        this.#hear({ depth: 0, cause: 'wait' }),
      );
    else if (isDue) {
      this.#lastAutomaticAt = Date.now();
      this.#fetch(
        {
          kind: 'refresh',
          fetchPolicy: cause ? this.#fromOrigin : this.#policyFor(refetchPolicy),
          depth: depth + 1,
        },
        true,
      );
    }
  }

  /** With `isQuiet`, a result that says nothing new is not shown. */
  #fetch(fetch: Fetch & { isOutdated?: boolean }, isQuiet?: boolean): Promise<Result> {
    const { snapshot } = this;
    const hadData = this.shown?.data;
    const onPart = (part: Result) => {
      // Part of a result is not worth replacing a whole one.
      if (hadData) return;
      snapshot.data = part.data;
      this.#show(part, true);
    };
    const done: Promise<Result> = fetchPages(snapshot, fetch, { signal: this.#closing.signal, onPart }).then(
      (fetched) =>
        snapshot.inTurn(async () => {
          const { result, pages, data } =
            fetch.isOutdated && this.shown?.data ? ({ result: {} } as Fetched) : fetched;
          await this.#settle(fetch, result, pages, data);
          this.#fetches.delete(done);
          if (this.#fetches.size === 0) this.#rest();
          const { shown } = this;
          const { reply, miss, options } = snapshot;
          // What stays on screen may be data that the cache has dropped.
          const isKeptStale = !!(reply.stale || (reply.miss && shown?.data));
          const stale = result.data && (miss || !reply.merged) ? result.stale : isKeptStale;
          const isNews =
            !isQuiet ||
            !result.data ||
            result.errors ||
            !shown?.isLast ||
            (result.suppressed ? stale !== shown.stale : shown.stale) ||
            shown.exception ||
            shown.errors;
          const { readsFirst, fallback } = FETCH_POLICIES[options.fetchPolicy];
          const showsStale = fallback !== 'none' && options.showStaleAfter !== undefined;
          // The fetch policy has refused what the cache holds.
          const isRefused = !result.data && !shown?.data && !showsStale && (reply.stale || !readsFirst);
          const errors = (result.data && !miss && reply.errors) || (result.errors ?? reply.errors);
          return this.#show({ ...result, stale, errors: errors as Result['errors'] }, isNews, isRefused);
        }),
    );
    this.#fetches.set(done, fetch);
    this.#enter('fetching');
    return done;
  }

  /** Takes in the fetched pages, and reads. The answer itself stands in if the cache cannot give it back. */
  async #settle(
    { kind, depth }: Fetch,
    { source }: Result,
    pages: WatchPage[] | undefined,
    data: unknown,
  ): Promise<void> {
    const { snapshot } = this;
    const { variables } = pages?.[0] ?? {};
    const isFromOrigin = source === 'network';
    if (pages && kind === 'more')
      snapshot.pages = [...snapshot.pages.filter((page) => page.variables !== variables), ...pages];
    else if (pages && isFromOrigin) snapshot.pages = pages;
    snapshot.changes = snapshot.changes.filter((change) => !change.depth || change.cause);
    await this.#read(depth);
    const { miss, reply } = snapshot;
    // A stale read is still the newer one if a mutation overtook the answer.
    const isUnwritten =
      reply.stale &&
      !reply.optimistic &&
      !snapshot.pages[1] &&
      !reply.merged &&
      snapshot.changes.every((change) => change.depth);
    // The new page may have shown that those before it are outdated.
    if (kind === 'more' && isFromOrigin && reply.isDue && !reply.expired && !miss)
      snapshot.changes.push({ depth: 0 });
    if (!pages || !(miss || (isUnwritten && isFromOrigin))) return;
    if (kind === 'more') snapshot.data = appendPage(snapshot.data, data, variables);
    else if (isFromOrigin || !this.shown?.data) snapshot.data = data;
  }

  #rest(): void {
    const { snapshot } = this;
    // A timer takes a longer delay for none at all.
    const pollInterval = Math.min(snapshot.options.pollInterval ?? 0, 2 ** 31 - 1);
    const poll = () => {
      const isPaused = globalThis.document?.hidden || globalThis.navigator?.onLine === false;
      if (this.phase === 'resting' && isPaused) this.#after('poll', pollInterval, poll);
      else if (this.phase === 'resting') this.ask('refresh', undefined, true);
    };
    this.#enter('resting');
    if (pollInterval > 0) this.#after('poll', pollInterval, poll);
    snapshot.inTurn(() => this.#react());
  }

  #enter(phase: 'resting' | 'fetching'): void {
    const wasFetching = this.phase === 'fetching';
    if (this.phase === 'closed') return;
    this.phase = phase;
    if (wasFetching !== (phase === 'fetching'))
      for (const observer of [...this.observers]) observer.onFetching();
  }

  /** Shows `result` with the snapshot's data, unless told to `hide` that: always if `force`, else only if the data is new. */
  #show(result: Partial<Result>, force: unknown, hide?: boolean): Result {
    const { snapshot, shown } = this;
    const { reply, partial, session } = snapshot;
    const data = share(
      shown?.data,
      hide ? result.data : (snapshot.data ?? result.data),
      session.config.scalars?.same,
    );
    const next: Result = withError({
      stale: !!reply.stale,
      errors: reply.errors as Result['errors'],
      ...result,
      isLast: this.phase !== 'fetching',
      data,
      partial: data ? undefined : partial,
    });
    if (data) {
      snapshot.data = data;
      next.source = reply.optimistic ? 'optimistic' : (result.source ?? 'cache');
    }
    if (this.phase !== 'closed' && (force || data !== shown?.data)) {
      this.shown = next;
      for (const observer of [...this.observers]) if (this.observers.has(observer)) observer.onResult(next);
    }
    return next;
  }

  #after(name: string, ms: number, step: () => void): void {
    clearTimeout(this.#timers.get(name));
    if (this.phase !== 'closed') this.#timers.set(name, setTimeout(step, ms));
  }
}

/**
 * Keeps one query's result current for one user. All watches of that query share it. It decides nothing: each read
 * brings the cache's verdict on what to show and whether to fetch.
 *
 * | Phase    | On                                       | It does                                 | Then              |
 * |----------|------------------------------------------|-----------------------------------------|-------------------|
 * | opening  | `open`                                   | reads, and follows the verdict          | resting, fetching |
 * | resting  | a change, a trigger or the end of a wait | reads, shows what is new, follows it    | resting, fetching |
 * | resting  | a poll, or a call by the app             | fetches                                 | fetching          |
 * | fetching | a change that no watch caused            | reads, and shows what is new            | fetching          |
 * | fetching | the end of its last fetch                | reads, shows that, follows the verdict  | resting, fetching |
 * | fetching | a first answer that is current           | shows it, then reads as above           | resting, fetching |
 * | any      | its last watch leaving, or another user  |                                         | closed            |
 */

import type { Trigger, Verdict, WatchReason, WatchState } from '../../core/wire/index.js';
import { MAX_DEPTH, MUTATED, RECENT_MS } from '../../core/wire/index.js';
import { textOf } from '../document.js';
import { type Result, withError } from '../result.js';
import type { Change } from '../transport/link.js';
import { kindOf } from '../transport/operation-kind.js';
import { Agenda } from './agenda.js';
import { appendPage } from './append-page.js';
import { type Fetch, type Fetched, fetchPages, type Opening, startOpening } from './fetch-pages.js';
import { share } from './share.js';
import { mayOvertake, type Snapshot } from './snapshot.js';
import { Timers } from './timers.js';

export interface Observer {
  onResult(result: Result): void;
  onFetching(): void;
  /** With a depth, the user has changed, and a new reader should start at that depth. */
  onClose(depth?: number): void;
}

export type AppReason = Extract<WatchReason, 'refetch' | 'refresh' | 'fetch-more'>;

interface Underway {
  readonly fetch: Fetch;
  readonly startedAt: number;
  /** A later fetch has taken its place. */
  isOutdated?: boolean;
  /** Something has happened that its answer may not know of. */
  isOvertaken?: boolean;
}

interface Reading {
  readonly state: WatchState;
  readonly verdict: Verdict;
  readonly isNew: boolean;
  /** The verdict's, if it applies. */
  readonly fetch: Fetch | undefined;
}

const TRIGGERS: Partial<Record<NonNullable<Change['cause']>, Trigger>> = {
  focus: 'shown',
  reconnect: 'reconnected',
  refresh: 'refresh',
};
const LAYER_POLL_MS = 1000;
/** The mutations of a burst are not worth a read each. */
const GATHER_MS = 20;

const isAppsOwn = ({ reason }: Fetch) =>
  reason === 'refetch' || reason === 'refresh' || reason === 'fetch-more';
const keepsPages = ({ reason }: Fetch) => reason !== 'refetch' && reason !== 'fetch-more';

export class Reader {
  phase: 'opening' | 'resting' | 'fetching' | 'closed' = 'opening';
  shown: Result | undefined;
  readonly observers = new Set<Observer>();
  readonly snapshot: Snapshot;
  readonly #agenda: Agenda;
  readonly #closing = new AbortController();
  readonly #timers = new Timers<'read' | 'poll' | 'layers' | 'stale'>(this.#closing.signal);
  readonly #fetches = new Map<Promise<Result>, Underway>();
  /** The origin was asked for the data on screen, and did not answer. */
  #isUnconfirmed = false;
  /** What is on screen is the start of an answer that comes in parts. */
  #isPart = false;

  /** With `from`, it goes on where that reader is. */
  constructor(snapshot: Snapshot, from?: Reader) {
    const { session, options } = snapshot;
    this.snapshot = snapshot;
    this.shown = from?.shown;
    this.#agenda = new Agenda(session, options);
    this.#closing.signal.addEventListener(
      'abort',
      session.listen((change) => this.#hear(change)),
    );
    if (!from) return;
    this.#agenda.verdict = from.#agenda.verdict;
    this.#agenda.noteAsked();
  }

  open(depth: number): void {
    const { snapshot } = this;
    const { fetchPolicy, reportMisses, showStaleAfter } = snapshot.options;
    this.#agenda.add(depth, ['opened']);
    snapshot.inTurn(async () => {
      const opening = await startOpening(snapshot, this.#requestOptions);
      const reading = await this.#read();
      const { verdict, fetch } = reading;
      const { miss, partial, reply } = snapshot;
      this.#agenda.noteAsked();
      if (fetch) this.#fetch({ ...fetch, depth }, opening);
      else {
        this.#isPart = false;
        opening?.end(reply.data);
        this.#rest();
        this.#follow(reading);
      }

      const isMissWanted =
        miss && (reportMisses || partial) && /^(cache-(first|and-network))?$/.test(fetchPolicy ?? '');
      if (verdict.shows === 'now') this.#show({}, 'always');
      else if (!fetch || isMissWanted) this.#show({ exception: miss }, 'without-cached-data');
      else if (verdict.shows === 'late' && showStaleAfter !== undefined)
        this.#timers.set('stale', showStaleAfter, () => this.shown || this.#show({ stale: true }, 'always'));
    });
  }

  /** Another watch has opened on it. */
  reopen(): void {
    if (this.phase !== 'resting' || !this.#agenda.verdict?.revalidates) return;
    this.#agenda.add(MAX_DEPTH, ['opened']);
    this.#wake();
  }

  close(depth?: number): void {
    this.phase = 'closed';
    this.#closing.abort();
    for (const observer of [...this.observers]) observer.onClose(depth);
  }

  /** Resolves once it has opened, and the fetches under way now are done. */
  async settled(): Promise<void> {
    await this.snapshot.inTurn.idle();
    await Promise.all(this.#fetches.keys());
  }

  /** A fetch that the app asks for, or a poll. A refresh overlaps no other fetch, short of a later `refetch`. */
  async ask(reason: AppReason | 'poll', variables?: object): Promise<Result> {
    const fetch = { reason, variables, depth: 1 };
    await this.snapshot.inTurn.idle();
    for (const [done, other] of this.#fetches) {
      if (reason === 'refetch') other.isOutdated = true;
      else if (keepsPages(fetch) || other.fetch.reason !== 'fetch-more') await done;
    }
    return this.#fetch(fetch);
  }

  #hear(change: Change): void {
    const { snapshot } = this;
    if (snapshot.endsWith(change)) {
      this.close(1);
      return;
    }
    const trigger = change.cause && TRIGGERS[change.cause];
    if (trigger) this.#agenda.add(MAX_DEPTH, [trigger]);
    if (change.changed?.includes(MUTATED) && this.#agenda.verdict?.revalidates !== false) {
      this.#agenda.add(MAX_DEPTH, ['mutation']);
      this.#timers.within('read', GATHER_MS, () => this.#wake());
    }
    if (mayOvertake(change)) for (const underway of this.#fetches.values()) underway.isOvertaken = true;
    snapshot.changes.push(change);
    if (change.cause === 'away') return;
    // During a fetch, a change by a watch may be that fetch's own. Its last read will see it.
    if (this.phase !== 'fetching' || !change.depth || this.#isWithheld) snapshot.inTurn(() => this.#react());
  }

  /** It has shown nothing, since the cache was not sure of the user. That may end before its fetch does. */
  get #isWithheld(): boolean {
    const { reply } = this.snapshot;
    return !this.shown && reply.partition !== undefined && !reply.verdict;
  }

  #wake(): void {
    this.snapshot.changes.push({ depth: MAX_DEPTH });
    this.snapshot.inTurn(() => this.#react());
  }

  /** `fetchDepth` is that of the fetch which it follows. */
  async #read(fetchDepth?: number): Promise<Reading> {
    const { snapshot } = this;
    const { document, options, reply: before } = snapshot;
    const state = this.#agenda.take();
    const isNew = await snapshot.read(state);
    const { reply } = snapshot;
    // The bound is for headers that differ on every call.
    const restarts = fetchDepth ?? state.depth;
    if (reply.isMoved && this.phase !== 'closed' && restarts <= MAX_DEPTH) this.close(restarts + 1);
    // A worker that dies takes its layers with it, and says nothing.
    if (reply.optimistic) this.#timers.set('layers', LAYER_POLL_MS, () => this.#wake());

    const verdict =
      reply.verdict ??
      this.#agenda.verdictWithoutCache(state, kindOf(textOf(document), options.operationName) === 'query');
    this.#agenda.verdict = verdict;
    const applies = verdict.fetch && (!verdict.fetch.ifChanged || isNew || before.optimistic);
    const depth = verdict.fetch?.reason === 'mutation' ? 1 : Math.min(state.depth + 1, MAX_DEPTH);
    return { state, verdict, isNew, fetch: applies ? { ...verdict.fetch, depth } : undefined };
  }

  /** Fetches if the verdict says so, or keeps for a later read what cannot be done now. */
  #follow({ state, verdict: { wait, pending }, fetch }: Reading): void {
    if (this.phase === 'closed') return;
    if (wait !== undefined) this.#timers.set('read', wait, () => this.#wake());
    if (pending) this.#agenda.add(state.depth, pending);
    if (!fetch) return;
    // A request that hangs must not keep the watch from catching up, as when the network has changed.
    const isHung = (other: Underway) => !isAppsOwn(other.fetch) && Date.now() - other.startedAt > RECENT_MS;
    const others = [...this.#fetches.values()];
    const overtakes = /^(reconnected|mutation)$/.test(fetch.reason) && others.every(isHung);
    if (others.length > 0 && !overtakes) {
      this.#agenda.add(state.depth, state.triggers);
      return;
    }
    for (const other of others) other.isOutdated = true;
    this.#fetches.clear();
    // After a failure, edits from before it are still to be asked for.
    this.#fetch(this.#isUnconfirmed || others[0] ? { ...fetch, editedSince: undefined } : fetch);
  }

  async #react(): Promise<void> {
    const { snapshot } = this;
    // What a fetch under way will depend on is not known yet, so any change that no watch caused may concern it.
    const hits = snapshot.changes
      .splice(0)
      .filter((change) => snapshot.concerns(change) || (this.phase === 'fetching' && !change.depth));
    if (!hits[0] || this.phase === 'closed') return;
    for (const { depth } of hits) this.#agenda.add(depth);
    const before = snapshot.reply;
    const wasWithheld = this.#isWithheld;
    const reading = await this.#read();
    const { miss, reply, options } = snapshot;

    const isReported = miss && (options.reportMisses || miss.code === 'PARSE');
    // A refresh under way brings back the pages that another query has cut off.
    const isRestoring =
      reply.loaded !== before.loaded && [...this.#fetches.values()].some(({ fetch }) => keepsPages(fetch));
    // Data that is about to be confirmed is not flagged, or the same data would have to be shown again.
    const isDue = reading.fetch || reading.verdict.wait !== undefined;
    const mayShow =
      this.shown || this.phase !== 'fetching' || (wasWithheld && reading.verdict.shows === 'now');
    if ((reading.isNew || isReported) && !isRestoring && mayShow)
      this.#show(
        { exception: isReported || !snapshot.data ? miss : undefined, stale: !!reply.stale && !isDue },
        isReported ? 'always' : 'if-new',
      );
    // The fetch under way may not see this change, so its end must look again.
    if (this.phase === 'fetching') this.#agenda.add(reading.state.depth);
    this.#follow(reading);
  }

  get #requestOptions() {
    const onPart = (part: Result) => {
      // Part of a result is not worth replacing a whole one.
      if (this.shown?.data && !this.#isPart) return;
      this.snapshot.data = part.data;
      this.#isPart = true;
      this.#show(part, 'always');
    };
    return { signal: this.#closing.signal, onPart };
  }

  #fetch(fetch: Fetch, opening?: Opening): Promise<Result> {
    const { snapshot } = this;
    const underway: Underway = { fetch, startedAt: Date.now() };
    if (fetch.reason !== 'fetch-more') this.#agenda.noteAsked();
    const done: Promise<Result> = fetchPages(snapshot, fetch, this.#requestOptions, opening).then((fetched) =>
      snapshot.inTurn(async () => {
        const isIgnored = underway.isOutdated && (this.shown?.data || !this.#fetches.has(done));
        if (!underway.isOutdated && !underway.isOvertaken) this.#showAtOnce(fetch, fetched);
        const reading = await this.#takeIn(fetch, isIgnored ? undefined : fetched);
        this.#fetches.delete(done);
        if (this.#fetches.size === 0) this.#rest();
        const result = isIgnored ? this.#show({}, 'if-new') : this.#showFetched(fetch, fetched.result);
        this.#follow(reading);
        return result;
      }),
    );
    this.#fetches.set(done, underway);
    this.#enter('fetching');
    return done;
  }

  /** An empty screen need not wait until the answer is written and read back. That read then shows only what differs. */
  #showAtOnce(fetch: Fetch, { result, current }: Fetched): void {
    const { asker, session } = this.snapshot;
    // Only the cache can tell whether other credentials are another user's.
    const isSameAsker = asker !== undefined && asker === session.asker();
    if (!current || !isSameAsker || this.shown?.data || this.#fetches.size > 1) return;
    this.snapshot.adopt(result, current);
    this.#enter('resting');
    this.#showFetched(fetch, result);
  }

  /** Takes in the fetched pages, and reads. The answer itself stands in if the cache cannot give it back. */
  async #takeIn({ reason, depth: fetchDepth }: Fetch, fetched: Fetched | undefined): Promise<Reading> {
    const { snapshot } = this;
    const { result, pages, data } = fetched ?? {};
    const { variables } = pages?.[0] ?? {};
    const isFromOrigin = result?.source === 'network';
    if (isFromOrigin) snapshot.followRequest();
    if (pages && reason === 'fetch-more')
      snapshot.pages = [...snapshot.pages.filter((page) => page.variables !== variables), ...pages];
    else if (pages && isFromOrigin) snapshot.pages = pages;
    for (const { depth, cause } of snapshot.changes.splice(0)) if (!depth || cause) this.#agenda.add(depth);
    const reading = await this.#read(fetchDepth);

    const { miss, reply } = snapshot;
    // A stale read is still the newer one if a mutation overtook the answer.
    const isOvertaken = reading.state.depth === 0 || snapshot.changes.some(({ depth }) => !depth);
    const isUnwritten =
      reply.stale && !reply.optimistic && !snapshot.pages[1] && !reply.merged && !isOvertaken;
    // The new page may have shown that those before it are outdated.
    const isMarked = reply.stale && (reply.expiresAt ?? 0) > snapshot.session.now();
    if (reason === 'fetch-more' && isFromOrigin && isMarked && !miss) snapshot.changes.push({ depth: 0 });
    if (!pages || !(miss || (isUnwritten && isFromOrigin))) return reading;
    if (reason === 'fetch-more') snapshot.data = appendPage(snapshot.data, data, variables);
    else if (isFromOrigin || !this.shown?.data) snapshot.data = data;
    return reading;
  }

  #showFetched(fetch: Fetch, result: Result): Result {
    const { shown, snapshot } = this;
    const { reply, miss, options } = snapshot;
    const { shows, revalidates } = this.#agenda.verdict as Verdict;
    this.#isPart = false;
    if (fetch.reason !== 'fetch-more' && (revalidates || /^(poll|shown|reconnected)$/.test(fetch.reason)))
      this.#isUnconfirmed = !result.data || result.source !== 'network';
    else if (result.source === 'network') this.#isUnconfirmed = false;

    // What stays on screen may be data that the cache has dropped.
    const isKeptStale = !!(reply.stale || (reply.miss && shown?.data));
    const stale = result.data && (miss || !reply.merged) ? result.stale : isKeptStale;
    const errors = ((result.data && !miss && reply.errors) ||
      (result.errors ?? reply.errors)) as Result['errors'];
    const isQuiet =
      !isAppsOwn(fetch) &&
      result.data &&
      shown?.isLast &&
      !(errors || shown.errors || shown.exception) &&
      shown.stale === (stale || this.#isUnconfirmed);
    const next = { ...result, stale, errors };
    // The fetch policy has refused what the cache holds.
    const isRefused =
      !result.data &&
      !shown?.data &&
      shows !== 'now' &&
      (shows === 'never' || options.showStaleAfter === undefined);
    return this.#show(next, isRefused ? 'without-cached-data' : isQuiet ? 'if-new' : 'always');
  }

  #rest(): void {
    const { pollInterval = 0 } = this.snapshot.options;
    const poll = () => {
      const isPaused = globalThis.document?.hidden || globalThis.navigator?.onLine === false;
      if (this.phase === 'resting' && isPaused) this.#timers.set('poll', pollInterval, poll);
      else if (this.phase === 'resting') this.ask('poll');
    };
    this.#enter('resting');
    if (pollInterval > 0) this.#timers.set('poll', pollInterval, poll);
    this.snapshot.inTurn(() => this.#react());
  }

  #enter(phase: 'resting' | 'fetching'): void {
    const wasFetching = this.phase === 'fetching';
    if (this.phase === 'closed') return;
    this.phase = phase;
    if (wasFetching !== (phase === 'fetching'))
      for (const observer of [...this.observers]) observer.onFetching();
  }

  /** Shows `result` with the snapshot's data. */
  #show(result: Partial<Result>, when: 'always' | 'if-new' | 'without-cached-data'): Result {
    const { snapshot, shown } = this;
    const { reply, partial, session } = snapshot;
    const latest = when === 'without-cached-data' ? result.data : (snapshot.data ?? result.data);
    const data = share(shown?.data, latest, session.config.scalars?.same);
    const next: Result = withError({
      errors: reply.errors as Result['errors'],
      ...result,
      stale: (result.stale ?? !!reply.stale) || (this.#isUnconfirmed && !!data),
      isLast: this.phase !== 'fetching' && !this.#isPart,
      data,
      partial: data ? undefined : partial,
    });
    if (data) {
      snapshot.data = data;
      next.source = reply.optimistic ? 'optimistic' : (result.source ?? 'cache');
    }
    if (this.phase !== 'closed' && (when !== 'if-new' || data !== shown?.data)) {
      this.shown = next;
      for (const observer of [...this.observers]) if (this.observers.has(observer)) observer.onResult(next);
    }
    return next;
  }
}

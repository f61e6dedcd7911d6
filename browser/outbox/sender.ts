/** Sends entries one at a time, in order, and only for the user who queued them. */

import { GqlboxError } from '../../core/support/error.js';
import { ensure } from '../../core/support/maps.js';
import { within } from '../../core/support/timeout.js';
import type { CacheHandle, Caller, OutboxNotice } from '../../core/wire/index.js';
import { type Attempt, type Classify, judge, requestFor, withStandIns } from './attempt.js';
import { record } from './changes.js';
import { type Entry, liveOf } from './entry.js';
import { createOffers, digestOf } from './offers.js';
import { awaitReturn } from './probe.js';
import { ignore, type Queue } from './queue.js';

export interface SenderOptions {
  /** Overrules the default verdict on an answer. */
  readonly classify?: Classify | undefined;
  /** Milliseconds to wait for an answer, and a second more for each 10 kB of files. Default 30,000. */
  readonly timeout?: number | undefined;
}

const FIRST_DELAY_MS = 1000;
const MAX_DELAY_MS = 30_000;
const MAX_RETRY_AFTER_MS = 3_600_000;
/** Closing a series takes a commit, so a shorter line is sent without one. */
const MIN_SERIES = 5;

export type Sender = ReturnType<typeof createSender>;

/** Without Web Locks, each core still sends one entry at a time. */
function withLock<Value>(
  name: string,
  work: (isHeld: unknown) => Promise<Value>,
  options: LockOptions = {},
): Promise<Value> {
  return (
    (globalThis.navigator?.locks?.request(name, options, work) as Promise<Value> | undefined) ?? work(true)
  );
}

export function createSender(
  name: string,
  cache: CacheHandle,
  queue: Queue,
  notify: (notice: Partial<OutboxNotice>) => void,
  { classify, timeout = 30_000, derivesScope }: SenderOptions & { derivesScope: boolean },
) {
  let running: Promise<void> | undefined;
  let stepping: Promise<unknown> | undefined;
  let isWanted = false;
  /** A call that ends a backoff also ends the one that an attempt under way may bring. */
  let isUrgent = false;
  let isForced = false;
  let isPageless = false;
  let holders = 0;
  let failures = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let current: { entry: Entry; controller: AbortController; isSent?: boolean } | undefined;
  const headsOf = new WeakMap<object, Entry[]>();
  let downSince = 0;
  const offers = createOffers(notify);
  /** An answer that the disk refused. It is saved before anything is sent, so its entry is not sent again. */
  let unsaved: [Entry, Attempt, wasRefused?: boolean] | undefined;

  /** Each user's first entry that is in line. */
  function heads(): Entry[] {
    return ensure(headsOf, queue.journal.entries, () => {
      const firsts = new Map<string, Entry>();
      for (const entry of liveOf(queue.journal.entries))
        if (!firsts.has(entry.scope)) firsts.set(entry.scope, entry);
      return [...firsts.values()].filter((entry) => entry.status === 'queued' && queue.owns(entry));
    });
  }

  function backOff(atLeast = 0): false {
    // Jitter keeps devices that failed together from returning together.
    const delay = Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** failures++) * (0.5 + Math.random() / 2);
    clearTimeout(timer);
    timer = setTimeout(() => start(false, true), Math.max(delay, Math.min(atLeast, MAX_RETRY_AFTER_MS)));
    return false;
  }

  /** The first retry comes soon anyway. From then on, the origin's return ends the backoff. */
  async function watchForReturn(caller: Caller) {
    if (failures === 1) downSince = Date.now();
    if (failures < 2) return;
    const backoff = timer;
    if (await awaitReturn(cache, caller, downSince || Date.now(), () => timer === backoff && !holders))
      start(false, true);
  }

  async function save(entry: Entry, attempt: Attempt) {
    unsaved = attempt.verdict === 'retry' ? undefined : [entry, attempt];
    await queue
      .update((changes, entries) => record(changes, entries, entry, attempt))
      .catch((error) => {
        if (unsaved) unsaved[2] = true;
        notify({});
        throw error;
      });
    unsaved = undefined;
  }

  /** Says whether to go on. Undefined: this entry is not the current user's. */
  async function send(entry: Entry): Promise<boolean | undefined> {
    const controller = new AbortController();
    const { signal } = controller;
    const turn: NonNullable<typeof current> = { entry, controller };
    current = turn;
    const offer = isPageless && !entry.withheld.length ? undefined : await offers.ask(entry, signal);
    isPageless = !offer;
    if (!offer && entry.withheld.length) return undefined;
    // The cache takes a failed mutation as one that may have run, so none is tried in vain.
    if (!isForced && (offer?.isOnline ?? globalThis.navigator?.onLine) === false) return false;
    const headers = [...new Map([...(offer?.headers ?? []), ...entry.headers])];

    return withLock(name + entry.id, async () => {
      await queue.update();
      if (!heads().some(({ key, rewrites }) => key === entry.key && rewrites === entry.rewrites)) return true;
      const caller = { ...entry, headers };
      const { scope, isHeld } = await queue.userOf(caller);
      if (scope !== entry.scope || isHeld || signal.aborted || holders) return undefined;

      turn.isSent = true;
      notify({});
      const bytes = entry.files.reduce((sum, { file }) => sum + file.size, 0);
      const deadline = setTimeout(
        () => controller.abort(new Error('No answer in time.')),
        timeout + bytes / 10,
      );
      const sent = cache.handle(requestFor(entry, headers, signal));
      await sent.catch(() => {});
      const finish = async () => {
        const attempt = await judge(entry, sent, classify);
        clearTimeout(deadline);
        const { verdict, outcome } = attempt;
        // The core cannot read an upload, so it has not stored the result.
        if (verdict === 'done' && entry.files.length && outcome.body && !signal.aborted)
          await queue
            .call('ingest', { ...caller, variables: withStandIns(entry), body: outcome.body })
            .catch(queue.fault);
        if (verdict !== 'done' && attempt.isClean) await queue.dropLayers();
        // The origin disagrees with what the app believed of this data.
        if (verdict === 'failed') await queue.invalidate(entry).catch(queue.fault);
        if (verdict === 'pause') attempt.refusedWith = await digestOf(entry, offer?.headers ?? []);
        if (verdict !== 'done') offers.forget();
        turn.isSent = false;
        await save(entry, attempt);
        if (verdict === 'pause') notify({ isUrgent: true });
        if (verdict === 'retry') {
          backOff(attempt.retryAfter);
          // An origin that says it is failing has asked for the backoff.
          const isUnreached = !outcome.body && !attempt.retryAfter && (outcome.status ?? 200) < 400;
          if (isUnreached && offer) watchForReturn(caller).catch(queue.fault);
          return false;
        }
        failures = 0;
        return true;
      };
      // The record is in the cache by its real id, while later layers still use the temporary one.
      return queue.hold(finish());
    });
  }

  const setSeries = (isOpen: boolean) => queue.call('series', { isOpen }).catch(ignore);

  async function step(): Promise<boolean> {
    if (unsaved) await save(unsaved[0], unsaved[1]);
    const all = heads();
    const scope = all[0] && (await queue.scopeOf(all[0]));
    const own = all.filter((entry) => entry.scope === scope);
    await setSeries(
      liveOf(queue.journal.entries).filter((entry) => entry.scope === scope).length >= MIN_SERIES,
    );
    // A scope that comes from a request's headers is known only once a page has given them.
    for (const entry of own.length || !derivesScope ? own : all) {
      const goesOn = holders ? false : await send(entry).finally(() => (current = undefined));
      if (goesOn !== undefined) return goesOn;
    }
    return isPageless && backOff();
  }

  async function run() {
    while (isWanted && (isUrgent || !timer) && !holders) {
      clearTimeout(timer);
      timer = undefined;
      isWanted = isUrgent = isPageless = false;
      try {
        await queue.update();
        while (unsaved || heads().length) {
          stepping = withLock(name, step);
          if (!(await stepping)) break;
        }
      } catch (error) {
        queue.fault(error);
        backOff();
      }
      await setSeries(false);
    }
    running = undefined;
    isWanted = isForced = false;
  }

  /** `force` tries even if the device says that it is offline. `now` ends a backoff. */
  function start(force = false, now = force): Promise<void> {
    isWanted = true;
    isUrgent ||= now;
    isForced ||= force;
    running ??= Promise.resolve().then(run);
    return running;
  }

  return {
    start,
    heads,
    running: () => running,
    sendingId: () => current?.isSent && current.entry.id,
    offers,
    /** The entry with the answer that it has had, if the disk has yet to take that. */
    withUnsaved: (entry: Entry): Entry =>
      unsaved?.[0].key === entry.key && unsaved[1].verdict === 'done' && unsaved[2]
        ? { ...entry, status: 'done', outcome: unsaved[1].outcome }
        : entry,
    /** Ends the attempt under way, unless it is for `scope`. If `gently`, only one that has not gone out yet. */
    halt(scope: string | undefined, gently?: boolean) {
      offers.forget();
      if (current?.entry.scope !== scope && !(gently && current?.isSent))
        current?.controller.abort(new Error('The user changed.'));
    },
    /** No attempt begins until what it returns is called. */
    suspend() {
      holders++;
      offers.forget();
      return () => void holders--;
    },
    /** Runs `work` once no core is sending, or after `ms`. */
    async between<Value>(work: () => Promise<Value>, ms: number): Promise<Value> {
      let done: Promise<Value> | undefined;
      const once = () => (done ??= work());
      await within(
        Promise.allSettled([stepping]).then(() => withLock(name, once)),
        ms,
      );
      return once();
    },
    /** Runs `work` unless the entry is on its way. */
    unlessSending: (id: string, work: () => Promise<void>) =>
      withLock(
        name + id,
        (isHeld) => {
          if (isHeld && !(current?.isSent && current.entry.id === id)) return work();
          throw new GqlboxError('outbox-sending', `The entry ${id} is being sent.`);
        },
        { ifAvailable: true },
      ),
    async stop() {
      holders++;
      current?.controller.abort();
      await running;
      clearTimeout(timer);
    },
  };
}

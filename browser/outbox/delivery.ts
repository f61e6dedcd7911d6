/** One entry's way to the origin: its headers, a sign of life, its user, the request, and the record of what came. */

import { retryAfterOf } from '../../core/support/backoff.js';
import type { CacheHandle, Caller, OutboxNotice } from '../../core/wire/index.js';
import { at, receive, requestFor, withStandIns } from './attempt.js';
import type { Wait } from './backoff.js';
import { asNext, markOut, record, unmarkOut } from './changes.js';
import type { Entry } from './entry.js';
import { withLock } from './locks.js';
import { digestOf, type Offers } from './offers.js';
import { probe } from './probe.js';
import type { Queue } from './queue.js';
import { type Attempt, type Classify, judge, setbackOf, unconfirmed } from './verdict.js';

export interface DeliveryOptions {
  /** Overrules the default verdict on an answer. */
  readonly classify?: Classify | undefined;
  /** Milliseconds to wait for an answer, and a second more for each 10 kB of files. Default 30,000. */
  readonly timeout?: number | undefined;
}

export interface Host {
  /** Of the outbox's locks. */
  readonly name: string;
  readonly cache: CacheHandle;
  readonly queue: Queue;
  readonly offers: Offers;
  notify(notice: Partial<OutboxNotice>): void;
}

/** One pass over the entries that are due. */
export interface Round {
  /** It tries even if the device says that it is offline. */
  readonly isForced: boolean;
  /** No page answered the last request for headers. */
  isPageless?: boolean;
  hasAsked?: boolean;
}

/** An entry while it is being dealt with. */
export interface Turn {
  readonly entry: Entry;
  readonly controller: AbortController;
  isSent?: boolean;
}

/** `next`: the queue goes on. `skip`: this entry cannot go out now, but another user's may. `stop`: none can. */
export type Progress = 'next' | 'skip' | 'stop' | Wait;

/** For this long after an answer, the connection counts as alive. */
const ALIVE_MS = 1000;
const RETURN_PROBE_MS = 2000;

async function withDeadline<Value>({ controller }: Turn, ms: number, work: () => Promise<Value>) {
  const deadline = setTimeout(() => controller.abort(new Error('No answer in time.')), ms);
  return work().finally(() => clearTimeout(deadline));
}

export function createDelivery(host: Host, { classify, timeout = 30_000 }: DeliveryOptions) {
  const { name, cache, queue, offers, notify } = host;
  /** An answer that is not on disk yet. It is saved before anything is sent, so that its entry is not sent again. */
  let unsaved: { entry: Entry; attempt: Attempt; wasRefused?: boolean } | undefined;
  /** The origin's last answer, which spares the next entry a probe. */
  let answered: { url: string; at: number } | undefined;

  /** Has the next attempt ask for headers and for a sign of life anew. */
  function forget() {
    answered = undefined;
    offers.forget();
  }

  async function save(entry: Entry, attempt: Attempt) {
    unsaved = { entry, attempt };
    try {
      await queue.update((changes, entries) => record(changes, entries, entry, attempt));
    } catch (error) {
      unsaved.wasRefused = true;
      notify({});
      throw error;
    }
    unsaved = undefined;
  }

  /** The `user` query is asked once in each round. */
  async function maySend(entry: Entry, caller: Caller, round: Round): Promise<boolean> {
    const { name, maySend } = await queue.call('user', {
      ...caller,
      ask: round.hasAsked ? undefined : 'send',
    });
    round.hasAsked = maySend;
    return maySend && name === entry.scope;
  }

  async function isLoggedOut({ scope }: Entry, caller: Caller): Promise<boolean> {
    const user = await queue.call('user', { ...caller, ask: 'refused' }).catch(() => undefined);
    return user !== undefined && (user.isNobody || user.name !== scope);
  }

  /** Undefined if the origin has just answered. */
  async function checkOrigin(turn: Turn, caller: Caller): Promise<Wait | undefined> {
    if (answered?.url === caller.url && performance.now() - answered.at < ALIVE_MS) return undefined;
    const outage = await withDeadline(turn, timeout, () => probe(cache, caller, turn.controller.signal));
    if (!outage) return undefined;
    forget();
    await save(turn.entry, { verdict: 'retry', outcome: setbackOf(outage) });
    // An origin that says it is failing has asked for the backoff.
    if ((outage.response?.status ?? 200) >= 500) return { retryAfter: retryAfterOf(outage.response) };
    return { isBack: async () => !(await probe(cache, caller, AbortSignal.timeout(RETURN_PROBE_MS))) };
  }

  /** Brings the cache and the disk in line with what came. */
  async function conclude(turn: Turn, caller: Caller, sent: Promise<Response>): Promise<Progress> {
    const { entry, controller } = turn;
    const received = await receive(sent);
    answered = { url: entry.url, at: performance.now() };
    const attempt = await judge(entry, received, () => isLoggedOut(entry, caller), classify);
    const { verdict, outcome } = attempt;
    // The core cannot read an upload, so it has not stored the result.
    if (verdict === 'done' && entry.files.length && outcome.body && !controller.signal.aborted)
      await queue
        .call('ingest', { ...entry, ...caller, variables: withStandIns(entry), body: outcome.body })
        .catch(queue.fault);
    // The core takes data without errors for a success, and has dropped the entry's layer.
    if (verdict !== 'done' && received.body?.data && !at(received.body, ['errors', 0]))
      await queue.dropLayers();
    // The origin disagrees with what the app believed of this data.
    if (verdict === 'failed') await queue.invalidate(entry).catch(queue.fault);
    if (verdict === 'pause') attempt.refusedWith = await digestOf(entry, caller.headers);
    if (verdict !== 'done') forget();
    turn.isSent = false;
    await save(entry, attempt);
    if (verdict === 'pause') notify({ isUrgent: true });
    return verdict === 'retry' ? { retryAfter: retryAfterOf(received.response) } : 'next';
  }

  async function send(turn: Turn, caller: Caller): Promise<Progress> {
    const { entry, controller } = turn;
    const { signal } = controller;
    turn.isSent = true;
    // If the worker stops from here on, the next one must know that the entry may have run.
    await queue.update(entry.sendsOnce ? markOut(entry) : undefined);
    if (!asNext(entry, queue.journal.entries)) return 'next';
    if (!entry.sendsOnce) notify({});
    if (signal.aborted) return queue.update(unmarkOut(entry)).then(() => 'skip');

    const bytes = entry.files.reduce((sum, { file }) => sum + file.size, 0);
    return withDeadline(turn, timeout + bytes / 10, async () => {
      const sent = cache.handle(requestFor(entry, caller.headers, signal));
      await sent.catch(() => {});
      // The record is in the cache by its real id, while later layers still use the temporary one.
      return queue.track(conclude(turn, caller, sent));
    });
  }

  return {
    async deliver(turn: Turn, round: Round): Promise<Progress> {
      const { entry, controller } = turn;
      const needsPage = entry.withheld.length > 0;
      const offer = round.isPageless && !needsPage ? undefined : await offers.ask(entry, controller.signal);
      round.isPageless = !offer;
      if (!offer && needsPage) return 'skip';
      if (!round.isForced && (offer?.isOnline ?? globalThis.navigator?.onLine) === false) return 'stop';
      const caller = {
        ...entry,
        page: offer?.page,
        headers: [...new Map([...(offer?.headers ?? []), ...entry.headers])],
      };
      if (controller.signal.aborted || (await queue.scopeOf(caller)) !== entry.scope) return 'skip';
      const wait = await checkOrigin(turn, caller);
      if (wait) return wait;

      return withLock(name + entry.id, async () =>
        (await maySend(entry, caller, round)) ? send(turn, caller) : 'skip',
      );
    },

    /** Records what earlier attempts left open. Only the holder of the sending lock may call it. */
    async recover() {
      if (unsaved) await save(unsaved.entry, unsaved.attempt);
      if (queue.heads().some(({ isOut }) => isOut)) await queue.update();
      for (const entry of queue.heads().filter(({ isOut }) => isOut)) {
        await queue.invalidateAll(entry).catch(queue.fault);
        await save(entry, unconfirmed(entry, { message: 'The worker stopped before the answer came.' }));
      }
    },

    forget,
    hasUnsaved: () => unsaved !== undefined,

    /** The entry with the answer that it has had, if the disk has yet to take that. */
    withUnsaved: (entry: Entry): Entry =>
      unsaved?.wasRefused && unsaved.entry.key === entry.key && unsaved.attempt.verdict === 'done'
        ? { ...entry, status: 'done', outcome: unsaved.attempt.outcome }
        : entry,
  };
}

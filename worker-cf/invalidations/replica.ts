/**
 * An isolate's copy of the object's log. One kind of call both delivers invalidations and brings the news; the
 * isolate's requests share it, and two are never less than half a second apart. Leases and pauses are lengths of
 * time on this machine, so no two clocks need agree.
 */

import { messageOf } from '../../core/support/error.js';
import { sleep, within } from '../../core/support/timeout.js';
import { membersOf, SOME_TYPE } from '../invalidate/tags.js';
import type { RequestIo } from '../io.js';
import { CALL_TIMEOUT_MS, type ObjectBinding, TIMEOUT } from './binding.js';
import { shortTag, TagTable } from './table.js';

export interface ObjectIo extends RequestIo {
  readonly object: ObjectBinding;
}

interface Failure {
  readonly message: string;
  readonly kind: 'retryable' | 'overloaded' | 'unreachable';
}

interface Sync {
  /** Epoch milliseconds: when it is, or was, sent. */
  readonly at: number;
  /** Never rejects. */
  readonly outcome: Promise<Failure | undefined>;
}

/** A reply is trusted for this long, counted from when it was asked for. */
const LEASE_MS = 1000;
/** Under steady traffic, the next reply is there before the lease ends. */
const RENEW_AFTER_MS = 700;
/** With a little to spare for a timer that fires early. */
const INTERVAL_MS = 505;
const PAUSES_MS = { retryable: INTERVAL_MS, unreachable: 1000, overloaded: 5000 };
const ATTEMPTS = 3;
const QUERY_PATIENCE_MS = 1500;
/** Background work gets 30 s. */
const DELIVERY_MS = 25_000;
/** The request that makes a call may be ended by the runtime, and then nothing would wake those who wait for it. */
const ABANDONED_MS = PAUSES_MS.overloaded + 2 * CALL_TIMEOUT_MS;
const NO_ANSWER: Failure = { message: 'It did not answer in time.', kind: 'unreachable' };

/** After the clock was set back, how long ago is not known. */
const elapsedSince = (time: number) => (Date.now() < time ? Infinity : Date.now() - time);

export class Replica {
  /** It has every invalidation up to this one. */
  sequence = 0;
  /** It has let a caller wait in vain, so none waits for it until it has answered again. */
  isHanging = false;
  readonly #table = new TagTable();
  /** This isolate's invalidations that the object has not confirmed, numbered by `#appended`. */
  readonly #unsent = new TagTable();
  #appended = 0;
  #leasedAt = -Infinity;
  #sent: Sync | undefined;
  #next: Sync | undefined;
  #callsUnderWay = 0;
  /** No call is made for `ms` after `from`. */
  #pause = { from: -Infinity, ms: 0 };
  /** Since the last success. */
  #failures: Failure[] = [];

  /** The highest sequence number among these tags. One that is still to be delivered is above all. */
  latest(tags: readonly string[]): number {
    let latest = -Infinity;
    for (const tag of tags.map(shortTag)) {
      if (this.#unsent.get(tag) !== undefined) return Infinity;
      latest = Math.max(latest, this.#table.get(tag) ?? latest);
    }
    return latest;
  }

  /** The tags for the members of every other type that a mutation has returned. */
  membersBesides(type: string): string[] {
    return [...this.#table.membersTags(), ...this.#unsent.membersTags()].filter(
      (tag) => tag !== membersOf(type) && tag !== membersOf(SOME_TYPE),
    );
  }

  /** Whether the copy is at most a second old, and has the caller's own write. It reports a failure. */
  async catchUp(io: ObjectIo): Promise<boolean> {
    const isBehindCaller = io.object.mustSee > this.sequence;
    const leaseAge = elapsedSince(this.#leasedAt);
    if (leaseAge < LEASE_MS && !isBehindCaller) {
      if (leaseAge >= RENEW_AFTER_MS && elapsedSince(this.#sent?.at ?? -Infinity) >= INTERVAL_MS)
        this.#call(io);
      return true;
    }
    let failure = this.#knownOutage();
    if (!failure && this.isHanging) {
      this.#call(io);
      failure = NO_ANSWER;
    } else if (!failure) {
      const isSentInTime =
        this.#failures.length === 0 && elapsedSince(this.#sent?.at ?? -Infinity) < LEASE_MS;
      const call = (isSentInTime && !isBehindCaller && this.#sent) || this.#call(io);
      const deadline = Date.now() + QUERY_PATIENCE_MS;
      failure = await this.#outcomeOf(call, io, deadline);
    }
    if (failure) io.events.fault('invalidations', `The Invalidations object failed: ${failure.message}`);
    // A marker that is still ahead did not come from this log.
    else io.object.mustSee = 0;
    return !failure;
  }

  /** Whether the object took the tags. If not, they go with every call until it does. Never rejects. */
  async append(tags: readonly string[], io: ObjectIo): Promise<boolean> {
    const number = ++this.#appended;
    const startedAt = Date.now();
    this.#unsent.raise(tags.map((tag) => [shortTag(tag), number]));
    const failure = await this.#outcomeOf(this.#call(io), io, startedAt + ABANDONED_MS);
    if (!failure) io.object.written = this.sequence;
    else {
      const message = `The Invalidations object failed, and this isolate keeps ${tags.length} tags for it`;
      io.events.fault('invalidations', `${message}: ${failure.message}`);
      io.background(this.#deliver(io, failure, startedAt + DELIVERY_MS));
    }
    return !failure;
  }

  /** An idle isolate would not call again by itself. One that is told of overload leaves it to a later request. */
  async #deliver(io: ObjectIo, first: Failure, deadline: number): Promise<void> {
    let failure: Failure | undefined = first;
    while (failure && failure.kind !== 'overloaded' && !this.#unsent.isEmpty && Date.now() < deadline)
      failure = await this.#outcomeOf(this.#call(io), io, deadline);
  }

  async #outcomeOf(first: Sync, io: ObjectIo, deadline: number): Promise<Failure | undefined> {
    for (let call = first, attempt = 1; ; call = this.#call(io), attempt++) {
      const ended = await within(
        call.outcome.then((failure) => ({ failure })),
        Math.max(0, deadline - Date.now()),
      );
      if (!ended && this.#callsUnderWay > 0) this.isHanging = true;
      const failure = ended ? ended.failure : NO_ANSWER;
      if (failure?.kind !== 'retryable' || attempt === ATTEMPTS) return failure;
    }
  }

  /** In an outage, only the query that finds a call due waits for it. */
  #knownOutage(): Failure | undefined {
    const last = this.#failures.at(-1);
    if (last?.kind === 'retryable' && this.#failures.length < ATTEMPTS) return undefined;
    const isUnderWay = this.#callsUnderWay > 0 && elapsedSince(this.#sent?.at ?? -Infinity) < CALL_TIMEOUT_MS;
    return isUnderWay || this.#wait() > 0 ? (last ?? (this.isHanging ? NO_ANSWER : undefined)) : undefined;
  }

  #wait(): number {
    return Math.max(0, this.#pause.ms - elapsedSince(this.#pause.from));
  }

  /** The next call that has yet to be sent. */
  #call(io: ObjectIo): Sync {
    const waiting = this.#next;
    if (waiting && Math.abs(Date.now() - waiting.at) <= PAUSES_MS.overloaded) return waiting;
    const send = async () => {
      // A call that fails meanwhile may lengthen the pause.
      for (let pause: unknown; pause !== this.#pause && this.#wait() > 0; ) {
        pause = this.#pause;
        await sleep(this.#wait());
      }
      if (this.#next === call) this.#next = undefined;
      this.#sent = { at: Date.now(), outcome: call.outcome };
      return this.#sync(io);
    };
    const call: Sync = { at: Date.now() + this.#wait(), outcome: Promise.resolve().then(send) };
    this.#next = call;
    io.background(call.outcome);
    return call;
  }

  async #sync({ object }: ObjectIo): Promise<Failure | undefined> {
    const askedAt = Date.now();
    const appended = this.#appended;
    const tags = this.#unsent.after(0).map(([tag]) => tag);
    this.#pause = { from: askedAt, ms: INTERVAL_MS };
    this.#callsUnderWay++;
    try {
      const { sequence, rows } = await object.sync({ since: this.sequence, tags });
      this.#table.raise(rows);
      this.#unsent.forgetUpTo(appended);
      this.sequence = Math.max(this.sequence, sequence);
      if (elapsedSince(askedAt) < elapsedSince(this.#leasedAt)) this.#leasedAt = askedAt;
      this.#failures = [];
      this.isHanging = false;
      return undefined;
    } catch (error) {
      const { retryable, overloaded, code } = Object(error);
      if (code === TIMEOUT) this.isHanging = true;
      const kind = overloaded ? 'overloaded' : retryable ? 'retryable' : 'unreachable';
      const failure: Failure = { message: messageOf(error), kind };
      this.#failures = [...this.#failures, failure].slice(-ATTEMPTS);
      const left = PAUSES_MS[kind] - elapsedSince(askedAt);
      const ms = kind === 'overloaded' ? PAUSES_MS.overloaded : left;
      if (ms > this.#wait()) this.#pause = { from: Date.now(), ms };
      return failure;
    } finally {
      this.#callsUnderWay--;
    }
  }
}

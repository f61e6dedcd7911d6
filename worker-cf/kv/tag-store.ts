/** Tags on KV: a key each, holding the time of its last invalidation, written blindly. */

import { messageOf } from '../../core/support/error.js';
import { sha256 } from '../../core/support/hash.js';
import { Lru } from '../../core/support/lru.js';
import { sleep, within } from '../../core/support/timeout.js';
import {
  callerTag,
  type Effort,
  type Fetched,
  type Marked,
  MUTATED,
  SKEW_MS,
  type TagStore,
  type Watched,
} from '../invalidate/tags.js';
import type { RequestIo } from '../io.js';
import type { EdgeConfig } from '../options.js';
import { KEY_PREFIX, MAX_RETENTION, WRITE_INTERVAL_MS } from './namespace.js';

const DEFAULT_RECHECK_SECONDS = 10;
const TAG_RETENTION = MAX_RETENTION + 24 * 3600;
const REMEMBERED_TAGS = 20_000;
const CHARACTERS_PER_ENTRY = 100;
/** In write intervals. With their jitter they add up to less than the 30 s that background work gets. */
const RETRY_DELAYS = [1, 1, 2, 4, 8];
const JITTER = 0.2;
/** A write that is refused as too soon follows another by a second at most, and that one took time to arrive. */
const RIVAL_WRITE_MS = 2000;

interface WriteOptions {
  readonly retries?: number | undefined;
  /** The object has the tags too, so a busy key is left alone, and another's later write counts as this one. */
  readonly isBackup?: boolean;
}

interface Writing {
  /** Whether the first attempt wrote every tag. */
  readonly first: Promise<boolean>;
  /** Whether every tag was written in the end. */
  readonly last: Promise<boolean>;
}

/** Epoch milliseconds. */
interface OwnWrite {
  time: number;
  /** KV holds this time or a later one. */
  written: number;
  refusedAt: number;
}

/** How long another isolate may take to obey a tag: KV's own minute, the retries, and the wait for its next check. */
export const lagSeconds = ({ recheckAfter = DEFAULT_RECHECK_SECONDS }: EdgeConfig): number =>
  60 + 20 + recheckAfter;

const weightOf = (tag: string) => Math.ceil(tag.length / CHARACTERS_PER_ENTRY);

export class KvTags implements TagStore {
  readonly sequence = undefined;
  readonly #config: EdgeConfig;
  readonly #read = new Lru<string, { time: number; readAt: number }>(REMEMBERED_TAGS);
  /** KV does not promise an isolate its own writes, and a write may fail. */
  readonly #own = new Lru<string, OwnWrite>(REMEMBERED_TAGS);

  constructor(config: EdgeConfig) {
    this.#config = config;
  }

  async isReady(): Promise<boolean> {
    return true;
  }

  /** KV cannot list the types that have changed, so what is computed goes with any mutation. */
  isInvalidated(watched: Watched, caller: string, fetched: Fetched, io: RequestIo): Promise<boolean> {
    const tags = [...watched.tags, callerTag(caller)];
    return this.isMarked(watched.computedBesides ? [...tags, MUTATED] : tags, fetched, io);
  }

  async isMarked(tags: readonly string[], { time, isOwn }: Fetched, io: RequestIo): Promise<boolean> {
    return time <= (await this.#latest(tags, io, isOwn ? time : -Infinity)) + SKEW_MS;
  }

  async invalidate({ tags, caller }: Marked, io: RequestIo, { retries, timeout }: Effort): Promise<boolean> {
    const { first, last } = this.write(caller ? [...tags, callerTag(caller)] : tags, io, { retries });
    return (await first) || (await within(last, timeout)) === true;
  }

  /** Keeps trying in the background. This isolate obeys the tags at once. */
  write(tags: readonly string[], io: RequestIo, { retries, isBackup = false }: WriteOptions): Writing {
    const since = this.#config.now();
    const first = this.#attempt(tags, since, io, isBackup);
    const retry = async () => {
      let { failed, cause } = await first;
      for (const delay of RETRY_DELAYS.slice(0, retries)) {
        if (failed.length === 0 || !io.kv.allows(failed.length)) break;
        await sleep(delay * WRITE_INTERVAL_MS * (1 + Math.random() * JITTER));
        ({ failed, cause } = await this.#attempt(failed, since, io, isBackup));
      }
      if (failed.length === 0) return true;
      const message = `${failed.length} of ${tags.length} tags were not written: ${messageOf(cause)}`;
      io.events.fault(isBackup ? 'backup' : 'invalidate', message);
      return false;
    };
    const last = retry();
    io.background(last);
    return { first: first.then(({ failed }) => failed.length === 0), last };
  }

  /** `currentAt` counts as a check of every tag. */
  async #latest(tags: readonly string[], { kv }: RequestIo, currentAt: number): Promise<number> {
    const { now, recheckAfter = DEFAULT_RECHECK_SECONDS } = this.#config;
    const readAt = now();
    const unknown: string[] = [];
    let latest = -Infinity;
    for (const tag of tags) {
      const known = this.#read.get(tag);
      latest = Math.max(latest, known?.time ?? latest);
      const checkedAt = Math.max(currentAt, known?.readAt ?? -Infinity);
      if (Math.abs(readAt - checkedAt) >= recheckAfter * 1000) unknown.push(tag);
    }
    const keys = await Promise.all(unknown.map((tag) => this.#keyOf(tag)));
    const values = await kv.get(keys);
    for (const [index, tag] of unknown.entries()) {
      const stored = Number(values.get(keys[index] ?? '') ?? -Infinity);
      // A damaged tag may have held any time.
      const time = Math.max(Number.isNaN(stored) ? readAt : stored, this.#read.get(tag)?.time ?? -Infinity);
      this.#read.set(tag, { time, readAt }, weightOf(tag));
      latest = Math.max(latest, time);
    }
    return Math.max(latest, ...tags.map((tag) => this.#own.get(tag)?.time ?? -Infinity));
  }

  async #attempt(tags: readonly string[], since: number, { kv }: RequestIo, isBackup: boolean) {
    const { now } = this.#config;
    const failed: string[] = [];
    let cause: unknown = 'KV takes one write a second to a key.';
    const write = async (tag: string) => {
      const own =
        this.#own.get(tag) ??
        this.#own.set(tag, { time: since, written: -Infinity, refusedAt: -Infinity }, weightOf(tag));
      own.time = Math.max(own.time, since);
      // Another request has written a later time while this one waited to try again.
      if (own.written > since) return;
      if (isBackup && Math.abs(now() - own.refusedAt) < WRITE_INTERVAL_MS) return void failed.push(tag);
      let time = since;
      // The last write wins, so one that has waited must not put an earlier time over someone else's.
      const value = () => {
        time = Math.max(now(), own.time);
        return String(time);
      };
      try {
        await kv.put(await this.#keyOf(tag), value, TAG_RETENTION);
        own.written = Math.max(own.written, time);
      } catch (error) {
        cause = error;
        if (isBackup && /\b429\b/.test(messageOf(error))) {
          own.refusedAt = time;
          own.written = Math.max(own.written, time - RIVAL_WRITE_MS);
        }
        if (own.written <= since) failed.push(tag);
      }
    };
    await Promise.all(tags.map(write));
    return { failed, cause };
  }

  /** It leaves out the cache's version, so that a purge holds across a release and its rollback. */
  async #keyOf(tag: string): Promise<string> {
    return `${KEY_PREFIX}tag:${await sha256(JSON.stringify([this.#config.origin, tag]))}`;
  }
}

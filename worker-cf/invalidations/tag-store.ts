/**
 * Tags in the object's log. They are still written to KV and read from it, as a backup that nobody waits for:
 * it outlasts an isolate that could not reach the object, and lets the object be turned on and off. Callers are
 * left out of it, since each new visitor would wait for a read.
 */

import { GqlboxError } from '../../core/support/error.js';
import { within } from '../../core/support/timeout.js';
import {
  callerTag,
  EARLIER_CALLERS,
  type Effort,
  type Fetched,
  type Marked,
  MUTATED,
  type TagStore,
  type Watched,
} from '../invalidate/tags.js';
import type { RequestIo } from '../io.js';
import type { KvTags } from '../kv/tag-store.js';
import type { ObjectBinding } from './binding.js';
import type { ObjectIo, Replica } from './replica.js';

/** For one request. */
export class ObjectTags implements TagStore {
  readonly #replica: Replica;
  readonly #backup: KvTags;
  readonly #object: ObjectBinding;

  constructor(replica: Replica, backup: KvTags, object: ObjectBinding) {
    this.#replica = replica;
    this.#backup = backup;
    this.#object = object;
  }

  get sequence(): number {
    return this.#replica.sequence;
  }

  isReady(io: RequestIo): Promise<boolean> {
    return this.#replica.catchUp(this.#with(io));
  }

  async isInvalidated(watched: Watched, caller: string, fetched: Fetched, io: RequestIo): Promise<boolean> {
    const { tags, computedBesides } = watched;
    const replica = this.#replica;
    const isSince = (...some: string[]) => replica.latest(some) > fetched.sequence;
    const isLogged = () =>
      isSince(...tags, callerTag(caller), EARLIER_CALLERS) ||
      (computedBesides !== undefined &&
        isSince(MUTATED) &&
        isSince(...replica.membersBesides(computedBesides)));
    // KV does not say what a mutation returned, so its word counts only if the log knows of none.
    const inBackup = computedBesides && !isSince(MUTATED) ? [...tags, MUTATED] : tags;
    if (isLogged() || (await this.#backup.isMarked(inBackup, fetched, io))) return true;
    // The lease may have ended while KV or the origin was asked.
    if (await this.isReady(io)) return isLogged();
    throw new GqlboxError('no-lease', 'Without the Invalidations object, no cached answer can be trusted.');
  }

  async invalidate({ tags, caller }: Marked, io: RequestIo, { timeout }: Effort): Promise<boolean> {
    const { first } = this.#backup.write(tags, io, { isBackup: true });
    const appending = this.#replica.append(caller ? [...tags, callerTag(caller)] : tags, this.#with(io));
    io.background(appending);
    const isLogged = (await within(appending, timeout && this.#replica.isHanging ? 0 : timeout)) === true;
    if (!isLogged || timeout === undefined) await first;
    return isLogged;
  }

  #with({ kv, events, background }: RequestIo): ObjectIo {
    return { kv, events, background, object: this.#object };
  }
}

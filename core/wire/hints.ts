/** What a request may say to the cache. Anyone can send these, so each is safe from a stranger. */

import type { WatchReason } from './watches.js';

export const POLICY_HEADER = 'graphql-fetch-policy';
/** Holds {@link Hints} as JSON. */
export const HINTS_HEADER = 'gqlbox-hints';
/**
 * `gqlbox; hit; detail=normalized`, `gqlbox; fwd=miss; stored`. A hit may also carry `ttl=N`, `stale`,
 * `fallback` (the origin failed or was too slow) and `optimistic`. A mutation that may have changed the user carries `login`.
 * The answer to a request with `isFirst` carries `current` if the cache knows of nothing that would go on top of it.
 */
export const STATUS_HEADER = 'cache-status';

/** The hints that an app sets on a call. */
export interface CallHints {
  /** Seconds. Older data does not answer this call. */
  maxAge?: number | undefined;
  /** Seconds past its expiry during which data still answers this call. */
  maxStale?: number | undefined;
  /** `false` keeps the answer out of both tiers. */
  store?: boolean | undefined;
  /** `false` keeps the answer as a whole response. */
  normalize?: boolean | undefined;
  /**
   * Seconds after which the stored answer expires. It can only shorten a lifetime. After that it is no fallback
   * either, unless `maxStale` allows it.
   */
  expireAfter?: number | undefined;
  /**
   * A cached answer is removed once it has answered this call: a whole response, or the query's root fields. The
   * edge ignores it.
   */
  expireAfterRead?: boolean | undefined;
  /** Milliseconds to wait for the origin before cached data answers instead. */
  networkTimeout?: number | undefined;
  /** `false` keeps the call out of outgoing batches. */
  batch?: boolean | undefined;
}

export interface Hints extends CallHints {
  /** A cached answer shows optimistic layers. */
  optimistic?: boolean | undefined;
  /** The id that a `stage` message gave this mutation. */
  staged?: string | undefined;
  /** How many automatic refetches led to this one, itself included. Its change notice repeats it. */
  depth?: number | undefined;
  /** Why a watch sends it. That watch has read the cache already. */
  watch?: WatchReason | undefined;
  /** The verdict's: that watch would show this answer as it is. */
  isFirst?: boolean | undefined;
  /** The verdict's: an answer that was asked for after this order will do. */
  after?: string | undefined;
  /** The answer is one page of a refresh. It is written with the others, by the `refresh` message. */
  inRefresh?: boolean | undefined;
  /** It must not reach the origin, and is answered as if the network were down. */
  offline?: boolean | undefined;
  /** For the log: why gqlbox sends it by itself. */
  purpose?: Purpose | undefined;
  /** For the log: the policy that `failFastIfOffline` has replaced, or an empty string for none. */
  ownPolicy?: string | undefined;
}

/** To see whether the origin answers, to ask who the user is, or to store what a page asked before it had a worker. */
export type Purpose = 'probe' | 'user' | 'first-visit';

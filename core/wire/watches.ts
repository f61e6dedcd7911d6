/** What a watch tells the cache with each read, and the verdict that it gets back. */

import type { FetchPolicy } from './fetch-policies.js';

/** An answer this recent needs no revalidation, a burst gets one this often, and a replica may lag by this much. */
export const RECENT_MS = 2000;

/** Each automatic fetch is one deeper than its cause, and none goes deeper: so watches come to rest. */
export const MAX_DEPTH = 2;

/** In a notice's `changed`: a mutation has ended whose effects only the origin knows. */
export const MUTATED = 0;

/** What has happened to a watch. `refresh` is the app's `refreshOnReconnect`, and `lag` the end of a replica's time. */
export type Trigger = 'opened' | 'shown' | 'reconnected' | 'refresh' | 'mutation' | 'lag';

/** Why a watch sends a request. */
export type WatchReason =
  | 'opened'
  | 'shown'
  | 'reconnected'
  | 'mutation'
  | 'lag'
  // Another query changed a value that it shows.
  | 'changed'
  // Data is missing, stale or expired. If it is only `due`, the fetch policy may still answer from the cache.
  | 'outdated'
  | 'due'
  // The app's own.
  | 'poll'
  | 'refetch'
  | 'refresh'
  | 'fetch-more';

export interface WatchState {
  readonly triggers: readonly Trigger[];
  /** The least depth among the changes that led to this read. */
  readonly depth: number;
  /** The `at` of the last verdict before it asked the origin. */
  readonly askedAt: string | undefined;
  /** Epoch milliseconds at which the page loaded, or the network was last back. */
  readonly onlineSince: number;
  readonly isHidden: boolean;
  /** The last verdict's. */
  readonly lack: string | undefined;
  readonly refetchPolicy: FetchPolicy | undefined;
  readonly refetchOnFocus: boolean | undefined;
}

export interface WatchFetch {
  readonly reason: WatchReason;
  /** In place of the watch's own. */
  readonly fetchPolicy?: FetchPolicy | undefined;
  /** Another tab's answer will do, if it was asked for after this order. */
  readonly after?: string | undefined;
  /** Set if only the pages may need asking that hold what was edited since this order. */
  readonly editedSince?: string | undefined;
  /** The watch has nothing on screen, and the answer is all that it will show. */
  readonly isFirst?: boolean | undefined;
  /** Only if the read brought new data. */
  readonly ifChanged?: boolean | undefined;
}

export interface Verdict {
  /** When a watch that has nothing on screen may show this data: `now`, once the origin is `late`, or `never`. */
  readonly shows: 'now' | 'late' | 'never';
  readonly fetch?: WatchFetch | undefined;
  /** Milliseconds after which to read again, since a fetch is due then. */
  readonly wait?: number | undefined;
  /** The triggers to bring to the next read, if this verdict has not dealt with them. */
  readonly pending?: readonly Trigger[] | undefined;
  /** It has no fetch policy and no max age in force, so the origin has the last word. */
  readonly revalidates: boolean;
  /** The order of this read. */
  readonly at?: string | undefined;
  /** Tells one way of being missing or stale from another. */
  readonly lack?: string | undefined;
}

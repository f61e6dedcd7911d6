/** What the cache tells logs, metrics and the inspector. No event holds credentials or variables. */

import type { FetchPolicy } from './fetch-policies.js';

/** Narrows a miss's `reason`, where the cache knows more. */
export type MissCause =
  // `absent`: a root field, an entity's field, a field of an object without a key, or a record that something refers to.
  | 'not-fetched'
  | 'not-selected'
  | 'no-key'
  | 'no-record'
  // `absent`: no query has loaded the entity, and what wrote it left the field out.
  | 'partly-written'
  // `absent`: a redirect to `target` would have answered.
  | 'no-redirect'
  // `absent`: the call takes only a whole response, or the one that was stored no longer agrees with the records.
  | 'no-response'
  | 'response-outdated'
  // `absent` or `stale`.
  | 'evicted'
  // `stale`: by a mutation that declared no updates, whose answer was lost, or whose values could not be written here.
  | 'mutation'
  | 'unanswered'
  | 'unwritten'
  // `stale`: by a subscription, by `invalidate`, as a copy of an entity that changed, or since changes went unseen.
  | 'event'
  | 'invalidated'
  | 'copy'
  | 'distrusted'
  // `expired`: by the configuration, by what the answer was stored with, or by this call.
  | 'max-age'
  | 'stored-max-age'
  | 'call-max-age';

export interface Miss {
  readonly reason: 'absent' | 'expired' | 'stale' | 'unknown-type' | 'not-stored' | 'unavailable';
  /** `Book:1`, `Query`, or the type of an object without a key. */
  readonly object: string;
  /** The field's name, without its arguments. */
  readonly field: string;
  /** Names the object and the field. */
  readonly message: string;
  /** What would have made it a hit. */
  readonly fix: string;
  readonly cause?: MissCause | undefined;
  /** For `expired`, in seconds: how old the data is, and how old it may be. */
  readonly age?: number | undefined;
  readonly maxAge?: number | undefined;
  /** For `stale`: the name of the mutation or subscription that made it so. */
  readonly mutation?: string | undefined;
  /** For `no-redirect`: the key of the cached record that has all that the query selects. For `evicted`: that of a redirect's record. */
  readonly target?: string | undefined;
}

export interface RequestEvent {
  readonly type: 'request';
  readonly operationName: string | undefined;
  readonly kind: 'query' | 'mutation' | 'subscription' | 'unknown';
  readonly policy: FetchPolicy | undefined;
  /** Where the answer came from. `none`: the request failed, or missed under `cache-only`. */
  readonly tier: 'normalized' | 'http' | 'network' | 'bypass' | 'none';
  readonly status: number | undefined;
  readonly stale: boolean;
  /** Seconds since the oldest part of a cached answer was fetched. */
  readonly age: number | undefined;
  /** Milliseconds until the answer. */
  readonly duration: number;
  readonly miss: Miss | undefined;
  /** Why the origin was asked. With a cached tier and no `failure`, it was asked behind the answer. */
  readonly fetchReason?: FetchReason | undefined;
  /** What went wrong. With a cached tier, the answer is a fallback. */
  readonly failure?: Failure | undefined;
}

export type FetchReason =
  | 'miss'
  // The fetch policy always fetches, or there is neither a policy nor a max age.
  | 'policy'
  | 'no-max-age'
  // Expired data answered within `stale-while-revalidate`.
  | 'revalidate'
  // What the cache passes on: a request that it cannot read, one with files, or one for a stream of events.
  | 'not-understood'
  | 'upload'
  | 'stream';

/** The last two are the cache's own refusals: a request over a limit, and an APQ hash whose text it lacks. */
export type Failure = 'network' | 'timeout' | 'server-error' | 'aborted' | 'over-limit' | 'unknown-hash';

/** `fault`: the cache failed and worked around it. `warning`: the configuration is likely wrong. */
export interface ProblemEvent {
  readonly type: 'fault' | 'warning';
  readonly code: string;
  readonly message: string;
}

export type CacheEvent = RequestEvent | ProblemEvent;

/** The inspector's log: events, with what only the user's own pages may see. */

import type { Miss, ProblemEvent, RequestEvent } from './events.js';
import type { Purpose } from './hints.js';
import type { WatchReason } from './watches.js';

/** What was wrong with the origin's answer. */
export interface Flaw {
  readonly kind: 'no-answer' | 'not-graphql' | 'no-data' | 'some-errors';
  readonly status?: number | undefined;
  /** Of the first error, or of the rejection. */
  readonly message?: string | undefined;
}

export interface LoggedOperation extends Partial<Omit<RequestEvent, 'type'>> {
  /** `read`: a watch opened with cached data. If it also fetches, that request is another entry. */
  readonly type: 'request' | 'read';
  readonly kind: RequestEvent['kind'];
  readonly tier: RequestEvent['tier'];
  readonly duration: number;
  /** Why a watch fetched. */
  readonly watchReason?: WatchReason | undefined;
  /** For the reason `mutation`: which one, and what it was. */
  readonly trigger?: Pick<Miss, 'cause' | 'mutation'> | undefined;
  /** Set if gqlbox sent it by itself. */
  readonly purpose?: Purpose | undefined;
  /** A watch sent it while it was showing data. */
  readonly isBehind?: boolean | undefined;
  /** The watch would not have sent it within a max age. */
  readonly lacksMaxAge?: boolean | undefined;
  /** `failFastIfOffline` let it ask only the cache. */
  readonly isKeptOffline?: boolean | undefined;
  /** All that it fetched is known to have been in the cache. */
  readonly wasCached?: boolean | undefined;
  /** If so, once its answer is written: whether that replaced a value with another. */
  readonly isChanged?: boolean | undefined;
  /** For a cached answer with a fetch behind it. */
  readonly refresh?: 'refreshing' | 'refreshed' | 'refresh failed' | undefined;
  readonly flaw?: Flaw | undefined;
  /** JSON text, cut off if it is long. */
  readonly variables?: string | undefined;
  /** The answer's `Cache-Status`, which also says what the edge did. */
  readonly cacheStatus?: string | undefined;
}

export type LogEntry = LoggedOperation | ProblemEvent;

export interface LogReply {
  /** By id, oldest first. An entry comes again when more is known of it. */
  readonly entries: [id: string, entry: LogEntry][];
  /** Given to the next call, it leaves out these entries. */
  readonly cursor: string;
  /** Changes when the user does. */
  readonly user: string;
  /** How many entries are left out because they are another user's. */
  readonly withheld: number;
}

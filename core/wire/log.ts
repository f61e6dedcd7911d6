/** The inspector's log: events, with what only the user's own pages may see. */

import type { ProblemEvent, RequestEvent } from './events.js';
import type { WatchReason } from './watches.js';

export interface LoggedOperation extends Omit<RequestEvent, 'type'> {
  /** `read`: a watch started, and the cache answered it without a request. */
  readonly type: 'request' | 'read';
  /** Why a watch fetched. */
  readonly watchReason?: WatchReason | undefined;
  /** For the reason `mutation`: its name. */
  readonly mutation?: string | undefined;
  /** A watch sent it while it was showing data. */
  readonly isBehind?: boolean | undefined;
  /** JSON text, cut off if it is long. */
  readonly variables?: string | undefined;
  /** The answer's `Cache-Status`, which also says what the edge did. */
  readonly cacheStatus?: string | undefined;
  /** The message that the request was rejected with. */
  readonly error?: string | undefined;
}

export type LogEntry = LoggedOperation | ProblemEvent;

export interface LogReply {
  /** Oldest first. */
  readonly entries: LogEntry[];
  /** Given to the next call, it leaves out these entries. */
  readonly cursor: string;
  /** Changes when the user does. */
  readonly user: string;
  /** How many entries are left out because they are another user's. */
  readonly withheld: number;
}

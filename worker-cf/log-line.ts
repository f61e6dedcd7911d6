/** What each request leaves in the log. */

import type { RequestEvent } from '../core/wire/index.js';

/** It holds no header, variable, argument or id. */
export interface LogLine {
  readonly level: 'info' | 'error';
  readonly method: string;
  readonly route: 'graphql' | 'purge' | 'other';
  readonly status: number;
  /** Milliseconds until the answer. */
  readonly duration: number;
  readonly kind: RequestEvent['kind'] | 'batch' | undefined;
  readonly operation: string | undefined;
  /** The answer's `Cache-Status`. */
  readonly cache: string | undefined;
  /** Why the answer was not cached, or a mutation may have invalidated too little. */
  readonly reason: string | undefined;
  /** Billed operations, background work included. */
  readonly kv: { readonly reads: number; readonly writes: number };
  /** Calls to the `Invalidations` object, if it is bound. */
  readonly objectCalls?: number | undefined;
  readonly faults: readonly string[] | undefined;
  /** What is likely wrong in the configuration. An isolate says each once. */
  readonly warnings?: readonly string[] | undefined;
}

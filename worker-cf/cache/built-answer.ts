/** An answer that an isolate has made from slices, and keeps in memory. */

import type { Hit } from '../../core/contracts/backend.js';
import type { Fetched, Watched } from '../invalidate/tags.js';
import type { SliceHead } from '../kv/slice.js';

export interface EdgeHit extends Hit {
  /** Of the slices that it may have come from, newest first. */
  readonly heads: readonly SliceHead[];
  /** The worker's own entity tag, where `etag` is the origin's. */
  ownEtag(): Promise<string>;
}

/** An answer that holds for as long as its slices do, unless it expires or one of its tags is marked. */
export interface BuiltAnswer {
  readonly hit: EdgeHit;
  /** Names the slices and facts that it was made from. */
  readonly source: string;
  /** Epoch milliseconds. */
  readonly madeAt: number;
  readonly fetched: Fetched;
  readonly watched: Watched;
}

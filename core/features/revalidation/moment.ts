/** A point in time for the short rules, such as "in the last two seconds". */

import { RECENT_MS } from '../../wire/index.js';

export interface Moment {
  /** By the cache's clock, which an app may set. */
  readonly time: number;
  /** By the device's, which the page's timers follow. */
  readonly deviceTime: number;
}

export const momentAt = (time: number): Moment => ({ time, deviceTime: Date.now() });

/** Milliseconds for which it is still recent: 0 or less once either clock has moved on, or has been set back. */
export const recentFor = ({ time, deviceTime }: Moment, now: number): number =>
  RECENT_MS - Math.max(Math.abs(now - time), Math.abs(Date.now() - deviceTime));

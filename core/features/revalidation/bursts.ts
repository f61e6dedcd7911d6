/** Paces the fetches that mutations cause: one at the end of a burst, and one every two seconds while it lasts. */

import { Lru } from '../../support/lru.js';
import { RECENT_MS } from '../../wire/index.js';

/** A mutation that is sent later than this after the last one's end starts a new burst. */
const MAX_GAP_MS = 400;
/** Gaps this short are no person's. With longer ones, it takes a few mutations to make a burst. */
const SHORT_GAP_MS = 120;
const FEW = 4;
/** Long enough for a page to send the next mutation of a loop. */
const MIN_QUIET_MS = 20;
/** The next gap may be a little longer than those so far. */
const MARGIN_MS = 20;
/** A mutation that changes nothing ends without a notice, so a watch has to look. */
const IN_FLIGHT_POLL_MS = 250;

export class Bursts {
  #burst = { startedAt: 0, endedAt: 0, count: 0, longestGap: 0 };
  /** By query, when a watch was last let go. */
  readonly #grantedAt = new Lru<string, number>();

  /** A mutation that was sent at this time has ended. */
  note(sentAt: number): void {
    const now = Date.now();
    const { startedAt, endedAt, count, longestGap } = this.#burst;
    const gap = sentAt - endedAt;
    this.#burst =
      gap > MAX_GAP_MS || now < endedAt
        ? { startedAt: now, endedAt: now, count: 1, longestGap: 0 }
        : { startedAt, endedAt: now, count: count + 1, longestGap: Math.max(longestGap, gap) };
  }

  /**
   * Milliseconds until this query may be fetched. With 0, it counts as fetched. Only a revalidation
   * waits to see whether a slow burst goes on: the list rules fetch as soon as mutations pause.
   */
  waitFor(query: string, isMutating: boolean, isRevalidation: boolean): number {
    const now = Date.now();
    const { startedAt, endedAt, count, longestGap } = this.#burst;
    const isBurst = isRevalidation && count >= (longestGap > SHORT_GAP_MS ? FEW : 2);
    const quiet = MIN_QUIET_MS + (isBurst ? longestGap + MARGIN_MS : 0);
    const untilEnd = isMutating ? IN_FLIGHT_POLL_MS : endedAt + quiet - now;
    const untilTurn = Math.max(startedAt, this.#grantedAt.get(query) ?? 0) + RECENT_MS - now;
    const wait = Math.min(untilEnd, untilTurn);
    // A longer wait would mean that the clock was set back.
    if (wait > 0 && untilTurn <= RECENT_MS) return wait;
    this.#grantedAt.set(query, now);
    return 0;
  }
}

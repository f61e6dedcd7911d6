/** The wait between two attempts. It grows with each failure, and ends early when the origin is back. */

import { backoffDelay } from '../../core/support/backoff.js';
import { sleep } from '../../core/support/timeout.js';

const FIRST_DELAY_MS = 1000;
const MAX_DELAY_MS = 30_000;
const MAX_RETRY_AFTER_MS = 3_600_000;
const PROBE_OFTEN_MS = 600;
const PROBE_SELDOM_MS = 3000;
/** After this many failures in a row, which take about two minutes, the origin is probed seldom. */
const LONG_OUTAGE = 9;

export interface Wait {
  /** Milliseconds that the origin asks for. */
  readonly retryAfter?: number | undefined;
  /** For an origin that cannot be reached. A browser often has no event for its return. */
  readonly isBack?: (() => Promise<boolean>) | undefined;
}

export function createBackoff(onEnd: () => void) {
  let failures = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function watchForReturn(isBack: () => Promise<boolean>) {
    for (const own = timer; timer === own; ) {
      await sleep(failures < LONG_OUTAGE ? PROBE_OFTEN_MS : PROBE_SELDOM_MS);
      if (timer === own && (await isBack()) && timer === own) return onEnd();
    }
  }

  function cancel() {
    clearTimeout(timer);
    timer = undefined;
  }

  return {
    isWaiting: () => timer !== undefined,
    cancel,
    begin({ retryAfter = 0, isBack }: Wait = {}) {
      cancel();
      const delay = backoffDelay(failures++, FIRST_DELAY_MS, MAX_DELAY_MS);
      timer = setTimeout(onEnd, Math.max(delay, Math.min(retryAfter, MAX_RETRY_AFTER_MS)));
      // The first retry comes soon anyway.
      if (isBack && failures > 1) void watchForReturn(isBack);
    },
    reset() {
      failures = 0;
    },
  };
}

/** Thins out notices while a long queue fills or drains: each makes a watch read all the layers or entries again. */

import type { Notice } from '../../core/wire/index.js';

const STEP_MS = 500;

/** A notice that `mayWait` goes at once only if none has for a step. The rest become one at the step's end. */
export function coalesce<Kind>(
  listener: (notice: Kind) => void,
  mayWait: (notice: Kind) => boolean,
  join = (notice: Kind, _held?: Kind) => notice,
): (notice: Kind) => void {
  let waiting: Kind | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  function release() {
    const notice = waiting;
    waiting = undefined;
    timer = notice ? setTimeout(release, STEP_MS) : undefined;
    if (notice) listener(notice);
  }
  return (notice) => {
    if (!mayWait(notice)) return listener(notice);
    waiting = join(notice, waiting);
    if (!timer) release();
  };
}

const depthOf = (notice?: Notice) => (notice?.type === 'change' ? notice.depth : Infinity);

/** For a core's notices. Those that were joined say that anything may have changed. */
export const coalesceChanges = (listener: (notice: Notice) => void, isBusy: () => boolean) =>
  coalesce(
    listener,
    (notice) => notice.type === 'change' && !notice.user && !notice.login && !notice.reconnect && isBusy(),
    (notice, waiting) => ({
      ...notice,
      changed: undefined,
      depth: Math.min(depthOf(notice), depthOf(waiting)),
    }),
  );

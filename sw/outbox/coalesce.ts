/** Thins out change notices while a long queue drains, since each makes every watch read all the layers again. */

import type { ChangeNotice, Notice } from '../../core/wire/index.js';

const STEP_MS = 500;

export function coalesce(
  listener: (notice: Notice) => void,
  isBusy: () => boolean,
): (notice: Notice) => void {
  let held: ChangeNotice | undefined;
  const release = () => {
    const notice = held;
    held = undefined;
    if (notice) listener(notice);
  };
  return (notice) => {
    if (notice.type !== 'change') return listener(notice);
    if (notice.erased || !isBusy()) {
      release();
      return listener(notice);
    }
    if (!held) setTimeout(release, STEP_MS);
    held = { ...notice, changed: undefined, depth: Math.min(notice.depth, held?.depth ?? notice.depth) };
  };
}

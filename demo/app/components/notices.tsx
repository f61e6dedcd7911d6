/** Messages that float above the page, the update prompt among them. */

import { explain } from '../format.js';
import { createState, useValue } from '../state.js';
import { isOutdated } from '../update.js';

const SHOWN_MS = 8000;

const notice = createState('');
let timer: ReturnType<typeof setTimeout> | undefined;

export function notify(message: string): void {
  notice.set(message);
  clearTimeout(timer);
  timer = setTimeout(notice.set, SHOWN_MS, '');
}

export const dismissNotice = () => notice.set('');

export const report = (error: unknown) => notify(explain(error));

export function Notices() {
  const message = useValue(notice);
  const hasUpdate = useValue(isOutdated);
  return (
    <div className="notices" role="status" aria-label="Notices">
      {hasUpdate && (
        <p>
          A new version is ready.
          <button type="button" className="primary" onClick={() => location.reload()}>
            Update
          </button>
        </p>
      )}
      {message && <p>{message}</p>}
    </div>
  );
}

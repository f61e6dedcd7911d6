/**
 * Chromium lets a new worker take over only once the old one has stopped. A message that arrives as it stops starts
 * it again, and it then needs 30 seconds of silence. So the outbox's own calls wait while a new worker does.
 */

import { ignore } from '../transport/link.js';

/** After this, the new worker is taken to wait on purpose. */
const MAX_MS = 35_000;

/** `isWanted` says whether the page is calling on the worker by itself. `onEnd` makes up for the calls left out. */
export function createHush(
  container: ServiceWorkerContainer | undefined,
  isWanted: () => boolean,
  onEnd: () => void,
) {
  let timer: ReturnType<typeof setTimeout> | undefined;

  function end() {
    if (timer === undefined) return;
    clearTimeout(timer);
    timer = undefined;
    onEnd();
  }

  function follow(worker: ServiceWorker | null) {
    worker?.addEventListener('statechange', () => {
      if (worker.state !== 'installed') end();
      else if (isWanted()) timer ??= setTimeout(end, MAX_MS);
    });
  }

  container?.ready
    .then((registration) => {
      follow(registration.installing);
      registration.addEventListener('updatefound', () => follow(registration.installing));
    })
    .catch(ignore);
  return { isOn: () => timer !== undefined, end };
}

/** Notices a new version of the service worker, and switches to it when asked. */

import { createState } from './state.js';

/** The new version, once it is installed and waiting. */
export const waitingWorker = createState<ServiceWorker | null>(null);

export function watchForUpdates(registration: ServiceWorkerRegistration): void {
  // The very first worker also waits for a moment, with none before it.
  const look = () => registration.active && registration.waiting && waitingWorker.set(registration.waiting);
  const follow = () => registration.installing?.addEventListener('statechange', look);
  registration.addEventListener('updatefound', follow);
  follow();
  look();

  // Every tab reloads, since the files of the old version are gone.
  navigator.serviceWorker.addEventListener('controllerchange', () => {
    if (waitingWorker.get()) location.reload();
  });
  // An installed app may go for weeks without a page load. Offline, the check just fails.
  document.addEventListener('visibilitychange', () => {
    if (!document.hidden) registration.update().catch(() => {});
  });
}

export const applyUpdate = () => waitingWorker.get()?.postMessage('skip-waiting');

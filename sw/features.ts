/** The features of a service worker: the core's, and the two that need the browser. */

import { scheduleCollection } from '../browser/collection.js';
import { withOutbox } from '../browser/outbox/outbox.js';
import { store as coreStore } from '../core/features/store/index.js';
import { onSync, requestSync } from './background-sync.js';
import { isActivated, type WorkerFeature } from './service.js';

declare const self: ServiceWorkerGlobalScope;

export { inspection } from '../core/features/inspection/index.js';
export { lists } from '../core/features/lists/index.js';
export { optimistic } from '../core/features/optimistic/index.js';
export { policies, sdl } from '../core/features/policies/index.js';
export { protocols } from '../core/features/protocols/index.js';
export { watches } from '../core/features/watches/index.js';

/** `client.store`, pins, and a daily collection of what nothing leads to. */
export const store: WorkerFeature = {
  name: 'store',
  attach: (...parts) => coreStore.attach?.(...parts),
  wrap(cache, host) {
    scheduleCollection(cache.port, host.store, host.options.now);
    return cache;
  },
};

/** Mutations that wait on disk. It shows them through `optimistic`, which it needs. */
export const outbox: WorkerFeature = {
  name: 'outbox',
  wrap(cache, { options, matches, during }) {
    const { open, handle, port, send, idle, makeWay } = withOutbox(cache, {
      ...options,
      matches,
      onQueued: requestSync,
    });
    // Pages answer the outbox with messages to the active worker. From a waiting one, that would wake the worker that
    // is stopping to make way for it, and Chromium would then put off the update for up to five minutes.
    if (isActivated()) open();
    self.registration.addEventListener('updatefound', () =>
      self.registration.installing?.addEventListener('statechange', makeWay, { once: true }),
    );
    onSync((event) => during(event, () => send(true)));
    function start() {
      open();
      void send();
    }
    return { handle, port, start, idle: () => Promise.resolve(idle()).then(cache.idle) };
  },
};

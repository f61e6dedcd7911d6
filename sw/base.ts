/** `gqlbox/sw/base`: a service worker that holds only the features that it is given. */

import { listenForMessages } from './bridge.js';
import type { InstallOptions } from './listen.js';
import { takeOver } from './listen.js';
import type { WorkerFeature } from './service.js';
import { answerMessage, createService } from './service.js';
import { indexedDbStore } from './workbox-store.js';

export {
  inspection,
  lists,
  optimistic,
  outbox,
  policies,
  protocols,
  sdl,
  store,
  watches,
} from './features.js';
export { indexedDbStore };

export interface ServiceWorkerOptions extends InstallOptions {
  /**
   * Without any, it caches requests, normalized, and keeps users apart. What an absent feature has stored stays
   * whole. `watches`: `client.watch`, the bindings and updates across tabs, with `lists`. `lists`: joined pages,
   * `updates`, and refetching lists after mutations. `optimistic` and `outbox`: offline mutations need both.
   * `policies`: the `schema` and `policies` options. `sdl`: an uncompiled schema. `protocols`: batches, persisted
   * queries, uploads and `@defer`. `store`: `client.store`, pins, `httpMaxBytes` and collection. `inspection`: the
   * inspector, which also uses `store` and `watches`.
   */
  readonly features?: readonly WorkerFeature[] | undefined;
}

/** As `installCache`. Throws if an option needs a feature that is not given. */
export function createServiceWorker(options: ServiceWorkerOptions): void {
  takeOver(options, (own) => {
    const service = createService(own, own.store ?? indexedDbStore(), options.features ?? []);
    listenForMessages((message, event) => answerMessage(service, message, event));
    return service;
  });
}

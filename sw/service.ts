/** One core as a service worker runs it: with its store, plugins, broadcasts and daily collection. */

import { type CacheOptions, createCache } from '../core/index.js';
import type { Store } from '../core/store/store.js';
import type { CacheHandle } from '../core/wire/index.js';
import { broadcastNotices } from './broadcast.js';
import { scheduleCollection } from './collection.js';
import { type Endpoint, matchEndpoints, type UrlTest } from './endpoints.js';
import { type FetchPlugin, withPlugins } from './plugins.js';

export interface HandlerOptions extends CacheOptions {
  /** The URLs that reach this handler. Without it, pages send hints to an endpoint once it has been seen. */
  readonly endpoints?: readonly Endpoint[] | undefined;
  /** Workbox plugins. Their network callbacks run around each request to the origin. */
  readonly plugins?: readonly FetchPlugin[] | undefined;
}

type ServiceStore = Store & { idle?(): Promise<void> };

export interface Service extends CacheHandle {
  /** Undefined if the app's router alone decides what comes here. */
  readonly matches: UrlTest | undefined;
  /** Keeps the worker alive until `work`, and all that it leaves in the background, is done. */
  during<Value>(event: ExtendableEvent, work: () => Promise<Value>): Promise<Value>;
}

export function createService(
  { endpoints, plugins, ...options }: HandlerOptions,
  store: ServiceStore,
): Service {
  const matches = endpoints && matchEndpoints(endpoints);
  const send = options.fetch ?? ((request: Request) => fetch(request));
  let newestEvent: ExtendableEvent;
  const cache = createCache({
    ...options,
    store,
    fetch: plugins?.length ? withPlugins(send, plugins, () => newestEvent) : send,
  });

  // Every request and message goes through these three, so this is the place to wrap the core.
  const { port } = cache;
  const handle = (request: Request) => cache.handle(request);
  const idle = () => cache.idle().then(() => store.idle?.());

  broadcastNotices(port);
  scheduleCollection(port, store, options.now);
  return {
    handle,
    port,
    matches,
    during(event, work) {
      newestEvent = event;
      const done = work();
      event.waitUntil(done.then(idle, idle));
      return done;
    },
  };
}

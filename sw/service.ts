/** One core as a service worker runs it: with its store, features, plugins and broadcasts. */

import { broadcastNotices } from '../browser/broadcast.js';
import type { OutboxSettings } from '../browser/outbox/outbox.js';
import { assembleCache } from '../core/cache.js';
import type { Store } from '../core/contracts/store.js';
import type { Feature } from '../core/features/feature.js';
import type { Lookout } from '../core/graph/user/lookout.js';
import { PAUSE_MS } from '../core/graph/write-queue.js';
import type { CacheOptions } from '../core/index.js';
import { sleep } from '../core/support/timeout.js';
import type { Message, Operations, RelayMessage } from '../core/wire/index.js';
import { type CacheHandle, type Port, PROTOCOL } from '../core/wire/index.js';
import { isAbandoned, withAborts } from './aborts.js';
import { type Endpoint, matchEndpoints, type UrlTest } from './endpoints.js';
import { watchRequests } from './lookout.js';
import { type FetchPlugin, withPlugins } from './plugins.js';
import { relay, withMark } from './relay.js';

declare const self: ServiceWorkerGlobalScope;

export interface HandlerOptions extends CacheOptions {
  /** The URLs that reach this handler. Without it, pages send hints to an endpoint once it has been seen. */
  readonly endpoints?: readonly Endpoint[] | undefined;
  /**
   * Workbox plugins. Their `requestWillFetch`, `fetchDidSucceed` and `fetchDidFail` run around each request to the
   * origin.
   */
  readonly plugins?: readonly FetchPlugin[] | undefined;
  /** How queued mutations are sent. The outbox needs none of it. */
  readonly outbox?: OutboxSettings | undefined;
}

/** A core as the worker serves it. */
export interface Served extends CacheHandle {
  idle(): Promise<void>;
  /** The worker has had its first event, so it is past installing. */
  start?(): void;
}

export interface WorkerFeature extends Feature {
  /** For what needs the browser: it may put itself in front of the core. */
  wrap?(
    cache: Served,
    host: Pick<Service, 'matches' | 'during'> & { options: HandlerOptions; store: Store },
  ): Served;
}

type ServiceStore = Store & { idle?(): Promise<void> };

export interface Service extends CacheHandle, Pick<Lookout, 'see'> {
  /** Undefined if the app's router alone decides what comes here. */
  readonly matches: UrlTest | undefined;
  /** Keeps the worker alive until `work`, and all that it leaves in the background, is done. */
  during<Value>(event: ExtendableEvent, work: () => Promise<Value>): Promise<Value>;
}

export function createService(
  options: HandlerOptions,
  store: ServiceStore,
  features: readonly WorkerFeature[],
): Service {
  const { endpoints, plugins, fetch: send = (request: Request) => fetch(request) } = options;
  const matches = endpoints && matchEndpoints(endpoints);
  let newestEvent: ExtendableEvent;
  const hooked = plugins?.length ? withPlugins(send, plugins, () => newestEvent) : send;
  const core = assembleCache({ ...options, fetch: hooked }, store, features, {
    isBrowser: true,
    isServiceWorker: true,
    isAbandoned,
  });
  if (options.user !== false) watchRequests(core.see, matches);

  let ended = 0;
  const idle = async () => {
    const number = ++ended;
    // Asking at once would start a write that is being held back for an answer's sake.
    await sleep(PAUSE_MS);
    // An event that ended later keeps the worker alive.
    if (number < ended) return;
    await cache.idle();
    await store.idle?.();
  };
  const during: Service['during'] = (event, work) => {
    if (!newestEvent) cache.start?.();
    newestEvent = event;
    const done = work();
    event.waitUntil(done.then(idle, idle));
    return done;
  };
  const host = { options, store, matches, during };
  const cache = features.reduce<Served>((inner, feature) => feature.wrap?.(inner, host) ?? inner, core);

  warmUp(core.port, endpoints);
  broadcastNotices(cache.port);
  return { handle: withMark(withAborts(cache.handle)), port: cache.port, matches, during, see: core.see };
}

/** A page's message, for one core. */
export async function answerMessage(
  { handle, port, matches, during, see }: Service,
  message: Message | RelayMessage,
  event: ExtendableEvent,
): Promise<unknown> {
  const page = ((event as ExtendableMessageEvent).source as Client | null)?.id;
  event.waitUntil(Promise.resolve(see({ page })));
  if (message.op === 'relay')
    return during(event, () => relay((request) => handle(request, { page }), message));
  const reply = await during(event, () => port.send({ ...message, page } as Message));
  if (message.op !== 'hello') return reply;
  const hello = reply as Operations['hello'][1];
  return { ...hello, confirmed: matches?.(new URL(message.url)) ?? hello.confirmed };
}

/** False too where the browser does not say. */
export const isActivated = (): boolean => self.serviceWorker?.state === 'activated';

/** An active worker is usually started by a page load. This loads what every request needs while the page does. */
function warmUp(port: Port, endpoints: readonly Endpoint[] = []): void {
  if (!isActivated()) return;
  for (const endpoint of endpoints) {
    if (typeof endpoint !== 'string') continue;
    const url = new URL(endpoint, location.href).href;
    // The port reports a fault itself.
    port.send({ gqlbox: PROTOCOL, op: 'hello', url, headers: [] }).catch(() => {});
  }
}

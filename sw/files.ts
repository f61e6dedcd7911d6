/** `gqlbox/sw/files`: the app's own files, offline, by Workbox. */

import { cacheNames } from 'workbox-core';
import { PrecacheController, type PrecacheEntry } from 'workbox-precaching';
import { registerRoute } from 'workbox-routing';
import { within } from '../core/support/timeout.js';

declare const self: ServiceWorkerGlobalScope;

/** As bundlers name a file whose content never changes. */
const HASHED = /[-.][\w-]{8}\.\w+$/;
const GATEWAY_FAILURES = [502, 503, 504];
/** How long the network may take over a file that the cache has too. */
const PATIENCE_MS = 3000;
/** In the precache: the pages that were open when this worker took over. */
const OLD_PAGES = 'gqlbox-old-pages';

/** `cached` answers if the network fails, or after `patience`. */
async function networkFirst(
  request: Request,
  cached: () => Promise<Response | undefined>,
  patience?: number,
) {
  const fetching = fetch(request);
  const response = await within(fetching, patience).catch(() => undefined);
  if (response && !GATEWAY_FAILURES.includes(response.status)) return response;
  return (await cached()) ?? fetching;
}

const openPages = async () =>
  (await self.clients.matchAll({ includeUncontrolled: true, type: 'all' })).map(({ id }) => id);

/**
 * Precaches `self.__WB_MANIFEST`. Navigations go to the network first, and fall back to the cached page or to
 * `index.html`. Files of earlier releases stay while a page that may need them is open. Call it after `installCache`.
 * The manifest is empty in dev. It omits source maps, hidden files, and public files that start with `_` or exceed 2
 * MiB.
 */
export function cacheAppFiles(manifest: readonly (PrecacheEntry | string)[]): void {
  if (manifest.length === 0) return;
  const precache = new PrecacheController();
  precache.addToCacheList([...manifest]);
  const openCache = () => caches.open(cacheNames.precache);

  /** The listed file that a URL stands for. */
  const fileFor = ({ origin, pathname }: URL) =>
    [pathname, `${pathname.replace(/\/$/, '')}/index.html`, `${pathname}.html`]
      .map((path) => origin + path)
      .find((url) => precache.getCacheKeyForURL(url));

  async function dropOldFiles(event: ExtendableEvent) {
    const oldPages: string[] | undefined = await (await (await openCache()).match(OLD_PAGES))?.json();
    if (!oldPages || (await openPages()).some((id) => oldPages.includes(id))) return;
    // The next worker's files are in the same cache.
    if (!self.registration.installing && !self.registration.waiting) await precache.activate(event);
  }

  self.addEventListener('install', (event) => precache.install(event));
  self.addEventListener('activate', (event) =>
    event.waitUntil(openPages().then(async (ids) => (await openCache()).put(OLD_PAGES, Response.json(ids)))),
  );

  registerRoute(
    ({ request }) => request.mode === 'navigate',
    ({ request, url, event }) => {
      event.waitUntil(dropOldFiles(event));
      const file = fileFor(url);
      // Any other page may be the server's own, and only slow.
      const patience = file && !url.search ? PATIENCE_MS : undefined;
      return networkFirst(request, () => precache.matchPrecache(file ?? 'index.html'), patience);
    },
  );
  registerRoute(
    ({ request, url, sameOrigin }) =>
      sameOrigin && !url.search && !request.headers.has('range') && HASHED.test(url.pathname),
    async ({ request, url }) =>
      (await precache.matchPrecache(url.href)) ??
      (await (await openCache()).match(url.href, { ignoreSearch: true, ignoreVary: true })) ??
      fetch(request),
  );
  registerRoute(
    ({ url }) => !!precache.getCacheKeyForURL(url.origin + url.pathname),
    ({ request, url }) =>
      networkFirst(request, () => precache.matchPrecache(url.origin + url.pathname), PATIENCE_MS),
  );
}

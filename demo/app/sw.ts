/** The service worker: Workbox keeps the app's files, and gqlbox its data. */

/// <reference path="../../cli/vite-env.d.ts" />

import schema from 'virtual:gqlbox/schema';
import { installCache } from 'gqlbox/sw';
import { createHandlerBoundToURL, precacheAndRoute } from 'workbox-precaching';
import { NavigationRoute, registerRoute } from 'workbox-routing';

declare const self: ServiceWorkerGlobalScope;

const SECONDS_PER_YEAR = 365 * 24 * 60 * 60;

installCache({
  endpoints: ['/graphql'],
  schema,
  // With no network, an old seat count is better than none.
  staleIfError: SECONDS_PER_YEAR,
  // A new version waits until the visitor accepts the update prompt.
  skipWaiting: false,
});

precacheAndRoute(self.__WB_MANIFEST);
registerRoute(new NavigationRoute(createHandlerBoundToURL('/index.html'), { denylist: [/^\/graphql/] }));

self.addEventListener('message', ({ data }) => {
  if (data === 'skip-waiting') self.skipWaiting();
});

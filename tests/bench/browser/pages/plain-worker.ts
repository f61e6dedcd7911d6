/** A service worker that answers with constant bytes, or else only forwards. */

declare const self: ServiceWorkerGlobalScope;

const constant = OPTIONS.constant && new TextEncoder().encode(OPTIONS.constant);
const headers = { 'content-type': 'application/json' };

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => {
  if (event.request.method !== 'POST') return;
  event.respondWith(constant ? new Response(constant, { headers }) : fetch(event.request));
});

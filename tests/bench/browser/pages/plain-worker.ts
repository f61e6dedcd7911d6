/** A service worker that answers with constant bytes, or else only forwards: as the bytes come, or once it has all. */

declare const self: ServiceWorkerGlobalScope;

const constant = OPTIONS.constant && new TextEncoder().encode(OPTIONS.constant);
const headers = { 'content-type': 'application/json' };

async function buffered(request: Request): Promise<Response> {
  return new Response(await (await fetch(request)).arrayBuffer(), { headers });
}
const forward = OPTIONS.buffers ? buffered : fetch;

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => {
  if (event.request.method !== 'POST') return;
  event.respondWith(constant ? new Response(constant, { headers }) : forward(event.request));
});

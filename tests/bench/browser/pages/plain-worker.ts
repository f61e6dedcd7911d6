/** A service worker that answers with constant bytes, or else only forwards: as the bytes come, or once it has all. */

declare const self: ServiceWorkerGlobalScope;

const constant = OPTIONS.constant && new TextEncoder().encode(OPTIONS.constant);
const headers = { 'content-type': 'application/json' };

async function buffered(request: Request): Promise<Response> {
  return new Response(await (await fetch(request)).arrayBuffer(), { headers });
}
const forward = OPTIONS.buffers ? buffered : fetch;
const answer = (request: Request) => (constant ? new Response(constant, { headers }) : forward(request));

/** A cache must read the body to know what is asked, and can then send only a new request. */
async function readFirst(request: Request): Promise<Response> {
  const body = await request.arrayBuffer();
  return answer(constant ? request : new Request(request, { body }));
}

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => {
  if (event.request.method !== 'POST') return;
  event.respondWith(OPTIONS.reads ? readFirst(event.request) : answer(event.request));
});

/** The least that a cache on IndexedDB does: it opens a database as it starts, and reads one stored value. It answers with that, or else forwards. */

import { openDB } from 'idb';

declare const self: ServiceWorkerGlobalScope;

const headers = { 'content-type': 'application/json' };
const database = openDB('floor', 1, {
  upgrade: (db) => void db.createObjectStore('answers').put(OPTIONS.constant, 0),
});

async function answer(request: Request): Promise<Response> {
  const stored = await (await database).get('answers', 0);
  return stored ? new Response(stored, { headers }) : fetch(request);
}

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => {
  if (event.request.method === 'POST') event.respondWith(answer(event.request));
});

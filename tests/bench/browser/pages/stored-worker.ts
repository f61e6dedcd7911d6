/** The least that a cache on IndexedDB does: it opens a database as it starts, and answers with one stored value. */

import { openDB } from 'idb';

declare const self: ServiceWorkerGlobalScope;

const headers = { 'content-type': 'application/json' };
const database = openDB('floor', 1, {
  upgrade: (db) => void db.createObjectStore('answers').put(OPTIONS.constant, 0),
});
const answer = async () => new Response(await (await database).get('answers', 0), { headers });

self.addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => {
  if (event.request.method === 'POST') event.respondWith(answer());
});

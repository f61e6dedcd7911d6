/** gqlbox's service worker, with two more routes that say how much it stores and writes, and when it is at rest. */

import { indexedDbStore, installCache } from 'gqlbox/sw';

declare const self: ServiceWorkerGlobalScope;

const store = indexedDbStore(OPTIONS.store);
const problems: string[] = [];
const pending = new Set<Promise<unknown>>();

const { waitUntil } = ExtendableEvent.prototype;
ExtendableEvent.prototype.waitUntil = function (work) {
  const tracked = Promise.resolve(work).finally(() => pending.delete(tracked));
  pending.add(tracked);
  waitUntil.call(this, work);
};

let written = 0;
const { put } = IDBObjectStore.prototype;
IDBObjectStore.prototype.put = function (value, key) {
  const content = value[1] ?? '';
  written += content.byteLength ?? content.length;
  return put.call(this, value, key);
};

installCache({
  user: OPTIONS.user ?? undefined,
  endpoints: ['/graphql'],
  store,
  policies: OPTIONS.policies,
  onEvent: (event) => event.type === 'fault' && problems.push(event.message),
});

const report = async () => Response.json({ ...(await store.usage()), written, problems });

self.addEventListener('fetch', (event) => {
  const { url } = event.request;
  if (url.endsWith('/usage')) event.respondWith(report());
  if (url.endsWith('/settle')) event.respondWith(Promise.all([...pending, store.idle()]).then(report));
});

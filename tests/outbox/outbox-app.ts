/** A notes app with a cookie login and an outbox, and the set-up that the outbox's browser tests share. */

import { expect, onTestFinished } from 'vitest';
import { bundle, bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { CREATE, createNotes, creating, EDIT, editing, NOTES } from './outbox-notes.js';

/** The list is on screen in `#root`. `?headers` adds a CSRF header, `?token` a token, and `?in-page` does without the worker. */
const files = await bundleSite({
  page: `
    import { changeUser, createClient, createOutbox, createTokenClient, registerServiceWorker } from 'gqlbox/client';
    import { inPageCache } from 'gqlbox/in-page';
    const cache = location.search === '?in-page' ? inPageCache() : undefined;
    window.ready = (async () => {
      if (!cache && !(await registerServiceWorker('/sw.js', { timeout: 90_000 })).controlled) throw new Error('No worker');
      const headers = () => (location.search === '?headers' ? { 'x-csrf-token': window.csrf ?? 'first' } : {});
      const fetchToken = () => fetch('/graphql?query={__typename}', { cache: 'no-store' }).then(() => 'token');
      window.client = (location.search === '?token' ? createTokenClient : createClient)({ url: '/graphql', headers, cache, fetchToken });
      window.outbox = createOutbox(client, { idempotencyHeader: 'Idempotency-Key', sendUser: true });
      const user = /user=(\\w+)/.exec(document.cookie)?.[1];
      if (user) await client.setScope(user);
    })();
    window.changeUser = changeUser;
    window.switchTo = (name) => changeUser(client, () => {
      document.cookie = 'user=' + name + '; max-age=3600';
      return name;
    });
    window.newOutbox = () => createOutbox(createClient({ url: '/graphql' }));
    window.show = () => client.watch(${JSON.stringify(NOTES)}, {}, ({ data }) => {
      root.textContent = data ? data.notes.map(({ id, text }) => id + ' ' + text).join() || 'empty' : 'none';
    });
    window.login = (name) => {
      document.cookie = 'user=' + name + '; max-age=3600';
      return client.setScope(name);
    };`,
});

/** The worker also serves the app's own files offline, and says which release it is. */
export const workerOf = (release = 1, options = '') =>
  bundle(`
    import { installCache } from 'gqlbox/sw';
    installCache({ endpoints: ['/graphql'], ${options} });
    addEventListener('install', (event) => event.waitUntil(caches.open('app').then((app) => app.addAll(['/', '/page.js']))));
    addEventListener('message', ({ data, ports }) => data === 'release' && ports[0].postMessage(${release}));
    addEventListener('fetch', (event) => {
      const { pathname } = new URL(event.request.url);
      if (pathname === '/' || pathname === '/page.js') event.respondWith(caches.match(pathname).then((kept) => kept ?? fetch(pathname)));
    });`);

const firstWorker = await workerOf();

export async function startNotes() {
  const { schema, notes, ran } = createNotes();
  /** While closed, the API answers 503 and runs nothing, but files still load. */
  const api = { isClosed: false };
  const onRequest = ({ endResponse }) => api.isClosed && endResponse(new Response('', { status: 503 }));
  const holds: (() => Promise<void>)[] = [];
  const onExecute = ({ args }) => ({
    onExecuteDone: () =>
      args.document.definitions[0].operation === 'mutation' ? holds.shift()?.() : undefined,
  });
  /** The next mutation is executed, and its answer waits for `release`. */
  function holdMutation() {
    const [arrived, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    holds.push(() => {
      arrived.resolve();
      return released.promise;
    });
    return { arrived: arrived.promise, release: released.resolve };
  }
  const origin = await startOrigin({
    plugins: [{ onRequest, onExecute }],
    maskedErrors: false,
    schema,
    files: { ...files, '/sw.js': firstWorker, '/blank': '<p>' },
  });
  onTestFinished(origin.close);
  const mutations = () => origin.requests.filter(({ body }) => body.query?.startsWith('mutation'));
  return { origin, api, notes, ran, mutations, holdMutation };
}

export async function openTab(browser, url: string) {
  const tab = await browser.open(url);
  onTestFinished(() => tab.close().catch(() => {}));
  await tab.evaluate(() => ready.then(() => void show()));
  return tab;
}

export const screenOf = (tab) => tab.evaluate(() => root.textContent);
export const statusesOf = (tab) =>
  tab.evaluate(async () => (await outbox.list()).map(({ status }) => status));
export const flush = (tab) => tab.evaluate(() => outbox.flush());
export const queue = (tab, document: string, options: object) =>
  tab.evaluate(([document, options]) => outbox.mutate(document, options), [document, options]);

/** A tab where `ana` has logged in, and whose empty list is on disk. */
export async function loggedInTab(browser, url: string) {
  const tab = await openTab(browser, url);
  await tab.evaluate(async (notes) => {
    await login('ana');
    await client.query(notes);
    // Unlike a query, this waits for its commit.
    await client.store.writeOperation(notes, { data: { notes: [] } });
  }, NOTES);
  await expect.poll(() => screenOf(tab)).toBe('empty');
  return tab;
}

export const CREATED_AND_EDITED = ['create milk', 'edit n1 oat milk'];

export async function createAndEdit(tab) {
  await queue(tab, CREATE, creating('tmp-1', 'milk'));
  await queue(tab, EDIT, editing('tmp-1', 'oat milk'));
}

/** Resolves once the worker that the origin now serves has taken over. */
export const update = (tab) =>
  tab.evaluate(async () => {
    const changed = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = () => done(true)));
    await (await navigator.serviceWorker.ready).update();
    await changed;
  });

/** A small app on gqlbox, and the set-up that the service worker's test files share. */

import { onTestFinished } from 'vitest';
import { bundle, bundleSite } from '../support/bundle.js';
import { type OriginOptions, startOrigin } from '../support/origin.js';

export const BOOKS = '{ books { id title author { id name } } }';
export const TITLES = '{ books { title } }';
export const RENAME = 'mutation ($id: ID!, $title: String!) { rename(id: $id, title: $title) { id title } }';
export const FIRST_TITLES = ['Emma', 'Persuasion', 'Frankenstein'];

/** `ready` resolves once the worker controls the page. `seen` holds the titles that `watchTitles` was given. */
const files = await bundleSite({
  page: `
    import { createClient, registerServiceWorker } from 'gqlbox/client';
    import { indexedDbStore } from 'gqlbox/sw';
    import { write } from './tests/support/store-suite.js';
    import * as raw from './tests/support/store-suite-raw.js';
    const ready = registerServiceWorker('/sw.js', { timeout: 90_000 });
    const client = createClient({ url: '/graphql', fetchPolicy: 'cache-first' });
    const titlesOf = (result) => result.data?.books.map((book) => book.title) ?? result.exception?.code;
    Object.assign(window, raw, {
      ready, client, createClient, indexedDbStore, write, seen: [],
      async titles(fetchPolicy) {
        await ready;
        const result = await client.query(${JSON.stringify(BOOKS)}, { fetchPolicy });
        return [result.source ?? null, titlesOf(result)];
      },
      async rename(id, title) {
        await ready;
        return (await client.mutate(${JSON.stringify(RENAME)}, { variables: { id, title } })).data?.rename.title;
      },
      async watchTitles() {
        await ready;
        await new Promise((done) => client.watch(${JSON.stringify(BOOKS)}, {}, (result) => done(seen.push(titlesOf(result)))));
      },
      async ask(query, { url = '/graphql', method = 'POST', policy, variables, headers } = {}) {
        await ready;
        const all = { 'content-type': 'application/json', ...(policy && { 'graphql-fetch-policy': policy }), ...headers };
        const response = await (method === 'GET'
          ? fetch(url + '?' + new URLSearchParams({ query }), { headers: all })
          : fetch(url, { method, headers: all, body: JSON.stringify({ query, variables }) }));
        const { status } = response;
        return { status, cache: response.headers.get('cache-status'), ...(await response.json().catch(() => ({}))) };
      },
      async message(data) {
        await ready;
        const { port1, port2 } = new MessageChannel();
        navigator.serviceWorker.controller.postMessage(data, [port2]);
        return new Promise((done) => (port1.onmessage = (event) => done(event.data)));
      },
    });`,
});

/** Besides its own code, a worker answers the message 'settle' once all its events have ended. */
export function bundleWorker(code: string, release = 1) {
  return bundle(`
    import { graphqlHandler, indexedDbStore, installCache } from 'gqlbox/sw';
    const pending = [];
    const { waitUntil } = ExtendableEvent.prototype;
    ExtendableEvent.prototype.waitUntil = function (work) {
      pending.push(work);
      waitUntil.call(this, work);
    };
    const faults = [];
    const onEvent = (event) => event.type === 'fault' && faults.push(event.message);
    addEventListener('message', async (event) => {
      if (event.data !== 'settle') return;
      await Promise.allSettled(pending);
      event.ports[0].postMessage({ release: ${release}, faults });
    });
    ${code}`);
}

export const INSTALL = `installCache({ endpoints: ['/graphql'], user: false, onEvent });`;

/** Each origin has its own port, and so its own worker and storage. */
export async function startApp(worker = INSTALL, options: OriginOptions = {}) {
  const origin = await startOrigin({ ...options, files: { ...files, '/sw.js': await bundleWorker(worker) } });
  onTestFinished(origin.close);
  return origin;
}

/** Opens a tab that the worker controls, and closes it after the test. */
export async function openApp(browser, origin: { url: string }) {
  const tab = await browser.open(origin.url);
  onTestFinished(() => tab.close().catch(() => {}));
  const isControlled = await tab.evaluate(async () => (await ready).controlled);
  if (!isControlled) throw new Error('The worker did not take control.');
  return tab;
}

/** Waits for what the worker has passed to `waitUntil`, and nothing else. */
export const settle = (tab): Promise<{ release: number; faults: string[] }> =>
  tab.evaluate(() => message('settle'));

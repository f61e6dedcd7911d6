/** A real browser in front of the edge, across origins. The origin's CORS allows no header of gqlbox's. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { openApp, startApp } from '../browser/service-worker-app.js';
import { launchChromium } from '../support/browser.js';
import { bundleWorker, OBJECT_BINDING, startWorkerd } from '../support/edge.js';
import { startCrossOrigin } from '../support/origin.js';

let browser;
let api;
let edge;
let url: string;

beforeAll(async () => {
  api = await startCrossOrigin();
  // Unless the URL says `same`, mutations go to another isolate than queries do.
  const script = await bundleWorker(`
    import { createWorker } from 'gqlbox/worker-cf';
    export { Invalidations } from 'gqlbox/worker-cf/invalidations';
    const options = { origin: '${api.endpoint}', maxAge: 3600, allowBypass: true, askForDocuments: true, log: false };
    const [reader, writer] = [createWorker(options), createWorker(options)];
    export default {
      async fetch(request, env, context) {
        const writes = /mutation/.test(await request.clone().text()) && !request.url.includes('same');
        return (writes ? writer : reader).fetch(request, env, context);
      },
    };`);
  [edge, browser] = await Promise.all([
    startWorkerd(script, { durableObjects: OBJECT_BINDING }),
    launchChromium(),
  ]);
  url = `${edge.url}/graphql`;
});
afterAll(() => Promise.all([browser?.close(), edge?.miniflare.dispose(), api?.close()]));

const openControlled = async () =>
  openApp(browser, await startApp(`installCache({ endpoints: ['${url}'], user: false });`));

test.each(['GET', 'POST'])('a page behind the service worker reads its own write by %s', async (method) => {
  const tab = await openControlled();
  const options = { url, method, policy: 'network-only' };
  const query = '{ books { id title } }';
  const statusOf = async () =>
    (await tab.evaluate(([query, options]) => ask(query, options), [query, options])).cache;
  await expect.poll(statusOf).toMatch(/^gqlbox; hit.*, gqlbox; fwd=/);
  const title = await tab.evaluate(
    async ([query, options]) => {
      await ask(query, options);
      await ask(`mutation { rename(id: 1, title: "${options.method}") { id } }`, { url: options.url });
      return (await ask(query, options)).data.books[0].title;
    },
    [query, options],
  );
  expect(title).toBe(method);
  expect([...api.requests, ...api.preflights].filter(({ url }) => url.href.includes('gqlbox-after'))).toEqual(
    [],
  );
});

test("without a service worker, the browser's cache does not hide a mutation, and APQ's error is read", async () => {
  const site = await startApp();
  site.files['/plain.html'] = '<!doctype html><title>Plain</title>';
  const tab = await browser.open(`${site.url}/plain.html`);
  const seen = await tab.evaluate(async (url) => {
    const get = async () =>
      (await (await fetch(`${url}?query={books{id title}}`)).json()).data.books[1].title;
    const post = async (body) => {
      const headers = { 'content-type': 'application/json' };
      return (await fetch(`${url}?same`, { method: 'POST', headers, body: JSON.stringify(body) })).json();
    };
    const before = [await get(), await get()];
    await post({ query: 'mutation { rename(id: 2, title: "New") { id } }' });
    const { errors } = await post({
      extensions: { persistedQuery: { version: 1, sha256Hash: 'a'.repeat(64) } },
    });
    return [...before, await get(), errors[0].message];
  }, url);
  expect(seen).toEqual(['Persuasion', 'Persuasion', 'New', 'PersistedQueryNotFound']);
});

/** The harness causes the faults that it claims to. Otherwise the tests that rely on it would prove nothing. */

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { type Browser, engines, launchBrowser } from '../support/browser-engines.js';
import { bundleSite } from '../support/bundle.js';
import { startCrossOrigin, startOrigin } from '../support/origin.js';

const files = await bundleSite({
  worker: `
    const instance = crypto.randomUUID();
    addEventListener('activate', (event) => event.waitUntil(clients.claim()));
    addEventListener('fetch', (event) => event.respondWith(
      event.request.url.endsWith('/instance') ? new Response(instance) : fetch(event.request)));`,
  page: `
    import { openDB } from 'idb';
    const { serviceWorker } = navigator;
    const controlled = serviceWorker.controller ?? new Promise((done) => (serviceWorker.oncontrollerchange = done));
    serviceWorker.register('/sw.js');
    const open = () => openDB('test', 1, { upgrade: (db) => db.createObjectStore('rows') });
    Object.assign(window, {
      instance: async () => (await controlled, await fetch('/instance')).text(),
      title: async (url = '/graphql') => {
        await controlled;
        const body = JSON.stringify({ query: '{ book(id: 1) { title } }' });
        return fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
          .then(async (response) => (await response.json()).data.book.title, () => 'unreachable');
      },
      save: async (value) => (await open()).put('rows', value, 'key').then(() => 'saved', (error) => error.name),
      load: async () => (await open()).get('rows', 'key'),
    });`,
});

async function startSite() {
  const origin = await startOrigin({ files });
  onTestFinished(origin.close);
  return origin;
}

describe.each(engines)('the common driver in %s', (engine) => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser(engine);
  });
  afterAll(() => browser?.close());

  test('tabs share a worker and a database, and reload separately', async () => {
    const origin = await startSite();
    const first = await browser.open(origin.url);
    const worker = await first.evaluate(() => instance());
    const second = await browser.open(origin.url);
    expect(await second.evaluate(() => instance())).toBe(worker);
    await first.evaluate((value) => save(value), { b: 1, a: [null] });
    expect(await second.evaluate(() => load())).toEqual({ b: 1, a: [null] });

    for (const tab of [first, second]) await tab.evaluate(() => (window.mark = 'kept'));
    await first.reload();
    expect(await first.evaluate(() => window.mark)).toBeUndefined();
    await first.close();
    expect(await second.evaluate(() => window.mark)).toBe('kept');
    await expect(second.evaluate(() => Promise.reject(new Error('from the page')))).rejects.toThrow(
      /the page/,
    );
  });

  test('the origin logs, holds and cuts requests', async () => {
    const origin = await startSite();
    const tab = await browser.open(origin.url);
    const hold = origin.hold();
    const held = tab.evaluate(() => title());
    await hold.arrived;
    origin.books[0].title = 'Sanditon';
    hold.release();
    expect(await held).toBe('Emma');
    expect(origin.requests.map(({ body }) => body)).toEqual([{ query: '{ book(id: 1) { title } }' }]);

    origin.down = true;
    expect(await tab.evaluate(() => title())).toBe('unreachable');
    origin.down = false;
    expect(await tab.evaluate(() => title())).toBe('Sanditon');
  });

  test('a second origin is another site', async () => {
    const [origin, api] = [await startSite(), await startCrossOrigin()];
    onTestFinished(api.close);
    const tab = await browser.open(origin.url);
    expect(await tab.evaluate((url) => title(url), api.endpoint)).toBe('Emma');
    expect(api.preflights).toHaveLength(1);
  });
});

describe('faults in Chromium', () => {
  let browser: Chromium;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  test('a stopped worker starts afresh, and stays offline', async () => {
    const tab = await browser.open((await startSite()).url);
    const before = await tab.evaluate(() => instance());
    await browser.setOffline(true);
    expect(await tab.evaluate(() => title())).toBe('unreachable');
    await browser.stopWorkers();
    expect(await tab.evaluate(() => instance())).not.toBe(before);
    expect(await tab.evaluate(() => title())).toBe('unreachable');
    await browser.setOffline(false);
    expect(await tab.evaluate(() => title())).toBe('Emma');
  });

  test.each(['restart', 'crash'])('the profile outlasts a %s', async (ending) => {
    const { url } = await startSite();
    const tab = await browser.open(url);
    await tab.evaluate(() => save('kept'));
    await browser[ending]();
    expect(tab.isClosed()).toBe(true);
    expect(await (await browser.open(url)).evaluate(() => load())).toBe('kept');
  });

  test('a quota refuses a write, and clearing site data removes one', async () => {
    const { url } = await startSite();
    await browser.setQuota(url, 200_000);
    const tab = await browser.open(url);
    expect(await tab.evaluate(() => save('small'))).toBe('saved');
    expect(await tab.evaluate(() => save(Array.from({ length: 200_000 }, Math.random)))).toBe(
      'QuotaExceededError',
    );
    await browser.clearSiteData(url);
    expect(await tab.evaluate(() => load())).toBeUndefined();
  });
});

/** The main path, in each browser engine. */

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Browser, engines, launchBrowser } from '../support/browser-engines.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { storeSuite } from '../support/store-suite.js';
import {
  bundleWorker,
  FIRST_TITLES,
  INSTALL,
  openApp,
  settle,
  startApp,
  TITLES,
} from './service-worker-app.js';

describe.each(engines)('in %s', (engine) => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser(engine);
  });
  afterAll(() => browser?.close());

  test('the IndexedDB store passes the store suite in a worker', async () => {
    const files = await bundleSite({
      page: `
        const worker = new Worker('/suite.js');
        window.check = (title) => new Promise((done) => {
          worker.onmessage = ({ data }) => done(data);
          worker.postMessage(title);
        });`,
    });
    files['/suite.js'] = await bundle(`
      import { indexedDbStore } from 'gqlbox/sw';
      import { storeSuite } from './tests/support/store-suite.js';
      const create = (options) => indexedDbStore({ ...options, name: crypto.randomUUID(), memoryBytes: 50_000 });
      onmessage = ({ data }) => storeSuite[data](create).then(() => 'passed', String).then((text) => postMessage(text));`);
    const origin = await startOrigin({ files });
    onTestFinished(origin.close);
    const tab = await browser.open(origin.url);
    for (const title of Object.keys(storeSuite)) {
      expect(await tab.evaluate((title) => check(title), title), title).toBe('passed');
    }
    await tab.close();
  });

  test('an upload is written like any mutation, or reports its progress if it is left to the browser', async () => {
    const origin = await startApp();
    const tab = await openApp(browser, origin);
    await tab.evaluate(() => titles());
    const upload = (options) =>
      tab.evaluate(({ url, title }) => {
        const file = new Blob([new Uint8Array(20_000)], { type: 'image/png' });
        const form = new FormData();
        const query = `mutation { rename(id: 1, title: "${title}") { __typename id title } }`;
        form.append('operations', JSON.stringify({ query, variables: { file: null } }));
        form.append('map', '{"0":["variables.file"]}');
        form.append('0', file);
        const request = new XMLHttpRequest();
        let progresses = false;
        request.open('POST', url);
        request.upload.onprogress = () => {
          progresses = true;
        };
        request.send(title ? form : file);
        return new Promise((done) => {
          request.onloadend = async () => done({ progresses, cached: (await titles())[1][0] });
        });
      }, options);
    expect(await upload({ url: '/graphql', title: 'Seen' })).toMatchObject({ cached: 'Seen' });
    const leftAlone = { progresses: true, cached: 'Seen' };
    expect(await upload({ url: '/graphql#gqlbox-bypass', title: 'Unseen' })).toEqual(leftAlone);
    expect(await upload({ url: '/graphql' })).toEqual(leftAlone);
    expect([origin.books[0].title, origin.requests.length]).toEqual(['Unseen', 4]);
  });

  test('queries are cached, watched across tabs, and answered offline by the next worker', async () => {
    const origin = await startApp();
    const tab = await openApp(browser, origin);
    expect(await tab.evaluate(() => titles())).toEqual(['network', FIRST_TITLES]);
    for (const method of ['POST', 'GET']) {
      const subset = await tab.evaluate((args) => ask(...args), [TITLES, { method, policy: 'cache-first' }]);
      expect(subset.data).toEqual({ books: FIRST_TITLES.map((title) => ({ title })) });
    }
    await tab.evaluate(() => watchTitles());
    expect(origin.requests).toHaveLength(1);

    const other = await openApp(browser, origin);
    const renamed = FIRST_TITLES.with(0, 'Sanditon');
    await other.evaluate(() => rename('1', 'Sanditon'));
    await expect.poll(() => tab.evaluate(() => seen)).toEqual([FIRST_TITLES, renamed]);
    expect(origin.requests).toHaveLength(2);
    expect((await settle(tab)).faults).toEqual([]);

    // A new worker has nothing in memory, in any engine.
    origin.files['/sw.js'] = await bundleWorker(INSTALL, 2);
    await other.evaluate(async () => {
      const replaced = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = done));
      await (await ready).registration.update();
      await replaced;
    });
    await other.reload();
    await other.evaluate(() => ready.then(() => {}));
    origin.down = true;
    expect(await other.evaluate(() => titles('network-first'))).toEqual(['cache', renamed]);
    expect(await settle(other)).toEqual({ release: 2, faults: [] });
  });

  // Browsers add some of these to a request, but not to the message that reads a watch again.
  test.each(['Accept', 'Accept-Language', 'User-Agent, Sec-CH-UA-Mobile', 'Origin, Referer, Cookie'])(
    'a watch follows changes when the origin varies by %s',
    async (vary) => {
      const origin = await startApp();
      origin.headers.vary = vary;
      const tab = await openApp(browser, origin);
      await tab.evaluate(() => watchTitles());
      await tab.evaluate(() => rename('1', 'Sanditon'));
      await expect.poll(() => tab.evaluate(() => seen.at(-1)[0])).toBe('Sanditon');
      expect(origin.requests).toHaveLength(2);
    },
  );

  test('a worker that holds the write lock sees at once what a page has written', async () => {
    const tab = await openApp(browser, await startApp());
    const isLeased = async () => {
      await titles();
      const { held } = await navigator.locks.query();
      return held.some(({ name, mode }) => name.includes('lease') && mode === 'exclusive');
    };
    await expect.poll(() => tab.evaluate(isLeased)).toBe(true);
    await settle(tab);
    const answers = await tab.evaluate(async () => {
      const before = await titles('cache-only');
      const store = indexedDbStore();
      await write(store, {}, (await store.spaces()).filter(Boolean));
      return [before[1], (await titles('cache-only'))[1]];
    });
    expect(answers).toEqual([FIRST_TITLES, 'CACHE_MISS']);
  });

  test('users are kept apart, and clear removes them all', async () => {
    const origin = await startApp();
    const tab = await openApp(browser, origin);
    const me = (authorization: string) =>
      tab.evaluate(async (authorization) => {
        const { source, data } = await client.query('{ me }', { headers: { authorization } });
        return `${source} ${data.me}`;
      }, authorization);
    expect([await me('ada'), await me('bob'), await me('ada')]).toEqual([
      'network ada',
      'network bob',
      'cache ada',
    ]);
    await tab.evaluate(() => client.store.clear());
    expect(await me('bob')).toBe('network bob');
  });
});

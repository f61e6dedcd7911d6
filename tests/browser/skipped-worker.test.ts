/** A page that has a controller, but whose fetches skip it, as Chromium's may after a worker swap. */

import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { startCrossOrigin } from '../support/origin.js';
import {
  BOOKS,
  bundleWorker,
  FIRST_TITLES,
  openApp,
  RENAME,
  settle,
  startApp,
} from './service-worker-app.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function skipWorker(tab) {
  const session = await browser.cdp(tab);
  await session.send('Network.enable');
  await session.send('Network.setBypassServiceWorker', { bypass: true });
}

/** Both tabs watch the titles. The fetches of `tab` skip the worker. */
async function start() {
  const origin = await startApp();
  const [tab, other] = [await openApp(browser, origin), await openApp(browser, origin)];
  for (const each of [tab, other]) await each.evaluate(() => watchTitles());
  await skipWorker(tab);
  const bothShow = (titles: string[]) =>
    expect
      .poll(() => Promise.all([tab, other].map((each) => each.evaluate(() => seen.at(-1)))))
      .toEqual([titles, titles]);
  const mutations = () => origin.requests.filter(({ body }) => body.query.startsWith('mutation'));
  return { origin, tab, other, bothShow, mutations };
}

const RENAMED = FIRST_TITLES.with(0, 'Sanditon');
const rename = (tab, options = {}) =>
  tab.evaluate(
    async ([document, options]) => {
      const variables = { id: '1', title: 'Sanditon' };
      const { data, exception } = await client.mutate(document, { variables, ...options });
      return data?.rename.title ?? exception.code;
    },
    [RENAME, options],
  );

test.for([
  ['the origin', {}],
  ['an edge worker', { 'cache-status': 'gqlbox; fwd=request' }],
])(
  'a mutation that went straight to %s is not missed, and its optimistic update ends',
  async ([, headers]) => {
    const { origin, tab, other, bothShow, mutations } = await start();
    origin.headers = headers;
    const optimistic = { rename: { __typename: 'Book', id: '1', title: 'Optimistic' } };
    expect(await rename(tab, { optimistic })).toBe('Sanditon');
    const [source, shown] = await other.evaluate(() => titles());
    expect([source === 'optimistic', shown]).toEqual([false, RENAMED]);
    await bothShow(RENAMED);
    expect(mutations().map(({ headers }) => headers.has('gqlbox-hints'))).toEqual([true]);
  },
);

test('nor is one whose answer is lost', async () => {
  const { origin, tab, bothShow, mutations } = await start();
  origin.once(() => undefined);
  expect(await rename(tab)).toBe('NETWORK');
  await bothShow(RENAMED);
  expect(mutations()).toHaveLength(1);
});

test('queries are still answered from the cache, offline too', async () => {
  const { origin, tab } = await start();
  origin.down = true;
  expect(await tab.evaluate(() => titles('network-first'))).toEqual(['cache', FIRST_TITLES]);
  expect(await tab.evaluate(() => titles('network-only'))).toEqual([null, 'NETWORK']);
});

test('once the page knows, a mutation is written with its updates, and costs no other request', async () => {
  const { origin, tab, bothShow } = await start();
  await tab.evaluate(() => titles());
  const before = origin.requests.length;
  const updates = [{ remove: { __typename: 'Book', id: '3' }, from: { field: 'books' } }];
  expect(await rename(tab, { updates })).toBe('Sanditon');
  await bothShow(RENAMED.slice(0, 2));
  expect(origin.requests).toHaveLength(before + 1);
});

test('a relayed mutation waits for a slow origin, but not for a stopped worker, and is sent once', async () => {
  const { origin, tab, mutations } = await start();
  await tab.evaluate(() => titles());
  // The page's patience with a silent worker shrinks from 12 s to 4 s.
  await tab.evaluate(() => {
    const every = setInterval;
    window.rounds = 0;
    window.setInterval = (step) => every(() => step(window.rounds++), 500);
  });
  const slow = origin.hold();
  const first = rename(tab);
  await expect.poll(() => tab.evaluate(() => rounds)).toBeGreaterThan(8);
  slow.release();
  expect(await first).toBe('Sanditon');

  const lost = origin.hold();
  const second = rename(tab);
  await lost.arrived;
  await browser.stopWorkers();
  expect([await second, mutations().length]).toEqual(['NETWORK', 2]);
});

test('after a swap, a mutation reaches another origin, which allows no hints', async () => {
  const api = await startCrossOrigin();
  onTestFinished(api.close);
  const worker = `installCache({ endpoints: ['${api.endpoint}'], user: false });`;
  const origin = await startApp(worker);
  const tab = await openApp(browser, origin);
  await tab.evaluate(
    ([url, books]) => {
      window.client = createClient({ url });
      return client.query(books);
    },
    [api.endpoint, BOOKS],
  );
  await settle(tab);
  origin.files['/sw.js'] = await bundleWorker(worker, 2);
  await tab.evaluate(async () => {
    const swapped = new Promise((done) => navigator.serviceWorker.addEventListener('controllerchange', done));
    await (await navigator.serviceWorker.ready).update();
    await swapped;
  });
  await skipWorker(tab);
  expect(await rename(tab)).toBe('Sanditon');
  expect(api.requests).toHaveLength(2);
});

test('a page whose fetches reach the worker sends the origin nothing more, even when one fails', async () => {
  const { origin, other } = await start();
  const before = origin.requests.length;
  origin.once(() => undefined);
  expect(await other.evaluate(() => titles('network-only'))).toEqual([null, 'NETWORK']);
  const answered = other.waitForResponse(origin.endpoint);
  await other.evaluate(() => titles());
  expect([(await answered).fromServiceWorker(), origin.requests.length]).toEqual([true, before + 1]);
});

/** The IndexedDB store in Chromium: the suite that all stores pass, and what needs real workers and locks. */

import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { type Origin, startOrigin } from '../support/origin.js';
import { storeSuite } from '../support/store-suite.js';

const TOOLS = `
  import { indexedDbStore } from './browser/indexed-db/indexed-db-store.js';
  import * as suite from './tests/support/store-suite.js';
  import * as raw from './tests/support/store-suite-raw.js';
  Object.assign(self, suite, raw, { indexedDbStore });
`;

let browser: Chromium;
let origin: Origin;
let page;

beforeAll(async () => {
  origin = await startOrigin({
    files: { ...(await bundleSite({ page: TOOLS })), '/tools.js': await bundle(TOOLS) },
  });
  browser = await launchChromium();
  page = await browser.open(origin.url);
});
afterAll(async () => {
  await browser?.close();
  await origin?.close();
});

async function startWorker() {
  const started = page.waitForEvent('worker');
  await page.evaluate(`(window.workers ??= []).push(new Worker('/tools.js'))`);
  const worker = await started;
  await vi.waitUntil(() => worker.evaluate('self.indexedDbStore !== undefined'), { timeout: 60_000 });
  return worker;
}

describe.each([
  ['a page, with no memory', () => page, 0],
  ['a worker', startWorker, undefined],
])('in %s', (_, start, memoryBytes) => {
  let context;
  beforeAll(async () => {
    context = await start();
  });

  test.each(Object.keys(storeSuite))('%s', (title) =>
    context.evaluate(
      ([title, memoryBytes]) =>
        self.storeSuite[title]((options) =>
          indexedDbStore({ ...options, memoryBytes, name: crypto.randomUUID() }),
        ),
      [title, memoryBytes],
    ),
  );
});

describe('the write lock', () => {
  /** Resolves once the worker's `head` no longer asks the database. */
  async function becomeSoleWriter(worker, name: string) {
    await worker.evaluate((name) => {
      self.store ??= indexedDbStore({ name });
    }, name);
    const asksDatabase = async () => {
      const { transaction } = IDBDatabase.prototype;
      let hasAsked = false;
      IDBDatabase.prototype.transaction = function (...args) {
        hasAsked = true;
        return transaction.apply(this, args);
      };
      await self.store.head();
      IDBDatabase.prototype.transaction = transaction;
      return hasAsked;
    };
    await expect.poll(() => worker.evaluate(asksDatabase)).toBe(false);
  }

  test('a sole writer answers from memory during its own commit, and still sees the next writer', async () => {
    const worker = await startWorker();
    for (const round of [1, 2]) {
      await becomeSoleWriter(worker, 'lease');
      const order = await worker.evaluate(async () => {
        await write(store, { a: { k: 'own' } });
        const order = [];
        const long = write(store, { b: filled(keysOf('k', 20_000)) }).then(() => order.push('commit'));
        await new Promise((resolve) => setTimeout(resolve));
        order.push(...(await read(store, 'a', ['k'])));
        await long;
        return order;
      });
      expect(order).toEqual(['own', 'commit']);
      await page.evaluate((k) => write(indexedDbStore({ name: 'lease' }), { a: { k } }), round);
      expect(await worker.evaluate(() => read(store, 'a', ['k']))).toEqual([round]);
    }
  });

  test('a holder that does not answer loses it', async () => {
    const worker = await startWorker();
    await becomeSoleWriter(worker, 'suspended');
    await worker.evaluate(() => write(store, { a: { k: 'old' } }));
    const hold = origin.hold();
    const blocked = worker.evaluate(() => {
      const request = new XMLHttpRequest();
      request.open('GET', '/graphql?query={me}', false);
      request.send();
    });
    await hold.arrived;
    await page.evaluate(() => write(indexedDbStore({ name: 'suspended' }), { a: { k: 'new' } }));
    hold.release();
    await blocked;
    expect(await worker.evaluate(() => read(store, 'a', ['k']))).toEqual(['new']);
  });

  test('it does not hide that the site data was cleared', async () => {
    const worker = await startWorker();
    await becomeSoleWriter(worker, 'cleared');
    await worker.evaluate(() => write(store, { a: { k: 1 } }));
    await browser.clearSiteData(origin.url);
    await expect.poll(() => worker.evaluate(() => read(store, 'a', ['k']))).toEqual([null]);
  });

  test('two workers and a page lose no update between them', async () => {
    const contexts = [page, await startWorker(), await startWorker()];
    const count = async () => {
      const store = indexedDbStore({ name: 'counter', maxBytes: 400_000 });
      for (let done = 0; done < 40; ) {
        const { version } = await store.head();
        const [row] = await store.read('a', ['count']);
        const next = (row?.value ?? 0) + 1;
        const rows = changes({ a: { ...filled(keysOf('k', 100, next * 70)), count: pinned(next) } });
        if (await store.commit({ base: version, drop: new Set(), rows })) done++;
      }
      await store.idle();
    };
    await Promise.all(contexts.map((context) => context.evaluate(count)));
    expect(await page.evaluate(() => read(indexedDbStore({ name: 'counter' }), 'a', ['count']))).toEqual([
      120,
    ]);
  });
});

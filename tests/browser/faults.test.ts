/** Faults in Chromium. In each, requests succeed and no answer is wrong. */

import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import type { Origin } from '../support/origin.js';
import {
  BOOKS,
  bundleWorker,
  FIRST_TITLES,
  INSTALL,
  openApp,
  settle,
  startApp,
} from './service-worker-app.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const RENAMED = FIRST_TITLES.with(0, 'Sanditon');
const titles = (tab, policy?: string) => tab.evaluate((policy) => titles(policy), policy);
const rename = (tab, title: string) => tab.evaluate((title) => rename('1', title), title);
const lastSeen = (tab) => expect.poll(() => tab.evaluate(() => seen.at(-1)));

async function startCached(worker?: string) {
  const origin = await startApp(worker);
  const tab = await openApp(browser, origin);
  await titles(tab);
  await settle(tab);
  return { origin, tab };
}

function stock(origin: Origin, count: number, titleOf: (at: number) => string) {
  const [{ author }] = origin.books;
  const books = Array.from({ length: count }, (_, at) => ({
    id: `${at + 1}`,
    title: titleOf(at),
    likes: 0,
    author,
  }));
  origin.books.splice(0, Infinity, ...books);
}

/** The cache works again: it stores what the origin now says, and a new worker finds that on disk. */
async function expectRecovered(origin: Origin, tab) {
  const current = origin.books.map(({ title }) => title);
  await expect
    .poll(async () => {
      expect(await titles(tab, 'network-only')).toEqual(['network', current]);
      await settle(tab);
      await browser.stopWorkers();
      return titles(tab, 'cache-only');
    })
    .toEqual(['cache', current]);
}

describe('sudden death', () => {
  /** Says on the channel 'writes' when a transaction has some of its pages, and holds it open if told to. */
  const ANNOUNCING = `${INSTALL}
    const channel = new BroadcastChannel('writes');
    let holdFor;
    addEventListener('message', ({ data, ports }) => {
      if (data?.holdFor === undefined) return;
      holdFor = data.holdFor;
      ports[0].postMessage('armed');
    });
    const { put } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.put = function (...args) {
      const request = put.apply(this, args);
      if (holdFor !== undefined && this.name === 'chunks') {
        const until = performance.now() + holdFor;
        holdFor = undefined;
        const spin = () => performance.now() < until && this.get(0).addEventListener('success', spin);
        request.addEventListener('success', () => (channel.postMessage('writing'), spin()));
      }
      return request;
    };`;

  /** Resolves while the response is being written. The transaction stays open for `holdFor` milliseconds. */
  const startWrite = (tab, holdFor: number) =>
    tab.evaluate(async (holdFor) => {
      const channel = new BroadcastChannel('writes');
      const writing = new Promise((done) => (channel.onmessage = done));
      await message({ holdFor });
      titles('network-only');
      await writing;
      channel.close();
    }, holdFor);

  async function storedRound(tab) {
    const [source, stored] = await titles(tab, 'cache-only');
    expect([source, stored.length, new Set(stored).size]).toEqual(['cache', 400, 1]);
    return Number.parseInt(stored[0], 10);
  }

  const stockRound = (origin: Origin, round: number) => stock(origin, 400, () => `${round}`.padEnd(150));

  test('a worker stopped in mid-write 100 times keeps each response whole or not at all', {
    timeout: 600_000,
  }, async () => {
    const origin = await startApp(ANNOUNCING);
    const tab = await openApp(browser, origin);
    stockRound(origin, 0);
    await titles(tab);
    await settle(tab);
    let newest = 0;
    let lost = 0;
    for (let round = 1; round <= 100; round++) {
      stockRound(origin, round);
      // The short holds end at about the time the worker does, or in the upkeep that follows.
      await startWrite(tab, round % 2 ? 60_000 : round % 20);
      if (round % 10 === 0) await new Promise((resolve) => setTimeout(resolve, 50 + round / 5));
      await browser.stopWorkers();
      const stored = await storedRound(tab);
      // If it was upkeep that announced itself, the request may go to the next worker and be stored a round late.
      expect(stored).toBeGreaterThanOrEqual(newest);
      expect(stored).toBeLessThanOrEqual(round);
      if (stored !== round) lost++;
      newest = stored;
    }
    expect(lost).toBeGreaterThanOrEqual(40);
    await expectRecovered(origin, tab);
    expect((await settle(tab)).faults).toEqual([]);
  });

  test('a browser killed in mid-write keeps the mutation that it had acknowledged', async () => {
    const origin = await startApp(ANNOUNCING);
    let tab = await openApp(browser, origin);
    await titles(tab);
    await rename(tab, 'Sanditon');
    stockRound(origin, 1);
    await startWrite(tab, 60_000);
    await browser.crash();
    tab = await openApp(browser, origin);
    expect(await titles(tab, 'cache-only')).toEqual(['cache', RENAMED]);
    await expectRecovered(origin, tab);
  });
});

describe('storage', () => {
  test('past maxBytes, old queries miss whole, and pinned or repeated ones stay', async () => {
    const origin = await startApp(
      `installCache({ endpoints: ['/graphql'], user: false, onEvent, store: indexedDbStore({ maxBytes: 200_000 }) });`,
    );
    const tab = await openApp(browser, origin);
    stock(origin, 150, (at) => `${at + 1}`.padEnd(4000));
    const book = (id: number) => `{ book(id: ${id}) { id title author { id name } } }`;
    const isCached = async (id: number, policy = 'cache-only') => {
      const { data } = await tab.evaluate((args) => ask(...args), [book(id), { policy }]);
      if (data) expect(data.book).toMatchObject({ title: `${id}`.padEnd(4000), author: { id: 'a1' } });
      return Boolean(data);
    };
    await isCached(1, 'cache-first');
    const pin = { gqlbox: 2, op: 'pin', url: origin.endpoint, headers: [], query: book(1), on: true };
    expect(await tab.evaluate((pin) => message(pin), pin)).toEqual({ value: true });
    for (let id = 2; id <= 150; id++) {
      await isCached(id, 'cache-first');
      expect(await isCached(2)).toBe(true);
      if (id % 10 === 0) await settle(tab);
      if (id % 30 === 0) await browser.stopWorkers();
    }
    expect(await Promise.all([1, 2, 3, 50, 140, 150].map((id) => isCached(id)))).toEqual([
      true,
      true,
      false,
      false,
      true,
      true,
    ]);
    expect((await settle(tab)).faults).toEqual([]);
    expect(await tab.evaluate(() => rawBytes('gqlbox', 'chunks'))).toBeLessThan(200_000);
  });

  test("over quota, requests succeed, Workbox's callbacks run, and no old value is served", async () => {
    const origin = await startApp(`${INSTALL}
      import { registerQuotaErrorCallback } from 'workbox-core';
      registerQuotaErrorCallback(() => faults.push('callback'));`);
    await browser.setQuota(origin.url, 1_000_000);
    const tab = await openApp(browser, origin);
    await titles(tab);
    await settle(tab);
    const huge = randomBytes(1_500_000).toString('base64');
    expect((await rename(tab, huge)) === huge).toBe(true);
    const { faults } = await settle(tab);
    expect(faults).toContain('callback');
    expect(faults.join()).toContain('no room');
    for (const _ of ['this worker', 'the next']) {
      const [, [first]] = await titles(tab);
      expect(first.slice(0, 20)).toBe(huge.slice(0, 20));
      await settle(tab);
      await browser.stopWorkers();
    }
    origin.books[0].title = 'Sanditon';
    await expectRecovered(origin, tab);
  });

  test.each([
    ['site data is cleared', (origin) => browser.clearSiteData(origin.url)],
    [
      'the database is deleted while open',
      (_, tab) =>
        tab.evaluate(
          () => new Promise((done) => (indexedDB.deleteDatabase('gqlbox').onsuccess = () => done())),
        ),
    ],
  ])('when %s, the cache starts again', async (_, destroy) => {
    const { origin, tab } = await startCached();
    await tab.evaluate(() => watchTitles());
    await destroy(origin, tab);
    await expect.poll(() => titles(tab, 'cache-only')).toEqual([null, 'CACHE_MISS']);
    expect(await titles(tab)).toEqual([expect.any(String), FIRST_TITLES]);
    await rename(tab, 'Sanditon');
    await lastSeen(tab).toEqual(RENAMED);
    await expectRecovered(origin, tab);
  });

  test.each([
    ['a title is altered', `(value) => [value[0], value[1].replace?.('Sanditon', 'Sandwich') ?? value[1]]`],
    ['the newest page is lost', `(value) => (String(value[1]).includes('Sanditon') ? undefined : value)`],
    ['the index is lost', `(value) => (typeof value[1] === 'string' ? value : undefined)`],
    ['every value is garbage', `() => 'garbage'`],
  ])('when %s, the origin answers and the fault is reported', async (_, damage) => {
    const { origin, tab } = await startCached();
    await rename(tab, 'Sanditon');
    await settle(tab);
    await browser.stopWorkers();
    await tab.evaluate(`rawValues('gqlbox').then((all) =>
      putRaw('gqlbox', all.map((each) => ({ ...each, value: (${damage})(each.value) }))))`);
    expect(await titles(tab)).toEqual(['network', RENAMED]);
    expect((await settle(tab)).faults.join()).toContain('damaged');
    await expectRecovered(origin, tab);
  });

  test('a database from a newer version is left intact', async () => {
    const { origin, tab } = await startCached();
    await tab.evaluate(
      () =>
        new Promise(
          (done) => (indexedDB.open('gqlbox', 2).onsuccess = (event) => done(event.target.result.close())),
        ),
    );
    const before = await tab.evaluate(() => rawText('gqlbox'));
    await rename(tab, 'Sanditon');
    expect(await titles(tab)).toEqual(['network', RENAMED]);
    await browser.stopWorkers();
    await tab.evaluate(() => watchTitles());
    await lastSeen(tab).toEqual(RENAMED);
    expect((await settle(tab)).faults.join()).toContain('newer');
    expect(await tab.evaluate(() => rawText('gqlbox'))).toBe(before);
    expect(origin.requests).toHaveLength(4);
  });

  test('while the database hangs, the origin answers', async () => {
    const { origin, tab } = await startCached();
    await browser.stopWorkers();
    await tab.evaluate(
      () =>
        new Promise((locked) =>
          withDatabase('gqlbox', async (db) => {
            const transaction = db.transaction(['root', 'chunks'], 'readwrite');
            while (!window.isReleased) locked(await transaction.objectStore('root').count());
          }),
        ),
    );
    const { data } = await tab.evaluate((query) => ask(query, { policy: 'cache-first' }), BOOKS);
    expect(data.books).toHaveLength(3);
    expect(await rename(tab, 'Sanditon')).toBe('Sanditon');
    expect((await settle(tab)).faults.join()).toContain('does not answer');
    await tab.evaluate(() => (window.isReleased = true));
    await tab.evaluate(() => rawValues('gqlbox').then(() => {}));
    expect((await titles(tab))[1]).toEqual(RENAMED);
    await expectRecovered(origin, tab);
  });
});

describe('releases', () => {
  async function release(origin: Origin, tab, code: string, number: number) {
    origin.files['/sw.js'] = await bundleWorker(code, number);
    await tab.evaluate(async () => void (await (await ready).registration.update()));
  }

  test('a new worker takes over open tabs, and so does the old one again', async () => {
    const { origin, tab } = await startCached();
    const other = await openApp(browser, origin);
    await tab.evaluate(() => watchTitles());
    for (const number of [2, 1]) {
      await other.evaluate(() => {
        window.replaced = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = () => done()));
      });
      await release(origin, other, INSTALL, number);
      await other.evaluate(() => replaced);
      expect(await settle(other)).toEqual({ release: number, faults: [] });
      await rename(other, `Release ${number}`);
      await lastSeen(tab).toEqual(FIRST_TITLES.with(0, `Release ${number}`));
    }
    expect(origin.requests).toHaveLength(3);
  });

  test('with skipWaiting off, the old worker serves on and sees what the new one wrote', async () => {
    const patient = `installCache({ endpoints: ['/graphql'], user: false, skipWaiting: false });`;
    const { origin, tab } = await startCached(patient);
    await release(origin, tab, patient, 2);
    await expect.poll(() => tab.evaluate(async () => Boolean((await ready).registration.waiting))).toBe(true);
    expect(await titles(tab)).toEqual(['cache', FIRST_TITLES]);
    await tab.evaluate(async () => {
      const { port1, port2 } = new MessageChannel();
      (await ready).registration.waiting.postMessage({ gqlbox: 2, op: 'clear' }, [port2]);
      await new Promise((done) => (port1.onmessage = done));
    });
    expect(await titles(tab, 'cache-only')).toEqual([null, 'CACHE_MISS']);
    expect((await settle(tab)).release).toBe(1);
  });
});

describe('tabs', () => {
  test('ten tabs that write at once end up agreeing with the origin', async () => {
    const origin = await startApp();
    stock(origin, 10, (at) => `Book ${at}`);
    const tabs = [];
    while (tabs.length < 10) tabs.push(await openApp(browser, origin));
    await Promise.all(tabs.map((tab) => tab.evaluate(() => watchTitles())));
    const work = async (id) => {
      for (let round = 1; round <= 10; round++) {
        const title = `Book ${id}, edition ${round}`;
        await Promise.all([rename(id, title), titles('network-only')]);
        const [, shown] = await titles();
        if (shown[id - 1] !== title) throw new Error(`Wrote "${title}", and then read "${shown[id - 1]}".`);
      }
    };
    await Promise.all(tabs.map((tab, at) => tab.evaluate(work, `${at + 1}`)));
    const final = origin.books.map(({ title }) => title);
    for (const tab of tabs) await lastSeen(tab).toEqual(final);
    expect((await settle(tabs[0])).faults).toEqual([]);
    await browser.stopWorkers();
    expect(await titles(tabs[0], 'cache-only')).toEqual(['cache', final]);
  });
});

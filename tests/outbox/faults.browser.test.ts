/** The outbox stays whole through what a browser can do to a worker, a tab and a disk. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  flush,
  loggedInTab,
  openTab,
  queue,
  screenOf,
  startNotes,
  statusesOf,
  update,
  workerOf,
} from './outbox-app.js';
import { CREATE, creating, EDIT, editing, NOTES } from './outbox-notes.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

/** A create and its edit wait, with the origin out of reach. */
async function withTwoQueued() {
  const app = await startNotes();
  const tab = await loggedInTab(browser, app.origin.url);
  app.origin.down = true;
  await createAndEdit(tab);
  async function expectWhole(page = tab) {
    app.origin.down = false;
    await flush(page);
    expect([app.ran, await statusesOf(page)]).toEqual([CREATED_AND_EDITED, []]);
    await expect.poll(() => screenOf(page)).toBe('n1 oat milk');
  }
  return { ...app, tab, expectWhole };
}

/** Runs `body`, with `store` as the outbox's object store, and gives the rows after it. */
const rowsAfter = (tab, body = '', version?: number) =>
  tab.evaluate(
    ([body, version]) =>
      new Promise((resolve, reject) => {
        const opening = indexedDB.open('gqlbox-outbox', version);
        opening.onerror = () => reject(opening.error);
        opening.onsuccess = () => {
          const store = opening.result.transaction('rows', 'readwrite').objectStore('rows');
          new Function('store', body)(store);
          const all = store.getAll();
          store.transaction.oncomplete = () => resolve(opening.result.close() ?? all.result);
        };
      }),
    [body, version],
  );
const textsIn = (rows) =>
  rows
    .filter((row) => row.place)
    .sort((a, b) => a.place - b.place)
    .map((row) => JSON.parse(row.variables).text);

test('the worker is stopped 100 times in mid-write', { timeout: 600_000 }, async () => {
  const { origin, ran } = await startNotes();
  const tab = await loggedInTab(browser, origin.url);
  origin.down = true;
  // Each call has a client of its own, so that none waits for one whose worker died with it in hand.
  await tab.evaluate((create) => {
    Object.assign(window, { acknowledged: [], started: 0 });
    window.burst = () =>
      Promise.race(
        [0, 1, 2].map(async () => {
          const text = `${window.started++}`;
          const own = newOutbox();
          const queued = own.mutate(create, { variables: { text } });
          own.close();
          await queued.then(
            () => acknowledged.push(text),
            () => {},
          );
        }),
      );
  }, CREATE);
  for (let round = 0; round < 100; round++) {
    await tab.evaluate(() => burst());
    await browser.stopWorkers();
  }
  const acknowledged = await tab.evaluate(() => acknowledged);
  await tab.close();
  origin.down = false;
  await flush(await openTab(browser, origin.url));
  expect(acknowledged.length).toBeGreaterThanOrEqual(100);
  expect(ran).toEqual(expect.arrayContaining(acknowledged.map((text) => `create ${text}`)));
  expect(new Set(ran).size).toBe(ran.length);
});

test('a full disk refuses the new entry, and keeps the old ones', async () => {
  const { origin, ran } = await startNotes();
  await browser.setQuota(origin.url, 3_000_000);
  const tab = await loggedInTab(browser, origin.url);
  origin.down = true;
  await createAndEdit(tab);
  const refusal = await tab.evaluate((create) => {
    const files = [
      new Blob(Array.from({ length: 100 }, () => crypto.getRandomValues(new Uint8Array(65_536)))),
    ];
    return outbox
      .mutate(create, { variables: { text: 'large', files } })
      .catch(({ code, message }) => ({ code, message }));
  }, CREATE);
  expect(refusal).toEqual({ code: 'outbox-storage', message: expect.stringContaining('QuotaExceededError') });
  await browser.setQuota(origin.url);
  origin.down = false;
  await flush(tab);
  expect(ran).toEqual(CREATED_AND_EDITED);
});

const deleteDatabase = (tab, name: string) =>
  tab.evaluate(
    (name) => new Promise((done) => (indexedDB.deleteDatabase(name).onsuccess = () => done(true))),
    name,
  );

test("the cache's database is deleted", async () => {
  const { tab, expectWhole } = await withTwoQueued();
  await deleteDatabase(tab, 'gqlbox');
  await browser.stopWorkers();
  await tab.evaluate(() => login('ana'));
  await expectWhole();
});

test.each([
  ['its database is deleted', (tab) => deleteDatabase(tab, 'gqlbox-outbox')],
  ['all databases are cleared', (tab) => browser.clearSiteData(tab.url())],
])('%s while open, and the running worker writes the entries back', async (_, erase) => {
  const { tab, expectWhole } = await withTwoQueued();
  await erase(tab);
  await tab.evaluate(() => login('ana'));
  await expect.poll(async () => (await statusesOf(tab)).length).toBe(2);
  await browser.stopWorkers();
  await expectWhole();
});

test('damaged rows are left as they are, and stop no others', async () => {
  const { tab, expectWhole } = await withTwoQueued();
  await rowsAfter(
    tab,
    `store.put('noise', 'a'); store.put({ id: 'b', place: 0.5, scope: 'ana' }, 'b'); store.put(7, 'revision');`,
  );
  await browser.stopWorkers();
  await expectWhole();
  expect(await rowsAfter(tab)).toEqual(
    expect.arrayContaining(['noise', { id: 'b', place: 0.5, scope: 'ana' }]),
  );
});

test('a database from a newer version is left intact, and the cache goes on', async () => {
  const { origin, tab, ran } = await withTwoQueued();
  const rows = await rowsAfter(tab, '', 2);
  expect(textsIn(rows)).toEqual(['milk', 'oat milk']);
  await expect(queue(tab, CREATE, creating('tmp-2', 'tea'))).rejects.toThrow(/VersionError/);
  await browser.stopWorkers();
  origin.down = false;
  const result = await tab.evaluate((notes) => client.query(notes, { fetchPolicy: 'network-only' }), NOTES);
  expect([result.data, ran, await rowsAfter(tab)]).toEqual([{ notes: [] }, [], rows]);
});

test('a new worker version is installed under an open tab, and rolled back', async () => {
  const { origin, tab, api, expectWhole } = await withTwoQueued();
  api.isClosed = true;
  origin.down = false;
  for (const release of [2, 1]) {
    origin.files['/sw.js'] = await workerOf(release, release === 2 ? 'cacheVersion: 2' : '');
    await update(tab);
    expect(await statusesOf(tab)).toHaveLength(2);
  }
  api.isClosed = false;
  await expectWhole();

  // After a forced swap this tab's fetches may skip the worker. Other tabs must still see what it changes.
  const other = await openTab(browser, origin.url);
  await expect.poll(() => screenOf(other)).toBe('n1 oat milk');
  await tab.evaluate(([edit, options]) => client.mutate(edit, options), [EDIT, editing('n1', 'tea')]);
  await expect.poll(() => Promise.all([tab, other].map(screenOf))).toEqual(['n1 tea', 'n1 tea']);
});

test('ten tabs write at once', async () => {
  const { origin, ran } = await startNotes();
  const tabs = [await loggedInTab(browser, origin.url)];
  while (tabs.length < 10) tabs.push(await openTab(browser, origin.url));
  const textsOf = (tab: number) => [0, 1, 2, 3, 4].map((index) => `${tab}.${index}`);
  await Promise.all(
    tabs.map(async (tab, index) => {
      for (const text of textsOf(index)) await queue(tab, CREATE, creating(`tmp-${text}`, text));
      await flush(tab);
    }),
  );
  expect(ran).toHaveLength(50);
  for (const index of tabs.keys())
    expect(ran.filter((line) => line.startsWith(`create ${index}.`))).toEqual(
      textsOf(index).map((text) => `create ${text}`),
    );
});

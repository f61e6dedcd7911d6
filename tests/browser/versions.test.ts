/** The first load after a deploy: a page and a worker of different versions, one of them a real release. */

import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { BOOKS, FIRST_TITLES, openApp, RENAME } from './service-worker-app.js';

const released = JSON.parse(
  gunzipSync(readFileSync(new URL('../fixtures/protocol-v1.json.gz', import.meta.url))).toString(),
);
const current = {
  client: await bundle(`export * from 'gqlbox/client';`, { globalName: 'gqlbox' }),
  sw: await bundle(`export * from 'gqlbox/sw';`, { globalName: 'gqlbox' }),
};
const site = await bundleSite({});
const RENAMED = FIRST_TITLES.with(0, 'Sanditon');

const pageOf = ({ client }) => `${client};
  var ready = gqlbox.registerServiceWorker('/sw.js', { timeout: 90000 });
  var client = gqlbox.createClient({ url: '/graphql' });
  var outbox = gqlbox.createOutbox(client);
  var books = ${JSON.stringify(BOOKS)}, rename = ${JSON.stringify(RENAME)}, seen = [];
  var variables = { id: '1', title: 'Sanditon' };
  var titlesOf = (result) => result.exception?.code ?? result.data?.books.map((book) => book.title);
  var watch = () => new Promise((done) => client.watch(books, {}, (result) => done(seen.push(titlesOf(result)))));`;
const workerOf = ({ sw }) => `${sw}; gqlbox.installCache({ endpoints: ['/graphql'] });`;

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function start(page, worker) {
  const origin = await startOrigin({
    files: { ...site, '/page.js': pageOf(page), '/sw.js': workerOf(worker) },
  });
  onTestFinished(origin.close);
  const tab = await openApp(browser, origin);
  const errors: Error[] = [];
  tab.on('pageerror', (error) => errors.push(error));
  onTestFinished(() => expect(errors).toEqual([]));
  await tab.evaluate(() => client.setScope('ada'));
  return { origin, tab };
}
const titles = (tab, options = {}) =>
  tab.evaluate(async (options) => titlesOf(await client.query(books, options)), options);
const lastSeen = (tab) => expect.poll(() => tab.evaluate(() => seen.at(-1)));
const askCache = (tab) =>
  tab.evaluate(async () => {
    const headers = { 'content-type': 'application/json', 'graphql-fetch-policy': 'cache-only' };
    const answer = await fetch('/graphql', {
      method: 'POST',
      headers,
      body: JSON.stringify({ query: books }),
    });
    return (await answer.json()).data?.books.length ?? 'miss';
  });

describe.each([
  ['a new page under the released worker', current, released],
  ['the released page under a new worker', released, current],
])('%s', (_, page, worker) => {
  test('queries, watches and mutations work', async () => {
    const { tab } = await start(page, worker);
    expect(await titles(tab)).toEqual(FIRST_TITLES);
    await tab.evaluate(() => watch());
    await lastSeen(tab).toEqual(FIRST_TITLES);
    const result = await tab.evaluate(() => client.mutate(rename, { variables }));
    expect(result.data.rename.title).toBe('Sanditon');
    expect(await titles(tab)).toEqual(RENAMED);
    await lastSeen(tab).toEqual(RENAMED);
  });

  test('the store acts as it does with no cache', async () => {
    const { tab } = await start(page, worker);
    await titles(tab);
    expect(await tab.evaluate(() => client.store.readOperation(books))).toBeUndefined();
  });

  test('a logout still erases the data', async () => {
    const { tab } = await start(page, worker);
    await titles(tab);
    expect(await askCache(tab)).toBe(3);
    await tab.evaluate(() => client.logout());
    await tab.evaluate(() => client.setScope('ada'));
    expect(await askCache(tab)).toBe('miss');
  });

  test('an entry of the outbox is sent', async () => {
    const { origin, tab } = await start(page, worker);
    await tab.evaluate(() => outbox.mutate(rename, { variables }));
    await expect.poll(() => origin.books[0].title).toBe('Sanditon');
  });
});

test('under the released worker, an offline mutation goes to the network', async () => {
  const { tab } = await start(current, released);
  await titles(tab);
  const result = await tab.evaluate(() => client.mutate(rename, { variables, offline: true }));
  expect(result).toMatchObject({ source: 'network', data: { rename: { title: 'Sanditon' } } });
});

test('once the new worker has taken over, the same page and its watch use the cache', async () => {
  const { origin, tab } = await start(current, released);
  await tab.evaluate(() => watch());
  origin.files['/sw.js'] = workerOf(current);
  await tab.evaluate(async () => {
    const changed = new Promise((done) => navigator.serviceWorker.addEventListener('controllerchange', done));
    await (await ready).registration.update();
    await changed;
  });
  await titles(tab);
  expect(await titles(tab, { fetchPolicy: 'cache-only' })).toEqual(FIRST_TITLES);
  await tab.evaluate(() =>
    client.store.writeFragment('fragment Title on Book { title }', {
      key: { __typename: 'Book', id: '1' },
      data: { title: 'Sanditon' },
    }),
  );
  await lastSeen(tab).toEqual(RENAMED);
});

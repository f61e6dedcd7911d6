/** Pages that stop running for a while. Puppeteer drives these, since Playwright keeps every tab awake. */

import { launch } from 'puppeteer-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { requireBrowser } from '../../scripts/browsers.js';
import { bundleSite } from '../support/bundle.js';
import { FIRST_TITLES, openApp, startApp } from './service-worker-app.js';

let chromium;
beforeAll(async () => {
  chromium = await launch({
    executablePath: requireBrowser('chromium'),
    args: ['--no-sandbox', '--disable-component-update', '--disable-quic'],
    timeout: 120_000,
  });
});
afterAll(() => chromium?.close());

const browser = {
  async open(url: string) {
    const page = await chromium.newPage();
    await page.goto(url);
    return page;
  },
};
const RENAMED = FIRST_TITLES.with(0, 'Sanditon');
const rename = (tab, title: string) => tab.evaluate((title) => rename('1', title), title);

async function startWatching() {
  const origin = await startApp();
  const other = await openApp(browser, origin);
  const tab = await openApp(browser, origin);
  await tab.evaluate(() => watchTitles());
  return { origin, tab, other };
}

test('a frozen tab holds nobody up, and catches up', async () => {
  const { tab, other } = await startWatching();
  await tab.evaluate(() => document.addEventListener('resume', () => (window.seenOnResume = seen.length)));
  const session = await tab.createCDPSession();
  await session.send('Page.setWebLifecycleState', { state: 'frozen' });
  for (const title of ['Lady Susan', 'Sanditon']) expect(await rename(other, title)).toBe(title);
  await session.send('Page.setWebLifecycleState', { state: 'active' });
  await expect.poll(() => tab.evaluate(() => seen.at(-1))).toEqual(RENAMED);
  expect(await tab.evaluate(() => window.seenOnResume)).toBe(1);
});

test('a page comes back from the back/forward cache with its watch alive', async () => {
  const { origin, tab, other } = await startWatching();
  origin.files['/away'] = '<!doctype html><title>Away</title>';
  await tab.goto(`${origin.url}/away`);
  await tab.goBack();
  expect(await tab.evaluate(() => seen)).toEqual([FIRST_TITLES]);
  await rename(other, 'Sanditon');
  await expect.poll(() => tab.evaluate(() => seen)).toEqual([FIRST_TITLES, RENAMED]);
});

test('a page that was away during a change does not come back with the old data', async () => {
  const { origin, tab, other } = await startWatching();
  origin.files['/away'] = '<!doctype html><title>Away</title>';
  await tab.goto(`${origin.url}/away`);
  await rename(other, 'Sanditon');
  await tab.goBack();
  // A browser may drop a cached page that gets a broadcast. The app then starts again.
  await tab.evaluate(() => seen.length > 0 || watchTitles());
  await expect.poll(() => tab.evaluate(() => seen.at(-1))).toEqual(RENAMED);
  expect(origin.requests).toHaveLength(2);
});

test('a page that is restored at once reads again without waiting for a timer', async () => {
  const { origin, tab, other } = await startWatching();
  origin.files['/away'] = '<!doctype html><title>Away</title>';
  await tab.evaluate('window.setInterval = () => 0; 0');
  await tab.goto(`${origin.url}/away`);
  await rename(other, 'Sanditon');
  await tab.goBack();
  await expect.poll(() => tab.evaluate(() => seen)).toEqual([FIRST_TITLES, RENAMED]);
});

test('a page with inPageCache stays in the back/forward cache while another tab writes', async () => {
  const origin = await startApp();
  const page = `
    import { createClient } from 'gqlbox/client';
    import { inPageCache } from 'gqlbox/in-page';
    window.cache = inPageCache({ user: false });
    const client = createClient({ url: '/graphql', cache });
    window.seen = [];
    window.watch = () => void client.watch('{ book(id: 1) { id title } }', {}, ({ data }) => seen.push(data.book.title));
    window.rename = (title) => client.mutate('mutation { rename(id: 1, title: "' + title + '") { id title } }');`;
  Object.assign(origin.files, await bundleSite({ page }), { '/away': '<!doctype html><title>Away</title>' });
  const [other, tab] = [await browser.open(origin.url), await browser.open(origin.url)];
  onTestFinished(() => Promise.all([other.close(), tab.close()]));
  const seen = () => expect.poll(() => tab.evaluate(() => [...new Set(seen)]));
  await tab.evaluate(() => watch());
  await seen().toEqual(['Emma']);
  await tab.evaluate(() => cache.idle());
  await tab.goto(`${origin.url}/away`);
  await other.evaluate(() => rename('Sanditon'));
  await tab.goBack();
  await seen().toEqual(['Emma', 'Sanditon']);
  await other.evaluate(() => rename('Lady Susan'));
  await seen().toEqual(['Emma', 'Sanditon', 'Lady Susan']);
});

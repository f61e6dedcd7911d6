/** Pages that stop running for a while. Puppeteer drives these, since Playwright keeps every tab awake. */

import { launch } from 'puppeteer-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { requireBrowser } from '../../scripts/browsers.js';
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

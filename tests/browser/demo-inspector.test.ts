/** Uses the demo with the inspector open, and holds both to the truth. */

import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { type Demo, screenOf, sees, startDemo, textOf, visitDemo } from './demo-site.js';
import { inspectorOf } from './inspector-screen.js';

let demo: Demo;
let browser: Chromium;

beforeAll(async () => {
  demo = await startDemo();
});
afterAll(() => demo?.close());
beforeEach(async () => {
  browser = await launchChromium({ viewport: { width: 1280, height: 1200 } });
});
afterEach(() => browser.close());

async function inspect(path = '') {
  const app = await visitDemo(browser, demo.url + path);
  await app.button('Inspector').click();
  const inspector = inspectorOf(app.page);
  await inspector.rows.first().waitFor();
  return { app, inspector };
}

describe('reasons', () => {
  test('a first visit: the list, a listed launch and one that was never loaded', async () => {
    const { app, inspector } = await inspect('?launch=2014-F01');
    await inspector
      .row('Launches')
      .toMatch(/none network .* Not cached\. Query\.launches is not in the cache/);
    await inspector
      .row('Launch')
      .toMatch(/\{"id":"2014-F01"\} none network .* Not cached\. .* with these arguments\.$/);
    await app.open('SAOCOM-1A');
    await inspector.row('Launch').toMatch(/\{"id":"2018-076"\} none network .* Opened\./);
    await inspector.tab('Summary').click();
    await inspector.row('Launch').toContain('1 of 2 (50%)');
  });

  test('evicting a launch that was opened from the list', async () => {
    const { app, inspector } = await inspect();
    await app.open('SAOCOM-1A');
    await inspector.row('Launch').toContain('Opened.');
    await inspector.tab('Records').click();
    await inspector.search.fill('SAOCOM-1A');
    await inspector.shows().toContain('Records: 1');
    await inspector.press('Launch:2018-076');
    await inspector.shows().toContain('Launch:2018-076 Evict');
    await inspector.press('Evict');
    await inspector.tab('Requests').click();
    await inspector.row('Launch').toMatch(/Evicted\. Launch:2018-076\S* was evicted\.$/);
  });

  test('evicting the query root blames no mutation', async () => {
    const { app, inspector } = await inspect();
    await app.open('SAOCOM-1A');
    await inspector.row('Launch').toContain('Opened.');
    await inspector.tab('Records').click();
    await inspector.press('Evict');
    await inspector.tab('Requests').click();
    // The eviction takes two commits, so a watch may ask twice. Its first answer is then shared with the second.
    for (const operation of ['Launches', 'Launch', 'Me'])
      await inspector.row(operation, { except: 'shared' }).toContain('Evicted.');
    expect(await textOf(inspector.panel)).not.toContain('mutation');
  });

  test('offline, what is not cached has its reason and policy, and what is cached is a fallback', async () => {
    const { app, inspector } = await inspect();
    await app.offline.check();
    await app.search.fill('vega');
    await inspector.row('Launches').toMatch(/"vega"\} none no answer .* Network\. .* Not cached\./);
    await app.policy.selectOption('network-first');
    await app.search.fill('');
    await inspector.row('Launches').toMatch(/network-first normalized fallback .* Network\./);
    await sees(app.lastAnswer).toMatch(/^Launches \d+ ms Fallback$/);
  });

  test('a cache-and-network answer and an edge hit are named in the panel and the inspector', async () => {
    const { app, inspector } = await inspect();
    await app.policy.selectOption('cache-and-network');
    await sees(app.answers).toMatch(/^Launches \d+ ms Origin Launches while refreshing Cache/);
    await inspector
      .shows()
      .toMatch(/Launches cache-and-network network .* Launches cache-and-network normalized shown first/);

    await app.choose('Edge');
    await app.policy.selectOption('network-only');
    async function reopen() {
      await app.open('HTV 7');
      await app.open('AEHF 4');
      return textOf(app.lastAnswer);
    }
    await expect.poll(reopen, { timeout: 90_000 }).toMatch(/^Launch \d+ ms Edge$/);
    await inspector.row('Launch').toContain('network-only edge');
  });
});

test("a booked trip is in the user's record, queued or sent, and a logout leaves nothing of them", async () => {
  const { app, inspector } = await inspect();
  await app.logIn('zebedee');
  await app.open('SAOCOM-1A');
  await app.offline.check();
  await app.button('Book a seat').click();
  await inspector.tab('Records').click();
  await inspector.search.fill('zebedee ');
  await inspector.press('Traveller:ZEBEDEE');
  await inspector.shows().toMatch(/Traveller:ZEBEDEE optimistic .* trips Launch:2018-076/);
  await app.offline.uncheck();
  await inspector.shows().toMatch(/Traveller:ZEBEDEE Evict .* trips Launch:2018-076/);

  await app.button('Log out').click();
  await app.button('Log in').waitFor();
  await inspector.shows().toMatch(/Records: \d+ Query/);
  expect(await inspector.search.inputValue()).toBe('');
  for (const name of ['Requests', 'Summary', 'Records', 'Watches', 'Outbox', 'Storage']) {
    await inspector.tab(name).click();
    await inspector.root.getByRole('tabpanel', { name }).locator('table, p').first().waitFor();
    expect(await textOf(inspector.root)).not.toMatch(/zebedee/i);
  }
  expect(await textOf(app.page.locator('body'))).not.toMatch(/zebedee/i);
});

test('the chosen policy outlasts a reload', async () => {
  const app = screenOf(await browser.open(demo.url));
  await app.policy.selectOption('network-first');
  await app.page.reload();
  expect(await app.policy.inputValue()).toBe('network-first');
});

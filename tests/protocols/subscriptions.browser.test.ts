/** One subscription for all tabs, while they close, freeze and hang. Puppeteer drives these, since Playwright keeps tabs awake. */

import { launch } from 'puppeteer-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { requireBrowser } from '../../scripts/browsers.js';
import { engines, launchBrowser } from '../support/browser-engines.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { startServer } from '../support/protocols/server.js';

const files = await bundleSite({
  page: `
    import { createClient, registerServiceWorker } from 'gqlbox/client';
    import { createSubscriptions, overSse, overWebSocket } from 'gqlbox/subscriptions';
    import { createClient as createSse } from 'graphql-sse';
    import { createClient as createSocket } from 'graphql-ws';
    Object.assign(window, { events: [], shown: [] });
    window.ready = registerServiceWorker('/sw.js', { timeout: 90_000 }).then(() => {
      const client = createClient({ url: '/graphql' });
      client.watch('{ book(id: 1) { id title } }', {}, ({ data }) => {
        if (data && data.book.title !== shown.at(-1)) shown.push(data.book.title);
      });
      if (location.search === '?none') return;
      createSubscriptions(client, location.search === '?SSE' ? overSse(createSse) : overWebSocket(createSocket))
        .subscribe('subscription { renamed { id title } }', {}, ({ data }) => data && events.push(data.renamed.title));
    });`,
});
const worker = await bundle(
  `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`,
);

let chromium;
beforeAll(async () => {
  const args = ['--no-sandbox', '--disable-component-update', '--disable-quic'];
  chromium = await launch({ executablePath: requireBrowser('chromium'), args, timeout: 120_000 });
});
afterAll(() => chromium?.close());

const value = (tab, code: string) => expect.poll(() => tab.evaluate(code), { timeout: 30_000 });

/** The first tab holds the connection. */
async function withTabs(count: number, transport = 'WebSocket') {
  const server = await startServer();
  Object.assign(server.files, files, { '/sw.js': worker, '/blank': '<p>' });
  async function open(search: string) {
    const tab = await chromium.newPage();
    onTestFinished(() => tab.close().catch(() => {}));
    await tab.goto(`${server.url}/?${search}`);
    await value(tab, 'shown').toEqual(['Emma']);
    return tab;
  }
  const tabs = [];
  while (tabs.length < count) {
    tabs.push(await open(transport));
    await expect.poll(() => server.subscribers).toBe(1);
    await value(tabs[0], 'navigator.locks.query().then(({ pending }) => pending.length)').toBe(
      tabs.length - 1,
    );
  }
  /** The tab makes up for a change that no event told of, and hears the next event. */
  async function expectTakeover(tab) {
    await expect.poll(() => server.subscriptions, { timeout: 30_000 }).toBe(2);
    await value(tab, 'shown.at(-1)').toBe('Missed');
    server.publish('1', 'Next');
    await value(tab, '[events, shown.at(-1)]').toEqual([['Next'], 'Next']);
  }
  return { server, tabs, open, expectTakeover };
}

test.each(['WebSocket', 'SSE'])('over %s, every tab gets each event once, in order', async (transport) => {
  const { server, tabs } = await withTabs(4, transport);
  const titles = Array.from({ length: 50 }, (_, index) => `${index}`);
  for (const title of titles) server.publish('1', title);
  for (const tab of tabs) {
    await value(tab, '[events, shown.at(-1)]').toEqual([titles, '49']);
    const shown = (await tab.evaluate('shown')).slice(1).map(Number);
    expect(shown).toEqual(shown.toSorted((a, b) => a - b));
  }
  expect(server.subscriptions).toBe(1);
});

test('another takes over from a tab that closes, and tabs that only watch catch up too', async () => {
  const { server, tabs, open, expectTakeover } = await withTabs(3);
  const watching = await open('none');
  server.books[0].title = 'Missed';
  await tabs[0].close();
  await value(watching, 'shown.at(-1)').toBe('Missed');
  await tabs[2].bringToFront();
  await expectTakeover(tabs[2]);
});

test('another takes over from a tab that freezes, which then follows it', async () => {
  const { server, tabs, expectTakeover } = await withTabs(2);
  const session = await tabs[0].createCDPSession();
  server.books[0].title = 'Missed';
  await session.send('Page.setWebLifecycleState', { state: 'frozen' });
  await expectTakeover(tabs[1]);
  await session.send('Page.setWebLifecycleState', { state: 'active' });
  await value(tabs[0], 'navigator.locks.query().then(({ pending }) => pending.length)').toBe(1);
  server.publish('1', 'Last');
  await value(tabs[0], 'events').toEqual(['Last']);
  expect(server.subscribers).toBe(1);
});

test('another takes over from a tab that stops with no event', async () => {
  const { server, tabs, expectTakeover } = await withTabs(2);
  const session = await tabs[0].createCDPSession();
  server.books[0].title = 'Missed';
  await session.send('Debugger.enable');
  const paused = new Promise((resolve) => session.once('Debugger.paused', resolve));
  session.send('Runtime.evaluate', { expression: 'debugger' }).catch(() => {});
  await paused;
  await expectTakeover(tabs[1]);
  await session.send('Debugger.resume');
  await expect.poll(() => server.subscribers).toBe(1);
});

test.each(['WebSocket', 'SSE'])('over %s, the holder goes into the back/forward cache', async (transport) => {
  const { server, tabs, expectTakeover } = await withTabs(2, transport);
  await tabs[0].bringToFront();
  await tabs[0].evaluate('window.isKept = true');
  server.books[0].title = 'Missed';
  await tabs[0].goto(`${server.url}/blank`);
  await tabs[1].bringToFront();
  await expectTakeover(tabs[1]);
  await tabs[0].bringToFront();
  await tabs[0].goBack();
  await value(tabs[0], '[window.isKept, shown.at(-1)]').toEqual([true, 'Next']);
});

test.each(engines)('in %s, the connection passes on when its tab reloads', async (engine) => {
  const server = await startServer();
  Object.assign(server.files, files, { '/sw.js': worker });
  const browser = await launchBrowser(engine);
  onTestFinished(() => browser.close());
  const first = await browser.open(`${server.url}/?WebSocket`);
  await expect.poll(() => server.subscribers).toBe(1);
  const second = await browser.open(`${server.url}/?WebSocket`);
  const waiting = () => second.evaluate(async () => (await navigator.locks.query()).pending.length);
  await expect.poll(waiting).toBe(1);
  await first.reload();
  await expect
    .poll(async () => [server.subscriptions, server.subscribers, await waiting()])
    .toEqual([2, 1, 1]);
  server.publish('1', 'Next');
  for (const tab of [first, second]) await expect.poll(() => tab.evaluate(() => events)).toEqual(['Next']);
});

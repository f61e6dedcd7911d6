/** The outbox and pages that stop running for a while. Puppeteer drives these, since Playwright keeps tabs awake. */

import { launch } from 'puppeteer-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { requireBrowser } from '../../scripts/browsers.js';
import { bundle } from '../support/bundle.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  flush,
  loggedInTab,
  openTab,
  screenOf,
  startNotes,
} from './outbox-app.js';

let chromium;
beforeAll(async () => {
  const args = ['--no-sandbox', '--disable-component-update', '--disable-quic'];
  chromium = await launch({ executablePath: requireBrowser('chromium'), args, timeout: 120_000 });
});
afterAll(() => chromium?.close());

const browser = {
  async open(url: string) {
    const page = await chromium.newPage();
    await page.goto(url);
    return page;
  },
};

async function withTwoQueued() {
  const { origin, api, ran } = await startNotes();
  const other = await loggedInTab(browser, origin.url);
  const tab = await openTab(browser, origin.url);
  api.isClosed = true;
  await createAndEdit(tab);
  await tab.evaluate(async () => {
    window.awaited = outbox.result((await outbox.list())[1].id);
  });
  return { origin, api, ran, tab, other };
}

test('a frozen tab holds nobody up, and learns its result', async () => {
  const { api, ran, tab, other } = await withTwoQueued();
  const session = await tab.createCDPSession();
  await session.send('Page.setWebLifecycleState', { state: 'frozen' });
  api.isClosed = false;
  await flush(other);
  expect(ran).toEqual(CREATED_AND_EDITED);
  await session.send('Page.setWebLifecycleState', { state: 'active' });
  expect((await tab.evaluate(() => awaited)).data.edit).toEqual({ id: 'n1', text: 'oat milk' });
});

test('a page comes back from the back/forward cache, and learns what was sent meanwhile', async () => {
  const { origin, api, ran, tab, other } = await withTwoQueued();
  await tab.goto(`${origin.url}/blank`);
  api.isClosed = false;
  await flush(other);
  expect(ran).toEqual(CREATED_AND_EDITED);
  await tab.goBack();
  // A browser may drop a cached page. The app then starts again, and awaits nothing.
  const edit = await tab.evaluate(async () => {
    if (window.awaited) return (await awaited).data.edit;
    await ready.then(() => show());
    return { id: (await outbox.ids()).get('tmp-1') };
  });
  expect(edit.id).toBe('n1');
  await expect.poll(() => screenOf(tab)).toBe('n1 oat milk');
});

test('a waiting worker leaves the outbox alone, since pages would answer it and so hold up the update', async () => {
  const { origin, api, ran, tab } = await withTwoQueued();
  origin.files['/sw.js'] = await bundle(`
    import { installCache } from 'gqlbox/sw';
    const opened = [];
    const { open } = indexedDB;
    indexedDB.open = (...args) => opened.push(args[0]) && open.apply(indexedDB, args);
    installCache({ endpoints: ['/graphql'], skipWaiting: false });
    addEventListener('message', ({ data, ports }) => data === 'opened' && ports[0].postMessage(opened));`);
  await tab.evaluate(async () => {
    window.registration = await navigator.serviceWorker.ready;
    await registration.update();
  });
  await expect.poll(() => tab.evaluate(() => !!registration.waiting)).toBe(true);
  const opened = await tab.evaluate(() => {
    const { port1, port2 } = new MessageChannel();
    registration.waiting.postMessage('opened', [port2]);
    return new Promise((resolve) => {
      port1.onmessage = ({ data }) => resolve(data);
    });
  });
  expect(opened).toEqual([]);
  api.isClosed = false;
  await flush(tab);
  expect(ran).toEqual(CREATED_AND_EDITED);
});

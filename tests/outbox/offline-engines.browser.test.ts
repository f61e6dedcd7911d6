/** The outbox's main story on a bad network: in each chosen engine, and across the end of the browser's process. */

import { describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { engines, launchBrowser } from '../support/browser-engines.js';
import { reload, startBehindProxy } from './offline-app.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  flush,
  loggedInTab,
  openTab,
  screenOf,
  statusesOf,
} from './outbox-app.js';

describe.each(engines)('%s', (engine) => {
  test("entries outlast a cut, a reload, a portal and another user's login, and are sent once", async () => {
    const browser = await launchBrowser(engine);
    onTestFinished(() => browser.close());
    const { proxy, ran, notes } = await startBehindProxy();
    const tab = await loggedInTab(browser, proxy.url);
    proxy.condition = 'cut';
    await createAndEdit(tab);
    await reload(tab);
    await expect.poll(() => screenOf(tab)).toBe('tmp-1 oat milk');
    proxy.condition = 'portal';
    await flush(tab);
    await expect.poll(() => screenOf(tab)).toBe('tmp-1 oat milk');

    await tab.evaluate(() => switchTo('bo'));
    proxy.condition = 50;
    await flush(tab);
    expect([ran, await statusesOf(tab)]).toEqual([[], []]);
    await tab.evaluate(() => switchTo('ana'));
    await expect.poll(() => ran).toEqual(CREATED_AND_EDITED);
    await expect.poll(() => screenOf(tab)).toBe('n1 oat milk');
    expect(notes).toMatchObject([{ user: 'user=ana' }]);
  });
});

test("entries outlast a restart and a crash of the browser's process", async () => {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { proxy, ran } = await startBehindProxy();
  const first = await loggedInTab(browser, proxy.url);
  proxy.condition = 'cut';
  await createAndEdit(first);
  let tab;
  for (const end of [browser.restart, browser.crash]) {
    await end();
    tab = await openTab(browser, proxy.url);
    await expect.poll(() => screenOf(tab)).toBe('tmp-1 oat milk');
  }
  proxy.condition = 'open';
  await expect.poll(() => ran).toEqual(CREATED_AND_EDITED);
  await expect.poll(() => screenOf(tab)).toBe('n1 oat milk');
});

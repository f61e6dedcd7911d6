/** Chromium on a profile of its own, with the faults that only its debugging protocol can cause. */

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type CDPSession, chromium, type Page } from 'playwright-core';
import { requireBrowser } from '../../scripts/browsers.js';

export type Chromium = Awaited<ReturnType<typeof launchChromium>>;
type LaunchOptions = Parameters<typeof chromium.launchPersistentContext>[1];

const PATIENCE_MS = 90_000;
const QUIET_FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

/** `options` are Playwright's, such as `viewport`, `colorScheme` or `ignoreDefaultArgs`. */
export async function launchChromium(options: LaunchOptions = {}) {
  const executablePath = requireBrowser('chromium');
  const profile = await mkdtemp(join(tmpdir(), 'gqlbox-chromium-'));

  async function start() {
    const args = [...QUIET_FLAGS, ...(options.args ?? [])];
    const context = await chromium.launchPersistentContext(profile, { ...options, executablePath, args });
    context.setDefaultTimeout(PATIENCE_MS);
    // The blank first tab carries the session, so that overrides outlive the tabs under test.
    const session = await context.newCDPSession(context.pages()[0] ?? (await context.newPage()));
    return { context, session };
  }
  let { context, session } = await start();

  return {
    /** Playwright's context; a new one after `restart` or `crash`. */
    get context() {
      return context;
    },
    /** Opens a tab, as a Playwright page. */
    async open(url: string): Promise<Page> {
      const page = await context.newPage();
      await page.goto(url);
      return page;
    },
    cdp: (page: Page): Promise<CDPSession> => context.newCDPSession(page),
    setOffline: (offline: boolean) => context.setOffline(offline),
    /** Stops every service worker. The next request or message starts it afresh. */
    async stopWorkers() {
      await session.send('ServiceWorker.enable');
      await session.send('ServiceWorker.stopAllWorkers');
      await session.send('ServiceWorker.disable');
    },
    /** Call it before the first write, or it takes half a minute to bite. No `bytes` lifts the limit. */
    async setQuota(url: string, bytes?: number) {
      await session.send('Storage.overrideQuotaForOrigin', { origin: new URL(url).origin, quotaSize: bytes });
    },
    /** `storageTypes` is a comma-separated list; 'all' removes the worker too. */
    async clearSiteData(url: string, storageTypes = 'indexeddb') {
      await session.send('Storage.clearDataForOrigin', { origin: new URL(url).origin, storageTypes });
    },
    /** Quits, then starts again on the same profile, with no tabs. */
    async restart() {
      await context.close();
      ({ context, session } = await start());
    },
    /** Like `restart`, but by SIGKILL. */
    async crash() {
      const browserSession = await context.browser().newBrowserCDPSession();
      const { processInfo } = await browserSession.send('SystemInfo.getProcessInfo');
      const closed = context.waitForEvent('close');
      process.kill(processInfo.find(({ type }) => type === 'browser').id, 'SIGKILL');
      await closed;
      ({ context, session } = await start());
    },
    async close() {
      await context.close();
      await rm(profile, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}

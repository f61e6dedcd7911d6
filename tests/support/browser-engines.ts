/** The little that Chromium, Firefox and WebKit can all be told to do, behind one interface. */

import { chosenEngines, type Engine, requireBrowser } from '../../scripts/browsers.js';
import { launchChromium } from './browser.js';
import { launchWebKit } from './browser-webkit.js';

export interface Tab {
  /** Runs `script` in the page and awaits it. It sees only `argument`; both ways, values are JSON. */
  evaluate<Value>(script: (argument: any) => Value, argument?: unknown): Promise<Awaited<Value>>;
  reload(): Promise<unknown>;
  close(): Promise<unknown>;
}

export interface Browser {
  open(url: string): Promise<Tab>;
  close(): Promise<void>;
}

/** For `describe.each(engines)`. GQLBOX_BROWSERS chooses them. */
export const engines = chosenEngines();

export function launchBrowser(engine: Engine): Promise<Browser> {
  return { chromium: launchChromium, firefox: launchFirefox, webkit: launchWebKit }[engine]();
}

async function launchFirefox(): Promise<Browser> {
  const { launch } = await import('puppeteer-core');
  const firefox = await launch({
    browser: 'firefox',
    executablePath: requireBrowser('firefox'),
    timeout: 120_000,
    extraPrefsFirefox: {
      'network.dns.disabled': true,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      'dom.push.connection.enabled': false,
    },
  });
  return {
    async open(url) {
      const page = await firefox.newPage();
      page.setDefaultTimeout(90_000);
      await page.goto(url);
      return page;
    },
    close: () => firefox.close(),
  };
}

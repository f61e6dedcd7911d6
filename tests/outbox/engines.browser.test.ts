/** The outbox's main path in each chosen engine, with the worker and without. */

import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Browser, engines, launchBrowser } from '../support/browser-engines.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  loggedInTab,
  openTab,
  screenOf,
  startNotes,
} from './outbox-app.js';

describe.each(engines)('%s', (engine) => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser(engine);
  });
  afterAll(() => browser.close());

  test.each(['worker', 'in-page'])(
    '%s: optimistic updates show in every tab, and are sent once',
    async (mode) => {
      const { origin, ran } = await startNotes();
      const url = `${origin.url}/?${mode}`;
      const tabs = [await loggedInTab(browser, url), await openTab(browser, url)];
      origin.down = true;
      await createAndEdit(tabs[0]);
      for (const tab of tabs) await expect.poll(() => screenOf(tab)).toBe('tmp-1 oat milk');
      origin.down = false;
      for (const tab of tabs) await expect.poll(() => screenOf(tab), { timeout: 60_000 }).toBe('n1 oat milk');
      await expect.poll(() => ran).toEqual(CREATED_AND_EDITED);
    },
  );
});

/** A deploy may be what mends the entries, so their retries must not keep the old worker in place. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  loggedInTab,
  startNotes,
  update,
  workerOf,
} from './outbox-app.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

test('a new worker takes over while the old one waits for a server that hangs, and sends the entries', async () => {
  const { origin, ran } = await startNotes();
  // The old worker would wait for longer than this test does.
  origin.files['/sw.js'] = await workerOf(1, 'outbox: { timeout: 3_600_000 }');
  const tab = await loggedInTab(browser, `${origin.url}/?headers`);
  await tab.evaluate(() => void outbox.watch(() => {}));
  const held = origin.hold();
  await createAndEdit(tab);
  await held.arrived;
  expect(origin.requests.at(-1).body.query).toBe('{__typename}');
  origin.files['/sw.js'] = await workerOf(2);
  await update(tab);
  await expect.poll(() => ran).toEqual(CREATED_AND_EDITED);
});

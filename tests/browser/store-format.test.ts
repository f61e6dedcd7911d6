/** A database that the first release wrote must open in every later one. */

import { expect, onTestFinished, test } from 'vitest';
import fixture from '../fixtures/indexeddb-v1.json' with { type: 'json' };
import { launchChromium } from '../support/browser.js';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';

const page = `
  import { createCache } from 'gqlbox/core';
  import { indexedDbStore } from 'gqlbox/sw';
  import { openDB } from 'idb';
  import { scan } from './tests/support/store-suite.js';

  // The browser's languages are part of a partition, and the fixture was written where there are none.
  Object.defineProperty(navigator, 'languages', { value: [] });

  window.openFixture = async ({ version, url, now, answers, values }) => {
    const upgrade = (db) => ['root', 'chunks'].forEach((name) => db.createObjectStore(name));
    const db = await openDB('gqlbox', version, { upgrade });
    for (const { store, key, checksum, content } of values) {
      await db.put(store, [checksum, typeof content === 'string' ? content : Uint32Array.from(content)], key);
    }
    db.close();

    const store = indexedDbStore();
    const notes = await scan(store, 'notes');
    const cache = createCache({ store, now: () => now + 1000 });
    await cache.port.send({ gqlbox: 2, op: 'setScope', name: (await cache.port.send({ gqlbox: 2, op: 'hello', url, headers: [] })).scope });
    const headers = { 'content-type': 'application/json', 'graphql-fetch-policy': 'cache-only' };
    const bodies = [];
    for (const { query } of answers) {
      const response = await cache.handle(new Request(url, { method: 'POST', credentials: 'include', headers, body: JSON.stringify({ query }) }));
      bodies.push(await response.json());
    }
    const { scope } = await cache.port.send({ gqlbox: 2, op: 'hello', url, headers: [] });
    return { notes, bodies, scope };
  };`;

test('format 1 gives its rows, answers and scope', async () => {
  const origin = await startOrigin({ files: await bundleSite({ page }) });
  onTestFinished(origin.close);
  const browser = await launchChromium();
  onTestFinished(browser.close);
  const tab = await browser.open(origin.url);
  const { notes, bodies, scope } = await tab.evaluate((fixture) => openFixture(fixture), fixture);
  expect(notes).toEqual([
    ['k0', 'replaced'],
    ['k2', 'k2'.padEnd(100)],
  ]);
  expect(bodies).toEqual(fixture.answers.map(({ body }) => body));
  expect(bodies[1].data.books[0]).toEqual({ title: 'Sanditon', author: { name: 'Jane Austen' } });
  expect(scope).toBe('reader');
});

import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';

const PAGE = `
  import { createClient, createOutbox, registerServiceWorker } from 'gqlbox/client';
  window.ready = (async () => {
    await registerServiceWorker('/sw.js', { timeout: 80_000 });
    Object.assign(window, { client: createClient({ url: '/graphql' }), createOutbox });
    (await import('gqlbox/devtools')).openInspector(client);
  })();`;
const WORKER = `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'] });`;
const BOOKS = 'query Books { books { id title author { id name } } }';

let browser;
let files;
beforeAll(async () => {
  [browser, files] = await Promise.all([launchChromium(), bundleSite({ page: PAGE, worker: WORKER })]);
});
afterAll(() => browser?.close());

async function inspect() {
  const origin = await startOrigin({ files });
  onTestFinished(origin.close);
  const tab = await browser.open(origin.url);
  onTestFinished(() => tab.close());
  await tab.evaluate(() => window.ready);
  return {
    origin,
    tab,
    press: (name) => tab.getByRole('button', { name, exact: true }).last().click(),
    shows: () => expect.poll(() => tab.locator('gqlbox-inspector .content').innerText()),
    query: (text, options) =>
      tab.evaluate(([...args]) => client.query(...args).then(({ source }) => source), [text, options]),
  };
}

test('the log shows each request as it happens, and why a miss was one', async () => {
  const { query, shows } = await inspect();
  await query(BOOKS);
  await query(BOOKS);
  await browser.stopWorkers();
  await query(BOOKS);
  await query('query Likes { books { likes } }');
  await shows().toMatch(
    /Likes\s+cache-first\s+network[\s\d.]+ms\s+Book:1 has no cached field likes\.\s+Select likes/,
  );
  await shows().toMatch(/Books\s+cache-first\s+normalized\s+\d+ s/);
});

test('records can be searched, followed and evicted, and their text stays text', async () => {
  const { origin, tab, query, press, shows } = await inspect();
  origin.books[0].title = '<img src=x onerror="window.ran = true">';
  await query(BOOKS);
  await press('Records');
  await tab.getByRole('searchbox').fill('onerror');
  await shows().toContain('Records: 1');
  await press('Book:1');
  await shows().toContain('<img src=x');
  expect(await tab.locator('gqlbox-inspector img').count()).toBe(0);

  await press('Author:a1');
  await shows().toContain('Jane Austen');
  await press('Evict');
  await shows().toContain('Author:a1 is not in the cache.');
  expect(await query(BOOKS)).toBe('network');
});

test('watches, the outbox and storage are shown, and the cache can be cleared', async () => {
  const { origin, tab, query, press, shows } = await inspect();
  await tab.evaluate(async (text) => {
    await client.setScope('reader');
    window.watch = client.watch(text, { variables: { shelf: 2 } }, () => {});
  }, BOOKS);
  await press('Watches');
  await shows().toMatch(/Books\s+\{"shelf":2\}\s+cache-first\s+network/);
  await tab.evaluate(() => watch.stop());
  await shows().toContain('no watches');

  await press('Storage');
  await shows().toMatch(/kB of 67\.1 MB\s+Scope\s+reader/);
  await press('Clear the cache');
  await expect.poll(() => query(BOOKS, { fetchPolicy: 'cache-only' })).toBeUndefined();

  origin.down = true;
  await press('Outbox');
  await tab.evaluate(() => createOutbox(client).mutate('mutation Like { like(id: "1") { id } }'));
  await shows().toMatch(/Like\s+\{\}\s+(queued|sending)/);
  await press('Close');
  expect(await tab.locator('gqlbox-inspector').count()).toBe(0);
});

import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { textOf } from './demo-site.js';
import { inspectorOf } from './inspector-screen.js';

const PAGE = `
  import { createClient, createOutbox, registerServiceWorker } from 'gqlbox/client';
  window.ready = (async () => {
    await registerServiceWorker('/sw.js', { timeout: 80_000 });
    const { openInspector } = await import('gqlbox/devtools');
    Object.assign(window, { client: createClient({ url: '/graphql', fetchPolicy: 'cache-first' }), createOutbox, openInspector });
    if (location.hash !== '#closed') openInspector(client);
  })();`;
const WORKER = `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`;
const BOOKS = 'query Books { books { id title author { id name } } }';

let browser;
let files;
beforeAll(async () => {
  [browser, files] = await Promise.all([launchChromium(), bundleSite({ page: PAGE, worker: WORKER })]);
});
afterAll(() => browser?.close());

async function inspect(own = {}, hash = '') {
  const origin = await startOrigin({ files: { ...files, ...own } });
  onTestFinished(origin.close);
  const tab = await browser.open(origin.url + hash);
  onTestFinished(() => tab.close());
  await tab.evaluate(() => window.ready);
  const inspector = inspectorOf(tab);
  return {
    ...inspector,
    inspector,
    origin,
    tab,
    query: (text, options) =>
      tab.evaluate(([...args]) => client.query(...args).then(({ source }) => source), [text, options]),
  };
}

test('the log shows each request with its variables, and outlasts the worker', async () => {
  const { tab, query, row } = await inspect();
  await query('query One($id: ID!) { book(id: $id) { id title } }', { variables: { id: '2' } });
  await row('One').toMatch(/^One \{"id":"2"\} cache-first network [\d.]+ m?s Not cached\./);
  await query(BOOKS);
  await row('Books').toContain('network');
  // A query may answer before its write is on disk, and a dump waits for that.
  await tab.evaluate(() => client.store.dump());
  await browser.stopWorkers();
  await query(BOOKS);
  await row('Books').toMatch(/^Books cache-first normalized \d+ s [\d.]+ m?s$/);
  await row('One').toContain('network');
});

test('the summary gives the hit rate by operation, the time saved and what to change', async () => {
  const { origin, inspector, query, shows, row } = await inspect();
  const slow = origin.hold();
  slow.arrived.then(() => setTimeout(slow.release, 1000));
  for (let round = 0; round < 4; round++) await query(BOOKS);
  await query('query Likes { books { likes } }');
  await inspector.tab('Summary').click();
  await shows().toMatch(
    /^The cache answered 3 of 5 queries \(60%\)\. That saved about [\d.]+ s, or \d+% of the waiting/,
  );
  await row('Likes').toMatch(/0 of 1 \(0%\) [\d.]+ m?s 0\.0 ms Field not cached\..*Select likes/);
  await row('Books').toMatch(/^Books 3 of 4 \(75%\) [\d.]+ s [\d.]+ s Not cached/);
});

test("another user's requests are not shown, and a mutation's variables are kept only while inspected", async () => {
  const { tab, query, shows, row } = await inspect({}, '#closed');
  const rename = (title) =>
    tab.evaluate(
      (title) =>
        client.mutate('mutation Rename($title: String!) { rename(id: "1", title: $title) { id } }', {
          variables: { title },
        }),
      title,
    );
  await rename('unseen');
  await tab.evaluate(() => openInspector(client));
  await row('Rename').toMatch(/^Rename mutation network/);
  await rename('seen');
  await row('Rename').toMatch(/^Rename \{"title":"seen"\} mutation/);

  await query(BOOKS, { headers: { authorization: 'Bearer other' } });
  await shows().toContain('Not shown: 1 made with other credentials');
  await shows().not.toContain('Books');
  await tab.evaluate(() => client.setScope('next'));
  await shows().toMatch(/^No requests/);
});

test('the summary says who the user is, and how that is known', async () => {
  const worker = `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'] });`;
  const { tab, query, inspector } = await inspect({ '/sw.js': await bundle(worker) });
  const line = () => expect.poll(() => tab.locator('p.user').textContent());
  await query(BOOKS);
  await inspector.tab('Summary').click();
  await line().toMatch(/^User: unknown\. .* user: false .* Not yet confirmed in this page/);
  await tab.evaluate(() => client.setScope('ida'));
  await line().toBe('User: ida, by setScope.');
});

test('a logout erases the log in the worker, with a request that was still on its way', async () => {
  const { origin, tab, inspector, query, row } = await inspect();
  const one = 'query One($id: ID!) { book(id: $id) { id } }';
  await query(one, { variables: { id: 'early-secret' } });
  await row('One').toContain('early-secret');
  const held = origin.hold();
  const late = query(one, { variables: { id: 'late-secret' } });
  await held.arrived;
  await tab.evaluate(() => client.logout());
  held.release();
  await late;
  await query(BOOKS);
  await row('Books').toContain('network');
  expect(await textOf(inspector.root)).not.toContain('secret');
  expect(await inspector.rows.count()).toBe(1);
});

test('records can be searched, followed and evicted, and their text stays text', async () => {
  const { origin, tab, inspector, query, press, shows } = await inspect();
  origin.books[0].title = '<img src=x onerror="window.ran = true">';
  await query(BOOKS);
  await inspector.tab('Records').click();
  await tab.getByRole('searchbox').fill(' onerror ');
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
  const { origin, tab, inspector, query, press, shows } = await inspect();
  await tab.evaluate(async (text) => {
    await client.setScope('reader');
    window.watch = client.watch(text, { variables: { shelf: 2 } }, () => {});
  }, BOOKS);
  await inspector.tab('Watches').click();
  await shows().toMatch(/Books\s+\{"shelf":2\}\s+cache-first\s+network/);
  await tab.evaluate(() => watch.stop());
  await shows().toContain('no watches');

  await inspector.tab('Storage').click();
  await shows().toMatch(/kB of 67\.1 MB\s+Scope\s+reader/);
  await press('Clear the cache');
  await expect.poll(() => query(BOOKS, { fetchPolicy: 'cache-only' })).toBeUndefined();

  origin.down = true;
  await inspector.tab('Outbox').click();
  await tab.evaluate(() => createOutbox(client).mutate('mutation Like { like(id: "1") { id } }'));
  await shows().toMatch(/Like\s+\{\}\s+(queued|sending)/);
  await press('Close');
  expect(await tab.locator('gqlbox-inspector').count()).toBe(0);
});

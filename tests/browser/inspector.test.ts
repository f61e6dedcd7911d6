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
  await shows().toMatch(/To save requests Requests Unchanged Select Book\.likes .* object\. 1 0 Operation/);
  await row('Likes').toMatch(/0 of 1 \(0%\) [\d.]+ m?s 0\.0 ms Field not cached\./);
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

const MANY = 60;
const SHELF = 'query Shelf { books { id title likes } }';

/** With more records and requests than fit. */
async function inspectMany(viewport = { width: 1000, height: 800 }) {
  const app = await inspect();
  const { origin, tab, query, row } = app;
  await tab.setViewportSize(viewport);
  for (let id = 4; id <= MANY; id++) origin.books.push({ ...origin.books[0], id: `${id}` });
  await query(SHELF);
  await row('Shelf').toContain('network');
  const focused = () => expect.poll(() => textOf(app.root.locator(':focus')));
  const keys = async (...names) => {
    for (const name of names) await tab.keyboard.press(name);
  };
  return { ...app, focused, keys };
}

test('the keyboard reaches Evict in six presses of Tab, however many records there are', async () => {
  const { tab, root, shows, focused, keys } = await inspectMany();
  await tab.evaluate(() => {
    document.querySelector('gqlbox-inspector').remove();
    document.body.appendChild(document.createElement('button')).focus();
    openInspector(client);
  });
  for (const [key, name] of [
    ['ArrowRight', 'Summary'],
    ['Home', 'Requests'],
    ['ArrowLeft', 'Storage'],
    ['ArrowRight', 'Requests'],
    ['ArrowRight', 'Summary'],
    ['ArrowRight', 'Records'],
  ]) {
    await keys(key);
    await focused().toBe(name);
    expect(await root.locator(':focus').getAttribute('aria-selected')).toBe('true');
  }
  await shows().toContain('Records: 61');
  await keys('Tab', 'Tab', 'Tab', 'Tab', 'Tab');
  await focused().toBe('Query');
  await keys('ArrowDown', 'ArrowDown');
  await shows().toContain('Book:10 Evict');
  await keys('Tab');
  await focused().toBe('Evict');
  await keys('Enter');
  await shows().toContain('Book:10 is not in the cache.');
  await focused().toBe('Query');
  await keys('Escape');
  expect(await root.count()).toBe(0);
  expect(await tab.evaluate(() => document.activeElement.tagName)).toBe('BUTTON');
});

test('panes keep their scroll position and the focus when data changes', async () => {
  const { origin, root, panel, rows, inspector, query, shows, focused } = await inspectMany();
  const scrollOf = (pane) => pane.evaluate(({ scrollTop }) => scrollTop);
  await inspector.tab('Records').click();
  const panes = [root.locator('nav'), root.locator('section')];
  await panes[1].getByRole('button', { name: 'Book:40' }).focus();
  await panes[0].evaluate((pane) => pane.scrollBy(0, 500));
  const before = await Promise.all(panes.map(scrollOf));
  expect(Math.min(...before)).toBeGreaterThan(0);
  origin.books.push({ ...origin.books[0], id: '99' });
  await query(SHELF, { fetchPolicy: 'network-only' });
  await shows().toMatch(/Records: 62 .* Book:60 Book:99$/);
  expect(await Promise.all(panes.map(scrollOf))).toEqual(before);
  await focused().toBe('Book:40');

  // New requests come in above the one that is being read.
  await inspector.tab('Requests').click();
  for (let count = 0; count < 20; count++) await query(SHELF);
  await expect.poll(() => rows.count()).toBe(22);
  await panel.evaluate((pane) => pane.scrollBy(0, 200));
  const place = await rows.last().boundingBox();
  await query(BOOKS);
  await expect.poll(() => rows.count()).toBe(23);
  expect((await rows.last().boundingBox()).y).toBeCloseTo(place.y, -1);
});

test('on a phone it takes 40% of the screen, can be resized and collapsed, and nothing lies off it', async () => {
  const { tab, root, panel, inspector, query, press, keys } = await inspectMany({ width: 360, height: 740 });
  const box = () => root.locator('aside').boundingBox();
  const heightIs = async (pixels) => expect((await box()).height).toBeCloseTo(pixels, -1);
  await query('query Likes { books { id author { name } } }');
  await tab.evaluate((text) => void client.watch(text, {}, () => {}), SHELF);
  await heightIs(296);
  for (const name of ['Summary', 'Records', 'Watches', 'Storage', 'Requests']) {
    await inspector.tab(name).click();
    await root.getByRole('tabpanel', { name }).locator('td').first().waitFor();
    const edges = await root
      .locator('td, td *, button')
      .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().right));
    expect(Math.max(...edges), name).toBeLessThanOrEqual(360);
  }

  await root.getByRole('separator').hover();
  await tab.mouse.down();
  await tab.mouse.move(180, 147, { steps: 3 });
  await tab.mouse.up();
  await heightIs(600);
  await keys('ArrowDown');
  await heightIs(560);

  await press('Collapse');
  expect([(await box()).height < 50, await panel.isVisible()]).toEqual([true, false]);
  await press('Expand');
  await heightIs(560);
});

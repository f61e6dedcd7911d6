/** An app whose whole set-up is one line in its Vite config, as built by real Vite. */

import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { gqlbox } from '../../cli/vite.js';
import { sourceAliases } from '../../scripts/entries.js';
import { createNotes, EDIT, NOTES } from '../outbox/outbox-notes.js';
import { type Chromium, launchChromium } from '../support/browser.js';
import { startOrigin } from '../support/origin.js';
import { createProject } from '../support/project-folder.js';

const MAIN = `
  import { createClient, createOutbox } from 'gqlbox/client';
  const client = createClient({ url: '/graphql' });
  createOutbox(client);
  client.watch(${JSON.stringify(NOTES)}, {}, ({ data }) => (root.textContent = data?.notes[0].text));
  window.edit = (text) => client.mutate(${JSON.stringify(EDIT)}, {
    variables: { id: 'n1', text },
    optimistic: { edit: { __typename: 'Note', id: 'n1', text } },
    offline: true,
  });
  window.release = RELEASE;
  window.loadLazy = () => import('./lazy.js').then((lazy) => lazy.default);`;

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function startApp() {
  const { schema, notes, ran } = createNotes();
  notes.push({ id: 'n1', text: 'milk', user: null });
  const origin = await startOrigin({ schema });
  onTestFinished(origin.close);
  const root = createProject({
    'index.html': '<p id="root"></p><script type="module" src="/main.js"></script>',
    'main.js': MAIN,
  });
  /** As most hosts do, it removes the last release's files. */
  async function deploy(release: number) {
    writeFileSync(join(root, 'lazy.js'), `export default 'lazy ${release}';`);
    await build({
      root,
      configFile: false,
      logLevel: 'silent',
      define: { RELEASE: `${release}` },
      resolve: { alias: sourceAliases },
      plugins: [gqlbox({ endpoints: ['/graphql'], user: false })],
    });
    const read = (name: string) => readFileSync(join(root, 'dist', name));
    const built = globSync('**/*.*', { cwd: join(root, 'dist') }).map((name) => [`/${name}`, read(name)]);
    origin.files = { ...Object.fromEntries(built), '/': read('index.html'), '/login': '<p id="root">Log in' };
  }
  await deploy(1);
  return { origin, ran, deploy };
}

const shows = (tab) => expect.poll(() => tab.textContent('#root'));
const value = (tab, code: string) => expect.poll(() => tab.evaluate(code));
const CACHED = 'caches.keys().then(([name]) => caches.open(name)).then((cache) => cache.keys())';

test('from the first visit, it can be edited offline after a restart', async () => {
  const { origin, ran } = await startApp();
  const first = await browser.open(origin.url);
  expect(await first.evaluate("edit('tea')")).toMatchObject({ queued: true });
  await expect.poll(() => ran).toEqual(['edit n1 tea']);
  await shows(first).toBe('tea');
  // A mutation is answered only once all before it is on disk.
  await first.evaluate("edit('green tea')");
  await value(
    first,
    'navigator.locks.query().then(({ held }) => held.some(({ name }) => /outbox/.test(name)))',
  ).toBe(false);
  await expect.poll(() => ran).toHaveLength(2);
  await shows(first).toBe('green tea');

  origin.down = true;
  await browser.restart();
  const offline = await browser.open(`${origin.url}/notes/n1`);
  await shows(offline).toBe('green tea');
  expect(await offline.evaluate("edit('cocoa')")).toMatchObject({ queued: true });
  await browser.restart();
  const again = await browser.open(origin.url);
  await shows(again).toBe('cocoa');
  expect(await again.evaluate('loadLazy()')).toBe('lazy 1');
  origin.down = false;
  await expect.poll(() => ran).toEqual(['edit n1 tea', 'edit n1 green tea', 'edit n1 cocoa']);
  await again.close();
});

test("a deploy shows on the first reload, an open tab keeps its files, and the server's pages work", async () => {
  const { origin, deploy } = await startApp();
  const [old, tab] = [await browser.open(origin.url), await browser.open(origin.url)];
  await value(old, '!!navigator.serviceWorker.controller').toBe(true);
  await old.evaluate('navigator.serviceWorker.oncontrollerchange = () => (window.isTakenOver = true); 0');
  await deploy(2);
  await tab.reload();
  expect(await tab.evaluate('release')).toBe(2);

  await tab.evaluate('navigator.serviceWorker.ready.then((registration) => void registration.update())');
  await expect.poll(() => old.evaluate('window.isTakenOver'), { timeout: 60_000 }).toBe(true);
  await tab.goto(`${origin.url}/login`);
  await shows(tab).toBe('Log in');
  expect(await old.evaluate('loadLazy()')).toBe('lazy 1');

  await old.close();
  const lazyFiles = async () => {
    await tab.goto(origin.url);
    return tab.evaluate(`${CACHED}.then((keys) => keys.filter(({ url }) => url.includes('lazy')).length)`);
  };
  await expect.poll(lazyFiles).toBe(1);
  await tab.close();
});

test('a worker that the site already has is left in place', async () => {
  const { origin } = await startApp();
  origin.files['/mine.js'] = '';
  const tab = await browser.open(`${origin.url}/login`);
  await tab.evaluate(
    "navigator.serviceWorker.register('/mine.js').then(() => navigator.serviceWorker.ready).then(() => {})",
  );
  const warned = tab.waitForEvent('console', (message) => message.text().includes('its own service worker'));
  await tab.goto(origin.url);
  await warned;
  await shows(tab).toBe('milk');
  expect(await tab.evaluate('navigator.serviceWorker.controller.scriptURL')).toMatch(/mine\.js$/);
  await tab.close();
});

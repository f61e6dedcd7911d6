/** A newcomer's path: install the package into a fresh app, build it, and use it offline. */

import { cpSync, globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { runTool } from '../../scripts/tools.js';
import { launchChromium } from '../support/browser.js';
import { startOrigin } from '../support/origin.js';
import { libraryTypeDefs } from '../support/origin-schema.js';
import { pack, publishToGit, run, temporaryFolder } from './packing.js';

const data = { books: [{ title: 'Emma' }, { title: 'Persuasion' }, { title: 'Frankenstein' }] };

/** The site shows its query's result in <output>. */
async function expectToWorkOffline(files: Record<string, string>) {
  const origin = await startOrigin({ files });
  onTestFinished(origin.close);
  const browser = await launchChromium();
  onTestFinished(browser.close);
  const tab = await browser.open(origin.url);
  const shown = async () => JSON.parse(await tab.locator('output:not(:empty)').textContent());
  expect(await shown()).toMatchObject({ data, source: 'network' });

  origin.down = true;
  await browser.setOffline(true);
  await tab.reload();
  expect(await shown()).toMatchObject({ data, source: 'cache' });

  // A fresh worker has only the disk to answer from. A query's write follows its answer, hence the polling.
  await expect
    .poll(async () => {
      await browser.stopWorkers();
      await tab.reload();
      return shown();
    })
    .toMatchObject({ data, source: 'cache' });
}

test('an app with versions older than any that we support can still install it', async () => {
  const folder = await temporaryFolder();
  onTestFinished(folder.remove);
  const dependencies = {
    '@apollo/client': '3.5.10',
    '@urql/core': '3.2.2',
    graphql: '15.8.0',
    react: '17.0.2',
    vite: '4.5.14',
  };
  writeFileSync(join(folder.path, 'package.json'), JSON.stringify({ private: true, dependencies }));
  await run(
    folder.path,
    'npm',
    'install',
    '--prefer-offline',
    '--package-lock-only',
    await pack(folder.path),
  );
  const { packages } = JSON.parse(readFileSync(join(folder.path, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages).filter((path) => /\/(gqlbox|graphql)$/.test(path))).toEqual([
    'node_modules/gqlbox',
    'node_modules/graphql',
  ]);
});

describe.each([
  ['npm pack', pack],
  ['a git URL', publishToGit],
])('installed from %s', (_, publish) => {
  let folder: Awaited<ReturnType<typeof temporaryFolder>>;
  let app: string;
  const read = (file: string) => readFileSync(join(app, file), 'utf8');

  beforeAll(async () => {
    folder = await temporaryFolder();
    app = join(folder.path, 'app');
    cpSync(join(import.meta.dirname, 'app'), app, { recursive: true });
    writeFileSync(join(app, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
    const tools = ['vite', 'workbox-precaching'].map(
      (name) => `${name}@${manifest.devDependencies[name] ?? manifest.dependencies[name]}`,
    );
    const quickly = ['--prefer-offline', '--no-audit', '--no-fund'];
    await run(app, 'npm', 'install', ...quickly, await publish(folder.path), ...tools);
  });
  afterAll(() => folder.remove());

  test('a Vite app works offline', async () => {
    await run(app, 'npx', 'vite', 'build');
    await expectToWorkOffline({
      '/': read('dist/index.html'),
      '/main.js': read('dist/main.js'),
      '/sw.js': read('dist/sw.js'),
    });
  });

  test('a site with no bundler works offline', async () => {
    await expectToWorkOffline({
      '/': `<!doctype html><output></output><script type="module">
        import { createClient, registerServiceWorker } from '/gqlbox-client.js';
        await registerServiceWorker('/sw.js');
        const result = await createClient({ url: '/graphql' }).query('{ books { title } }');
        document.querySelector('output').append(JSON.stringify(result));
      </script>`,
      '/sw.js': `
        importScripts('/gqlbox-sw.js');
        gqlbox.installCache({ endpoints: ['/graphql'] });
        const shell = ['/', '/gqlbox-client.js'];
        addEventListener('install', (event) => event.waitUntil(caches.open('shell').then((c) => c.addAll(shell))));
        addEventListener('fetch', (event) => {
          if (shell.includes(new URL(event.request.url).pathname)) event.respondWith(caches.match(event.request));
        });`,
      '/gqlbox-client.js': read('node_modules/gqlbox/dist/gqlbox-client.js'),
      '/gqlbox-sw.js': read('node_modules/gqlbox/dist/gqlbox-sw.js'),
    });
  });

  test.each([
    ['src/main.ts', 'DOM'],
    ['src/sw.ts', 'WebWorker'],
  ])('%s type-checks, and so do the declarations it uses', (file, lib) => {
    const args = ['--noEmit', '--strict', '--module', 'preserve', '--lib', `ES2023,${lib}`, file];
    expect(runTool('tsc', args, { cwd: app, stdio: 'pipe' })).toEqual({ ok: true, output: '' });
  });

  test('the command compiles a schema', async () => {
    writeFileSync(join(app, 'schema.graphql'), libraryTypeDefs);
    await run(app, 'npx', '--no', 'gqlbox', 'compile', '--schema', 'schema.graphql', '--out', 'schema.json');
    expect(JSON.stringify(JSON.parse(read('schema.json')))).toContain('"Book"');
  });

  test('neither graphql nor an optional peer comes with it', () => {
    expect(
      globSync('node_modules/{graphql,react,vue,svelte,solid-js,rxjs,@apollo,@urql,graphql-ws,graphql-sse}', {
        cwd: app,
      }),
    ).toEqual([]);
  });
});

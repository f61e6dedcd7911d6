/** Installs the packed package into copies of the apps beside this file, as their authors would. */

import { cpSync, globSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { root } from '../../scripts/entries.js';
import { findOrInstallNode, OLDEST_NODE } from '../../scripts/find-node.mjs';
import { pack, run, runWith, temporaryFolder } from '../package/packing.js';
import { launchChromium } from '../support/browser.js';
import { type OriginOptions, startOrigin } from '../support/origin.js';

/** Otherwise every app runs on this Node, so that one version is enough. */
export const USES_OLDEST_NODE = process.env.GQLBOX_OLDEST_NODE === 'true';
export const TITLES = 'Emma,Persuasion,Frankenstein';

/** Each one's command to add a package, with the registry that npm has. No package's own scripts run. */
const INSTALLERS = {
  npm: () => ['npm', 'install', '--prefer-offline'],
  yarn: (registry) => ['npx', '--yes', 'yarn@1.22.22', '--registry', registry, 'add', '--prefer-offline'],
  pnpm: (registry) => ['npx', '--yes', 'pnpm@10', '--registry', registry, 'add', '--prefer-offline'],
};

let folder: Awaited<ReturnType<typeof temporaryFolder>>;
let tarball: string;
let copies = 0;
beforeAll(async () => {
  folder = await temporaryFolder();
  tarball = await pack(folder.path);
});
afterAll(() => folder?.remove());

interface AppOptions {
  installer?: keyof typeof INSTALLERS;
  onOldestNode?: boolean;
  /** In place of the app's own. */
  dependencies?: Record<string, string>;
}

/** The app is installed before the tests of the calling `describe`. */
export function useApp(name: string, { installer = 'npm', onOldestNode, dependencies }: AppOptions = {}) {
  const app = {
    path: '',
    env: {} as Record<string, string>,
    run: (program: string, ...args: string[]) => runWith(app.env, app.path, program, ...args),
    /** The versions of every installed copy of a package. */
    copiesOf(name: string) {
      const patterns = [
        `**/node_modules/${name}/package.json`,
        `node_modules/.pnpm/*/node_modules/${name}/package.json`,
      ];
      const files = globSync(patterns, { cwd: app.path }).map((file) => realpathSync(join(app.path, file)));
      return [...new Set(files)].map((file) => JSON.parse(readFileSync(file, 'utf8')).version);
    },
    /** Bundles code against the app's own packages. */
    async bundle(contents: string, more = {}) {
      const define = { 'process.env.NODE_ENV': '"production"' };
      const stdin = { contents, resolveDir: app.path, loader: 'jsx' as const };
      const options = { stdin, bundle: true, jsx: 'automatic' as const, define, ...more, write: false };
      return (await build(options)).outputFiles[0].text;
    },
    /** Builds it, and serves `dist/` beside a GraphQL origin. */
    async serve(base = '/', options: OriginOptions = {}) {
      await app.run('npm', 'run', 'build');
      const dist = join(app.path, 'dist');
      const files = {};
      for (const entry of globSync('**', { cwd: dist, withFileTypes: true })) {
        const path = join(entry.parentPath, entry.name);
        if (entry.isFile()) files[base + relative(dist, path).replaceAll('\\', '/')] = readFileSync(path);
      }
      const origin = await startOrigin({
        ...options,
        files: { ...files, [base]: files[`${base}index.html`] },
      });
      onTestFinished(origin.close);
      return origin;
    },
  };

  beforeAll(async () => {
    app.path = join(folder.path, `${name}-${copies++}`);
    cpSync(join(import.meta.dirname, name), app.path, { recursive: true });
    const manifest = JSON.parse(readFileSync(join(app.path, 'package.json'), 'utf8'));
    Object.assign(manifest.dependencies, dependencies);
    writeFileSync(join(app.path, 'package.json'), JSON.stringify(manifest));
    if (onOldestNode && USES_OLDEST_NODE)
      app.env.PATH = dirname(findOrInstallNode(root, OLDEST_NODE)) + delimiter + process.env.PATH;
    const registry = (await run(root, 'npm', 'config', 'get', 'registry')).trim();
    const [program, ...args] = INSTALLERS[installer](registry);
    await app.run(program, ...args, '--ignore-scripts', tarball);
  });
  return app;
}

export async function openInChromium(url: string) {
  const browser = await launchChromium();
  onTestFinished(browser.close);
  const tab = await browser.open(url);
  return { browser, tab, shown: () => expect.poll(() => tab.locator('output').textContent()) };
}

/** The page and its data both come from the worker's storage. */
export async function expectToLoadOffline(origin: Awaited<ReturnType<typeof startOrigin>>, base = '/') {
  const { browser, tab, shown } = await openInChromium(origin.url + base);
  await shown().toBe(TITLES);
  // The page has not waited for the worker.
  await tab.waitForFunction(() => navigator.serviceWorker.controller);
  const headers = { 'content-type': 'application/json', 'graphql-fetch-policy': 'cache-only' };
  const init = { method: 'POST', headers, body: JSON.stringify({ query: '{ books { title } }' }) };
  await expect.poll(() => tab.evaluate(async (init) => (await fetch('/graphql', init)).ok, init)).toBe(true);
  origin.down = true;
  await browser.setOffline(true);
  await tab.reload();
  await shown().toBe(TITLES);
  return { browser, tab, shown };
}

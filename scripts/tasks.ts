/** What each npm script does, once bootstrap.mjs has provided Node and the dependencies. */

import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkSizes } from './check-sizes.js';
import { checkQuickly, testEverything } from './test.js';
import { build, OFFLINE_WRANGLER, runTool } from './tools.js';

const [name = '', ...args] = process.argv.slice(2);

/** Runs a file as the main program, in this process, so that a signal reaches it. */
async function runProgram(file: string): Promise<boolean> {
  process.argv = [process.execPath, resolve(file), ...args];
  await import(pathToFileURL(file).href);
  return true;
}

/** Loaded on demand: Playwright is slow to import, and most tasks need no browser. */
async function provideBrowser(): Promise<boolean> {
  const { ensureChromium } = await import('./install-browser.js');
  ensureChromium();
  return true;
}

const tasks: Record<string, (() => boolean | Promise<boolean>)[]> = {
  build: [build],
  start: [build, () => runProgram('demo/serve.ts')],
  edge: [build, () => runProgram('demo/edge.ts')],
  check: [() => checkQuickly(args)],
  test: [provideBrowser, () => testEverything(args)],
  apps: [
    provideBrowser,
    () => runTool('vitest', ['run', '--config', 'tests/apps/vitest.config.ts', ...args]).ok,
  ],
  bench: [provideBrowser, build, () => runProgram('tests/bench/main.ts')],
  simulate: [() => runProgram('tests/property/long.ts')],
  size: [build, checkSizes],
  format: [() => runTool('biome', ['check', '--write', ...args]).ok],
};

const steps = tasks[name];
if (!steps) throw new Error(`There is no task "${name}"; there are ${Object.keys(tasks).join(', ')}.`);
Object.assign(process.env, OFFLINE_WRANGLER);
for (const step of steps) {
  if (!(await step())) process.exit(1);
}

/** Runs the command-line tools among the dependencies, on this Node. */

import { type SpawnSyncOptions, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './entries.js';

const PACKAGES = {
  biome: '@biomejs/biome',
  'playwright-core': 'playwright-core',
  tsc: 'typescript',
  tsdown: 'tsdown',
  vitest: 'vitest',
  wrangler: 'wrangler',
};

/** These keep wrangler off the network. */
export const OFFLINE_WRANGLER = {
  WRANGLER_SEND_METRICS: 'false',
  WRANGLER_SEND_ERROR_REPORTS: 'false',
  WRANGLER_HIDE_BANNER: 'true',
  CLOUDFLARE_CF_FETCH_ENABLED: 'false',
};

/** Output goes to the terminal, unless `options.stdio` is 'pipe'. */
export function runTool(tool: keyof typeof PACKAGES, args: string[], options: SpawnSyncOptions = {}) {
  const folder = join(root, 'node_modules', PACKAGES[tool]);
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(folder, bin[tool]), ...args], {
    cwd: root,
    stdio: 'inherit',
    ...options,
  });
  return { ok: status === 0, output: `${stdout ?? ''}${stderr ?? ''}` };
}

/** Quiet, and on stderr: `npm pack` builds too, and scripts read the tarball's name from its stdout. */
export const build = () => runTool('tsdown', ['--log-level', 'warn'], { stdio: ['ignore', 2, 2] }).ok;

/** Where every npm script starts: gets a new enough Node and the dependencies, then runs a task of tasks.ts. */

import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findOrInstallNode } from './find-node.mjs';

const root = dirname(dirname(fileURLToPath(import.meta.url)));

/**
 * Only an install made here counts: under an older Node, npm leaves out native packages that the tools need.
 * @param {string} node
 */
function installDependencies(node) {
  const stamp = join(root, 'node_modules', '.gqlbox-installed');
  const lock = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === lock) return;

  console.error('Installing dependencies.');
  // The npm that called us passes its own flags down, such as those of `npm pack --dry-run`.
  const flags = ['--include=dev', '--include=optional', '--no-dry-run', '--no-global', '--no-json'];
  const args = ['install', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund', ...flags];
  const npm = process.env.npm_execpath;
  /** @type {import('node:child_process').SpawnSyncOptions} */
  const options = { stdio: ['ignore', process.stderr, process.stderr] };
  const { status } = npm?.endsWith('npm-cli.js')
    ? spawnSync(node, [npm, ...args], options)
    : spawnSync('npm', args, { ...options, shell: process.platform === 'win32' });
  if (status !== 0) throw new Error('npm could not install the dependencies.');
  writeFileSync(stamp, lock);
}

/** @param {string} node */
function runTask(node) {
  const hooks = new URL('typescript-hooks.mjs', import.meta.url).href;
  const args = ['--enable-source-maps', '--import', hooks, 'scripts/tasks.ts', ...process.argv.slice(2)];
  const task = spawn(node, args, { stdio: 'inherit' });
  process.on('SIGINT', () => task.kill('SIGINT'));
  process.on('SIGTERM', () => task.kill('SIGTERM'));
  // npm signals only the shell between us, and some shells die without passing it on.
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && task.kill('SIGTERM'), 500);
  task.on('exit', (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
}

try {
  process.chdir(root);
  const node = findOrInstallNode(root);
  process.env.PATH = [dirname(node), join(root, 'node_modules', '.bin'), process.env.PATH].join(delimiter);
  installDependencies(node);
  runTask(node);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}

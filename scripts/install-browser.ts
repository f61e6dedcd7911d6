/** Installs Chromium on a machine that has no browser for the tests. */

import { spawnSync } from 'node:child_process';
import { findBrowser, requireBrowser } from './browsers.js';
import { onPath } from './programs.mjs';
import { runTool } from './tools.js';

export function ensureChromium(): void {
  if (findBrowser('chromium')) return;
  console.log('Found no Chromium, Chrome or Edge. (To name one, set GQLBOX_CHROMIUM.)');
  if (process.getuid?.() === 0 && onPath('apt-get').length > 0) {
    console.log('Installing the system package "chromium" with apt-get.');
    const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } } as const;
    spawnSync('apt-get', ['update', '-qq'], options);
    spawnSync('apt-get', ['install', '-qq', '--yes', '--no-install-recommends', 'chromium'], options);
    if (findBrowser('chromium')) return;
  }
  console.log("Downloading Playwright's Chromium into your user's cache folder.");
  runTool('playwright-core', ['install', '--no-shell', 'chromium']);
  requireBrowser('chromium');
}

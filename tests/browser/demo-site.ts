/** Runs the demo as `npm start` does, and names the parts of its page. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Locator, Page } from 'playwright-core';
import { expect } from 'vitest';
import { root } from '../../scripts/entries.js';
import type { Chromium } from '../support/browser.js';

export type Demo = Awaited<ReturnType<typeof startDemo>>;

/** Resolves once the program has printed something that matches `ready`. */
export async function startDemo(program = 'demo/serve.ts', ready = /The demo is at (\S+)\n/) {
  const out = await mkdtemp(join(tmpdir(), 'gqlbox-demo-'));
  const args = ['--import', './scripts/typescript-hooks.mjs', program, '--port', '0', '--out', out];
  const child = spawn(process.execPath, args, { cwd: root, env: { ...process.env, NODE_ENV: undefined } });
  const exited = once(child, 'exit');
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    exited.then(() => reject(new Error(`${program} ended:\n${output}`)));
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
        const match = ready.exec(output);
        if (match) resolve(match[1]);
      });
    }
  });
  return {
    url,
    /** The folder of the built app. */
    out,
    async close() {
      child.kill();
      await exited;
      await rm(out, { recursive: true, force: true });
    },
  };
}

/** Asks the server directly, past the browser's cache. */
export async function ask(endpoint: string | URL, query: string, callSign?: string) {
  const cookie = callSign && { cookie: `downrange-login=${encodeURIComponent(callSign)}` };
  const response = await fetch(endpoint, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...cookie },
    body: JSON.stringify({ query }),
  });
  return { headers: response.headers, ...(await response.json()) };
}

export async function tripsOf(demo: Demo, callSign: string) {
  const { data } = await ask(`${demo.url}graphql`, '{ me { trips { mission } } }', callSign);
  return data.me.trips.map(({ mission }) => mission);
}

export const sell = (demo: Demo, id: string) => fetch(`${demo.url}box-office?sell=${id}`, { method: 'POST' });

/** Opens the demo with its worker already installed, so that every request goes through the cache. */
export async function visitDemo(browser: Chromium, url: string) {
  const page = await browser.open(new URL('/icon.svg', url).href);
  await page.evaluate(async () => {
    await navigator.serviceWorker.register('/sw.js');
    await navigator.serviceWorker.ready;
  });
  await page.goto(url);
  const app = screenOf(page);
  await app.rows.first().waitFor();
  return app;
}

export const textOf = async (locator: Locator) =>
  (await locator.allInnerTexts()).join(' ').replace(/\s+/g, ' ').trim();

export const sees = (locator: Locator) => expect.poll(() => textOf(locator), { timeout: 60_000 });

export function screenOf(page: Page) {
  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });
  const rows = page.getByRole('list', { name: /^(Launches|My trips)$/ }).getByRole('link');
  const row = (mission: string) => rows.filter({ hasText: mission }).first();
  const detail = page.getByRole('article', { name: 'Launch' });
  async function submit(callSign: string) {
    await page.getByLabel('Call sign').fill(callSign);
    await button('Continue').click();
  }
  return {
    page,
    button,
    rows,
    row,
    detail,
    header: page.getByRole('banner'),
    main: page.getByRole('main'),
    seats: page.getByRole('region', { name: 'Seats' }),
    queue: page.getByRole('region', { name: 'Queue' }),
    notices: page.getByRole('status', { name: 'Notices' }),
    offline: page.getByRole('switch', { name: 'Offline' }),
    policy: page.getByLabel('Fetch policy'),
    search: page.getByRole('searchbox'),
    answers: page.getByRole('list', { name: 'Answers' }),
    lastAnswer: page.getByRole('list', { name: 'Answers' }).getByRole('listitem').first(),
    focused: page.locator(':focus'),
    choose: (name: string) => page.getByRole('radio', { name }).check(),
    showTrips: () => page.getByRole('link', { name: /^My trips/ }).click(),
    async open(mission: string) {
      await row(mission).click();
      await detail.getByRole('heading', { name: mission }).waitFor();
    },
    submit,
    async logIn(callSign: string) {
      await button('Log in').click();
      await submit(callSign);
      await button('Log out').waitFor();
    },
  };
}

/** The deployable worker, as wrangler builds it from its own configuration. */

import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { root, sourceAliases } from '../../scripts/entries.js';
import { startWorkerd } from '../support/edge.js';
import { startOrigin } from '../support/origin.js';

let script: string;

/** Gives the bundle, and what wrangler says of its bindings. */
function dryRun(config: string, entry: string, ...options: string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'gqlbox-edge-'));
  const wrangler = join(root, 'node_modules/wrangler/bin/wrangler.js');
  const args = ['deploy', '--dry-run', '--config', config, '--outdir', folder, ...options];
  const { status, stdout, stderr } = spawnSync(process.execPath, [wrangler, ...args], {
    cwd: root,
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  const bundle = readFileSync(join(folder, entry), 'utf8');
  rmSync(folder, { recursive: true });
  return { bundle, stdout };
}

beforeAll(() => {
  script = dryRun('worker-cf/wrangler.jsonc', 'main.js').bundle;
});

test("the manual's first example deploys, with both bindings", () => {
  const folder = mkdtempSync(join(tmpdir(), 'gqlbox-manual-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [, worker, , config] = readFileSync(join(root, 'docs/edge.md'), 'utf8').split(/^```.*$/m);
  writeFileSync(join(folder, 'worker.ts'), worker);
  writeFileSync(join(folder, 'wrangler.jsonc'), config);
  const aliases = ['gqlbox/worker-cf', 'gqlbox/worker-cf/invalidations'].flatMap((name) => [
    '--alias',
    `${name}:${sourceAliases[name]}`,
  ]);
  const { stdout } = dryRun(join(folder, 'wrangler.jsonc'), 'worker.js', ...aliases);
  expect(stdout).toMatch(/GQLBOX_INVALIDATIONS.*Durable Object/);
  expect(stdout).toMatch(/GQLBOX_KV.*KV Namespace/);
});

async function deploy(variables: object) {
  const origin = await startOrigin();
  const lines: string[] = [];
  const { miniflare, url } = await startWorkerd(script, {
    bindings: { GQLBOX_ORIGIN: origin.endpoint, ...variables },
    handleStructuredLogs: ({ message }) => lines.push(message),
  });
  onTestFinished(async () => void (await Promise.all([miniflare.dispose(), origin.close()])));
  const ask = (headers = {}) => fetch(`${url}/graphql?query={books{id}}`, { headers });
  return { url, ask, lines };
}

test('is configured by variables alone, and has no /purge without a token', async () => {
  const { url, ask, lines } = await deploy({ GQLBOX_MAX_AGE: '3600', GQLBOX_IDENTITY_COOKIES: 'a, b' });
  await ask({ cookie: 'c=1' });
  expect((await ask({ cookie: 'c=2' })).headers.get('cache-status')).toMatch(/hit/);
  for (const authorization of ['Bearer ', 'Bearer undefined']) {
    const init = { method: 'POST', headers: { authorization }, body: '{"all":true}' };
    expect((await fetch(`${url}/purge`, init)).status).toBe(404);
  }
  await expect.poll(() => lines.map((line) => JSON.parse(line).status).sort()).toEqual([200, 200, 404, 404]);
});

test('GQLBOX_ENABLED=false turns caching off', async () => {
  const { ask } = await deploy({ GQLBOX_MAX_AGE: '3600', GQLBOX_ENABLED: 'false' });
  await ask();
  expect((await ask()).headers.get('cache-status')).toBe('gqlbox; fwd=bypass');
});

test('a bad variable is named in the log', async () => {
  const { ask, lines } = await deploy({ GQLBOX_MAXAGE: '60' });
  expect((await ask()).status).toBe(500);
  await expect.poll(() => lines.join()).toContain('GQLBOX_MAXAGE');
});

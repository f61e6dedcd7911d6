/** The deployable worker, as wrangler builds it from its own configuration. */

import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { root } from '../../scripts/entries.js';
import { startWorkerd } from '../support/edge.js';
import { startOrigin } from '../support/origin.js';

let script: string;

beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'gqlbox-edge-'));
  const wrangler = join(root, 'node_modules/wrangler/bin/wrangler.js');
  const args = ['deploy', '--dry-run', '--config', 'worker-cf/wrangler.jsonc', '--outdir', folder];
  const { status, stderr } = spawnSync(process.execPath, [wrangler, ...args], {
    cwd: root,
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
  script = readFileSync(join(folder, 'main.js'), 'utf8');
  rmSync(folder, { recursive: true });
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

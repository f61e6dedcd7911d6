/** Two deployable workers in workerd, each with a KV namespace of its own, and one `Invalidations` object. */

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { bundleWorker, OBJECT_BINDING, PURGE_TOKEN } from '../support/edge.js';
import { createShop } from '../support/edge-shop.js';
import { type Origin, startOrigin } from '../support/origin.js';

const PROMISED_MS = 1000;
const shop = createShop(9);
const folder = mkdtempSync(join(tmpdir(), 'gqlbox-object-'));
let origin: Origin;
let script: string;
let miniflare: Miniflare;
let url: string;
let lines: any[] = [];
let sent = 0;

/** A new runtime on the same storage, once the old one's background work is over. */
async function deploy(isBound: boolean) {
  if (sent > 0) await idle();
  await miniflare?.dispose();
  [lines, sent] = [[], 0];
  const workers = ['here', 'there'].map((name) => ({
    name,
    modules: true,
    script,
    compatibilityDate: '2026-12-01',
    kvNamespaces: { GQLBOX_KV: name },
    durableObjects: isBound
      ? { GQLBOX_INVALIDATIONS: { ...OBJECT_BINDING.GQLBOX_INVALIDATIONS, scriptName: 'here' } }
      : {},
    bindings: { GQLBOX_ORIGIN: origin.endpoint, GQLBOX_MAX_AGE: '3600', GQLBOX_PURGE_TOKEN: PURGE_TOKEN },
  }));
  const handleStructuredLogs = ({ message }) => lines.push(JSON.parse(message));
  const options = { workers, cf: false, host: '127.0.0.1', port: 0, resourcePersistencePath: folder };
  miniflare = new Miniflare(convertV4MiniflareOptions({ ...options, handleStructuredLogs }));
  url = (await miniflare.ready).origin;
}

/** A request's line is written when its background work is over. */
const idle = () => expect.poll(() => lines.length).toBe(sent);

async function send(worker: string, path: string, body: object, headers = {}) {
  sent++;
  const response = await fetch(url + path, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'mf-route-override': worker, ...headers },
    body: JSON.stringify(body),
  });
  const isHit = /hit/.test(response.headers.get('cache-status'));
  return { isHit, marker: response.headers.get('gqlbox-sequence'), ...(await response.json()) };
}

async function read(worker: string, id: number, search = '') {
  const { data, isHit } = await send(worker, `/graphql${search}`, {
    query: `{ book(id: ${id}) { id title } }`,
  });
  return { title: data.book.title, isHit };
}

const rename = (worker: string, id: number) =>
  send(
    worker,
    '/graphql',
    { query: `mutation { rename(id: ${id}, title: "New") { id } }` },
    { authorization: 'ana' },
  );

async function fill(worker: string, ...ids: number[]) {
  for (const id of ids) await expect.poll(async () => (await read(worker, id)).isHit).toBe(true);
}

beforeAll(async () => {
  origin = await startOrigin({ schema: shop.schema });
  script = await bundleWorker(`export { default, Invalidations } from './worker-cf/main.js';`);
  await deploy(true);
});
afterAll(async () => {
  await Promise.all([miniflare.dispose(), origin.close()]);
  rmSync(folder, { recursive: true });
});

test('a mutation and a purge hold in the other worker a second after their answers', async () => {
  await fill('there', 1, 2, 3);
  expect((await read('here', 3)).isHit, 'the two share no KV').toBe(false);
  shop.books[1].title = 'New';
  const entities = [{ __typename: 'Book', id: 2 }];
  const purging = send('here', '/purge', { entities }, { authorization: `Bearer ${PURGE_TOKEN}` });
  expect((await Promise.all([purging, rename('here', 1)]))[0].purged).toBe(true);
  // Reading on keeps the other worker's lease alive.
  for (const end = Date.now() + PROMISED_MS; Date.now() < end; await sleep(20)) await read('there', 3);
  expect(await Promise.all([1, 2].map((id) => read('there', id)))).toMatchObject([
    { title: 'New' },
    { title: 'New' },
  ]);
  await fill('there', 3);
});

test('with the marker, the other worker gives a caller its own write at once', async () => {
  await fill('there', 4);
  const { marker } = await rename('here', 4);
  expect((await read('there', 4, `?gqlbox-after=${marker}`)).title).toBe('New');
});

test('under mixed traffic a worker calls the object at most twice a second', async () => {
  await idle();
  const [from, startedAt] = [lines.length, Date.now()];
  const client = async (work: () => Promise<unknown>) => {
    while (Date.now() - startedAt < 2000) await work();
  };
  const works = [() => read('there', 3), () => rename('there', 5)];
  await Promise.all([...works, ...works, ...works].map(client));
  await idle();
  const calls = lines.slice(from).reduce((sum, { objectCalls }) => sum + objectCalls, 0);
  expect(calls).toBeGreaterThan(0);
  expect(calls).toBeLessThanOrEqual(Math.ceil((Date.now() - startedAt) / 500));
});

test('the log outlasts a restart, and entries outlast turning the object off and on', async () => {
  await fill('there', 6, 7, 8, 9);
  await rename('here', 6);
  await deploy(true);
  expect(await read('there', 6)).toEqual({ title: 'New', isHit: false });
  for (const [id, isBound] of [
    [7, false],
    [8, true],
  ] as const) {
    await rename('there', id);
    await deploy(isBound);
    expect([await read('there', id), (await read('there', 9)).isHit]).toEqual([
      { title: 'New', isHit: false },
      true,
    ]);
  }
});

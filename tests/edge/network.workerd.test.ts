/** The edge on Cloudflare's own network: its headers, cookies, statuses and bindings. */

import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { describe, expect, onTestFinished, test } from 'vitest';
import { visitor } from '../support/cloudflare.js';
import { bundleWorker, PURGE_TOKEN } from '../support/edge.js';
import { edgeRig, HOUR } from './edge-rig.js';

const setUp = edgeRig();
const BOOKS = '{ books { id title } }';
const AUTHOR = '{ author(id: "a1") { id name } }';

describe('a request header', () => {
  test.each(['x-uid', 'x-plan', 'shopper'])('such as %s keeps answers apart', async (name) => {
    const { ask, restart } = await setUp();
    for (const isHit of [false, true]) {
      for (const value of ['1', null, '2']) {
        const answer = await ask(`{ header(name: "${name}") }`, value ? { [name]: value } : {});
        expect(answer).toMatchObject({ isHit, data: { header: value } });
      }
      await restart();
    }
  });

  test('that is noise or in ignoreHeaders does not, and still reaches the origin', async () => {
    const { ask, origin } = await setUp({ ignoreHeaders: ['X-Screen', 'x-log-key'] });
    const headersOf = (text: string) => ({ traceparent: text, 'x-screen': text, 'x-log-key': text });
    await ask(BOOKS, headersOf('a'));
    expect((await ask(BOOKS, headersOf('b'))).isHit).toBe(true);
    expect(origin.requests[0].headers.get('x-screen')).toBe('a');
  });
});

describe("Cloudflare's cookies", () => {
  test('give no visitor entries of their own, and go on to the origin', async () => {
    const { ask, origin } = await setUp();
    await ask(BOOKS, visitor(1));
    const { isHit, headers } = await ask(BOOKS, visitor(2));
    expect([isHit, headers.get('cache-control')]).toEqual([true, expect.stringMatching(/^public/)]);
    expect(origin.requests[0].headers.get('cookie')).toBe(visitor(1).cookie);
  });

  test.each(['session', 'CF_Authorization'])('hide no %s cookie beside them', async (name) => {
    const { ask } = await setUp();
    const user = (login: string, number: number) => ({
      cookie: `${visitor(number).cookie}; ${name}=${login}`,
    });
    await ask(BOOKS, user('ana', 1));
    expect([(await ask(BOOKS, user('ana', 2))).isHit, (await ask(BOOKS, user('ben', 1))).isHit]).toEqual([
      true,
      false,
    ]);
  });

  test('stop no caching when they are set, and are set for nobody else', async () => {
    const { send, ask, origin, edge } = await setUp();
    origin.headers = { 'set-cookie': '__cf_bm=first; Expires=Sat, 01 Jan 2033 00:00:00 GMT; Path=/' };
    const held = origin.hold();
    const leader = send(BOOKS, visitor(1));
    await held.arrived;
    const follower = send(BOOKS, visitor(2));
    await expect.poll(() => edge.active()).toBe(2);
    held.release();
    const answers = [await leader, await follower, await ask(BOOKS, visitor(3))];
    expect(answers.map(({ headers }) => headers.getSetCookie().length)).toEqual([1, 0, 0]);
    expect(origin.requests).toHaveLength(1);
  });

  test("do not excuse the origin's own cookie beside them", async () => {
    const { ask, cached, origin } = await setUp();
    origin.headers = { 'set-cookie': ['__cf_bm=1', 'session=new'] as never };
    await ask(BOOKS);
    expect(await cached([BOOKS])).toEqual([]);
  });
});

describe('CDN-Cache-Control', () => {
  const open = { 'cache-control': `public, max-age=${HOUR}` };
  test.each([
    { 'cdn-cache-control': 'no-store' },
    { 'cdn-cache-control': 'private' },
    { 'cdn-cache-control': 'no-cache' },
    { 'cdn-cache-control': 'max-age=0' },
    { 'cloudflare-cdn-cache-control': 'no-store', 'cdn-cache-control': 'max-age=60' },
  ])('%j keeps an answer out, even with overrideCacheControl', async (headers) => {
    const { ask, cached, origin } = await setUp({ overrideCacheControl: true });
    origin.headers = { ...open, ...headers };
    await ask(BOOKS);
    expect(await cached([BOOKS])).toEqual([]);
  });

  test('gives the edge its lifetime, and leaves browsers theirs', async () => {
    const { ask, cached, origin, edge } = await setUp({ maxAge: undefined });
    origin.headers = { 'cache-control': 'no-store', 'cdn-cache-control': `max-age=${HOUR}` };
    await ask(BOOKS);
    const { isHit, headers } = await ask(BOOKS);
    expect([isHit, headers.get('cache-control')]).toEqual([true, expect.stringContaining('no-store')]);
    expect(headers.get('cache-control')).not.toContain('max-age');
    await edge.advance(HOUR * 1000);
    expect(await cached([BOOKS])).toEqual([]);
  });
});

test('a purge by Cache-Tag, which no Worker sees, purges everything and says why', async () => {
  const { fill, cached, origin, edge } = await setUp();
  origin.headers = { 'cache-tag': 'books' };
  await fill([BOOKS]);
  const response = await edge.purge({ tags: ['books'] });
  expect([response.status, (await response.json()).warning]).toEqual([
    200,
    expect.stringMatching(/Surrogate-Key/),
  ]);
  expect(await cached([BOOKS])).toEqual([]);
});

test('a purge by Surrogate-Key is exact in an isolate that has seen no answer', async () => {
  const { fill, cached, origin, edge, restart } = await setUp();
  await fill([AUTHOR]);
  origin.headers = { 'surrogate-key': 'books' };
  await fill([BOOKS]);
  await restart();
  expect(await (await edge.purge({ tags: ['books'] })).json()).not.toHaveProperty('warning');
  expect(await cached([BOOKS, AUTHOR])).toEqual([AUTHOR]);
});

test('a 522 invalidates, since the mutation may have run, and the next one is still rewritten', async () => {
  const { ask, fill, cached, origin } = await setUp();
  const rename = 'mutation { rename(id: 1, title: "New") { id } }';
  await fill([BOOKS]);
  origin.once(() => undefined);
  expect((await ask(rename)).status).toBe(522);
  expect(await cached([BOOKS])).toEqual([]);
  await ask(rename);
  expect(origin.requests.at(-1).body.query).toContain('__typename');
});

describe('the object', () => {
  test('is waited for once when it hangs, and is used again when it answers', async () => {
    const { send, fill, edge } = await setUp({ withObject: true });
    await fill([BOOKS]);
    await edge.disturb({ holdObject: true });
    await expect.poll(async () => (await send(BOOKS)).isHit).toBe(false);
    for (let count = 0; count < 3; count++) expect((await send(BOOKS)).cache).toBe('gqlbox; fwd=bypass');
    await edge.disturb({});
    await expect.poll(async () => (await send(BOOKS)).isHit).toBe(true);
  });

  test('is placed by locationHint and jurisdiction, though one exists elsewhere, and loses no invalidation', async () => {
    const { fill, cached, edge, restart } = await setUp({ withObject: true });
    await fill([BOOKS, AUTHOR]);
    await edge.purge({ types: ['Book'] });
    const place = { locationHint: 'weur', jurisdiction: 'eu' };
    await restart(place);
    expect(await cached([BOOKS, AUTHOR])).toEqual([AUTHOR]);
    expect(await edge.places()).toEqual([place]);
  });
});

test('an origin by service binding is cached, takes what passes through, and shows its Cache-Tag', async () => {
  const common = { modules: true, compatibilityDate: '2026-12-01' };
  const edge = {
    ...common,
    name: 'edge',
    script: await bundleWorker(`export { default } from './worker-cf/main.js';`),
    kvNamespaces: ['GQLBOX_KV'],
    serviceBindings: { GQLBOX_ORIGIN_SERVICE: 'api' },
    outboundService: () => new Response('Only the binding leads to the origin.', { status: 500 }),
    bindings: {
      GQLBOX_ORIGIN: 'https://api.test/graphql',
      GQLBOX_MAX_AGE: HOUR,
      GQLBOX_PURGE_TOKEN: PURGE_TOKEN,
    },
  };
  const script = `export default {
    fetch: ({ method }) => Response.json({ data: { method } }, { headers: { 'cache-tag': 'methods' } }),
  };`;
  const options = {
    workers: [edge, { ...common, name: 'api', script }],
    cf: false,
    host: '127.0.0.1',
    port: 0,
  };
  const miniflare = new Miniflare(convertV4MiniflareOptions({ ...options, handleStructuredLogs() {} }));
  onTestFinished(() => miniflare.dispose());
  const { origin: url } = await miniflare.ready;
  const status = async () => (await fetch(`${url}/graphql?query={method}`)).headers.get('cache-status');
  const purge = (tag: string) =>
    fetch(`${url}/purge`, {
      method: 'POST',
      headers: { authorization: `Bearer ${PURGE_TOKEN}` },
      body: JSON.stringify({ tags: [tag] }),
    });

  await expect.poll(status).toMatch(/hit/);
  expect(await (await fetch(`${url}/graphql`, { method: 'PUT' })).json()).toEqual({
    data: { method: 'PUT' },
  });
  await purge('others');
  expect(await status()).toMatch(/hit/);
  await purge('methods');
  expect(await status()).toMatch(/fwd=miss/);
});

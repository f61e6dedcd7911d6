/** The `Invalidations` object and its isolates, on a simulated clock. Each location has a KV of its own. */

import { createYoga } from 'graphql-yoga';
import { describe, expect, test } from 'vitest';
import { createCache } from '../../core/index.js';
import { createWorker } from '../../worker-cf/index.js';
import { MAX_ENTITY_TAGS, MAX_OTHER_TAGS } from '../../worker-cf/invalidations/table.js';
import { finish, pass, simulateClock } from '../support/edge-clock.js';
import { invoke, TOKEN } from '../support/edge-node.js';
import { LocalObject, objectError } from '../support/edge-object.js';
import { createShop } from '../support/edge-shop.js';
import { StrictKv } from '../support/kv.js';

simulateClock();

const bookQuery = (id: number) => ({ query: `{ book(id: ${id}) { id title } }` });
const AUTHOR = { query: '{ author(id: "a1") { id name } }' };
const WRITER = { 'cf-connecting-ip': '192.0.2.1' };
const renaming = (id: number, title: string) => ({
  query: `mutation { rename(id: ${id}, title: "${title}") { id } }`,
});

function setUp(size = 3) {
  const shop = createShop(size);
  const yoga = createYoga({ schema: shop.schema, logging: false });
  const object = new LocalObject();
  const origin = { urls: [] as string[], hold: undefined as Promise<void> | undefined };
  async function fetch(request: Request) {
    const { hold } = origin;
    origin.urls.push(request.url);
    const response = await yoga.fetch(request);
    await hold;
    return response;
  }

  function isolate({ kv = new StrictKv(Date.now), isBound = true, ...options }: any = {}) {
    const lines = [];
    const log = (line) => lines.push(line);
    const worker = createWorker({
      origin: 'https://origin.test/graphql',
      maxAge: 3600,
      fetch,
      log,
      ...options,
    });
    const env = () => ({
      GQLBOX_KV: kv.bind(),
      ...(isBound && { GQLBOX_INVALIDATIONS: object.bind(worker) }),
    });
    // Mutations come from another caller than queries do, unless the headers say otherwise.
    const start = (body: object, path = '/graphql', headers = {}) =>
      invoke(worker, env(), path, body, { ...(/mutation/.test(JSON.stringify(body)) && WRITER), ...headers });
    const ask = (body: object, path?: string) => finish(start(body, path));
    return {
      kv,
      lines,
      start,
      ask,
      fetch: (request: Request) => worker.fetch(request, env(), { waitUntil() {} }),
      title: async (id: number, path?: string) => (await ask(bookQuery(id), path)).body.data.book.title,
      purge: (body: object) => finish(start(body, '/purge', { authorization: `Bearer ${TOKEN}` })),
      async fill(...bodies: object[]) {
        for (const body of bodies) await finish((await ask(body)).idle());
        for (const body of bodies) expect((await ask(body)).isHit).toBe(true);
      },
    };
  }
  return { ...shop, object, origin, isolate };
}

test('a mutation holds in another isolate a second after its answer, and spares the rest', async () => {
  const { isolate, object } = setUp();
  const [here, there] = [isolate(), isolate({ now: () => Date.now() + 60_000 })];
  await there.fill(bookQuery(1), bookQuery(2));
  await here.ask(renaming(1, 'New'));
  expect(await there.title(1)).toBe('Book 1');
  object.restart();
  await pass(1000);
  expect(await there.title(1)).toBe('New');
  expect((await there.ask(bookQuery(2))).isHit).toBe(true);
});

test('the lease counts from when the object was asked', async () => {
  const { isolate, object } = setUp();
  const there = isolate();
  await there.fill(bookQuery(1));
  await pass(2000);
  object.latency = 300;
  await there.ask(bookQuery(1));
  object.fails = () => objectError();
  await pass(object.calls.at(-1).at + 1000 - Date.now());
  expect((await there.ask(bookQuery(1))).isHit).toBe(false);
});

test('a query does not join a fetch that began before an invalidation', async () => {
  const { isolate, origin } = setUp();
  const [here, there] = [isolate(), isolate()];
  const { promise, resolve } = Promise.withResolvers<void>();
  origin.hold = promise;
  const slow = there.start(bookQuery(1));
  await pass(100);
  origin.hold = undefined;
  await here.ask(renaming(1, 'New'));
  await pass(1000);
  const late = there.start(bookQuery(1));
  await pass(100);
  resolve();
  const titles = (await finish(Promise.all([slow, late]))).map(({ body }) => body.data.book.title);
  expect([...titles, await there.title(1)]).toEqual(['Book 1', 'New', 'New']);
});

describe('the caller of a mutation', () => {
  test('reads its write at once by the marker, which neither reaches the origin nor splits the cache', async () => {
    const { isolate, origin } = setUp();
    const [here, there] = [isolate(), isolate()];
    await there.fill(bookQuery(1), bookQuery(2));
    const marker = (await here.ask(renaming(1, 'New'))).headers.get('gqlbox-sequence');
    expect(await there.title(1)).toBe('Book 1');
    expect(await there.title(1, `/graphql?gqlbox-after=${marker}`)).toBe('New');
    expect((await there.ask(bookQuery(2), `/graphql?gqlbox-after=${marker}`)).isHit).toBe(true);
    expect(new Set(origin.urls)).toEqual(new Set(['https://origin.test/graphql']));
  });

  test('gets nothing from before it in another isolate, while the others keep what it did not return', async () => {
    const { isolate } = setUp();
    const [here, there] = [isolate(), isolate()];
    await there.fill(AUTHOR);
    await here.ask(renaming(1, 'New'));
    await pass(1000);
    expect((await there.ask(AUTHOR)).isHit).toBe(true);
    expect((await finish(there.start(AUTHOR, '/graphql', WRITER))).isHit).toBe(false);
  });

  test('reads its write on KV alone too, for as long as KV may lag', async () => {
    const { isolate } = setUp();
    const [here, there] = [isolate({ isBound: false }), isolate({ isBound: false })];
    const cache = createCache({
      fetch: async (request) => (/mutation/.test(await request.clone().text()) ? here : there).fetch(request),
    });
    const send = async (body: object) => {
      const init = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      };
      return (await (await finish(cache.handle(new Request('https://edge.test/graphql', init)))).json()).data;
    };
    for (const body of [bookQuery(1), bookQuery(1), renaming(1, 'New')]) await send(body);
    await pass(69_000);
    expect(await there.title(1)).toBe('Book 1');
    expect((await send(bookQuery(1))).book.title).toBe('New');
  });

  test.each(['1e99', 'Infinity', 'text', '-1'])('gets a hit in spite of the marker %s', async (marker) => {
    const here = setUp().isolate();
    await here.fill(bookQuery(1));
    expect((await here.ask(bookQuery(1), `/graphql?gqlbox-after=${marker}`)).isHit).toBe(true);
  });

  test('has the marker sent back by the cache in front, past its interceptors and not for long', async () => {
    const { isolate } = setUp();
    const [here, there] = [isolate(), isolate()];
    const [sent, intercepted] = [[], new Set()];
    const cache = createCache({
      interceptors: [(request, next) => intercepted.add(request.url) && next(request)],
      async fetch(request) {
        sent.push(new URL(request.url).search);
        return (/mutation/.test(await request.clone().text()) ? here : there).fetch(request);
      },
    });
    const url = 'https://edge.test/graphql?a=%20b';
    const send = async (body: object) => {
      const headers = { 'content-type': 'application/json' };
      const request = new Request(url, { method: 'POST', headers, body: JSON.stringify(body) });
      return (await (await finish(cache.handle(request))).json()).data;
    };
    // The second is in the form that the cache keeps to, once it knows the types.
    for (const body of [bookQuery(1), bookQuery(1), renaming(1, 'New')]) await send(body);
    expect((await send(bookQuery(1))).book.title).toBe('New');
    expect(sent.at(-1)).toMatch(/^\?a=%20b&gqlbox-after=\d+$/);
    await pass(2000);
    await send(bookQuery(1));
    expect([sent.at(-1), ...intercepted]).toEqual(['?a=%20b', url]);
  });
});

test('at 50 mutations and 50 queries a second, an isolate calls twice a second, and loses nothing', async () => {
  const { isolate, object } = setUp(100);
  const [here, there] = [isolate(), isolate()];
  const ids = Array.from({ length: 100 }, (_, index) => index + 1);
  await there.fill(...ids.map(bookQuery));
  const waits: number[] = [];
  const answers = [];
  for (const id of ids) {
    const startedAt = Date.now();
    const mutation = here.start(renaming(id, 'New')).finally(() => waits.push(Date.now() - startedAt));
    answers.push(mutation, here.start(AUTHOR, '/graphql?gqlbox-after=1e99'));
    await pass(20);
  }
  const ended = await finish(Promise.all(answers));
  await pass(1000);
  for (const id of ids) expect(await there.title(id)).toBe('New');
  expect(Math.max(...waits)).toBeLessThan(550);
  expect(object.peakRate).toBe(2);

  await finish(Promise.all(ended.map(({ idle }) => idle())));
  expect(here.lines.filter(({ faults }) => faults)).toEqual([]);
  expect(here.kv.counts.throttled).toBeLessThan(20);
});

test('requests that cannot be read all invalidate, and a stream of them is not held up for that', async () => {
  const { isolate } = setUp();
  const [here, there] = [isolate({ fetch: async () => Response.json({ data: { done: true } }) }), isolate()];
  await here.ask({ documentId: 'x' });
  await there.fill(AUTHOR);
  const startedAt = Date.now();
  for (let count = 0; count < 5; count++) await here.ask({ documentId: 'x' });
  expect(Date.now() - startedAt).toBeLessThan(500);
  await pass(1500);
  expect((await there.ask(AUTHOR)).isHit).toBe(false);
});

describe('the log is bounded', () => {
  const appendMany = async (object: LocalObject, tagOf: (n: number) => string) => {
    for (let call = 0; call < 12; call++) {
      const tags = Array.from({ length: 1000 }, (_, n) => tagOf(call * 1000 + n));
      const body = JSON.stringify({ since: 0, tags });
      await object.bind(call).get().fetch('https://invalidations.invalid/1', { method: 'POST', body });
    }
  };

  test.each([
    ['entities, and other types stay cached', (n) => `entity Book x${n}`, true],
    ['types', (n) => `type T${n}`, false],
  ])('after 12,000 more %s', async (_, tagOf, isSpared) => {
    const { isolate, object } = setUp();
    const [here, behind, restarted] = [
      isolate({ invalidation: { mutations: { rename: {} } } }),
      isolate(),
      isolate(),
    ];
    for (const one of [behind, restarted]) await one.fill(bookQuery(1), AUTHOR);
    await here.ask(renaming(1, 'New'));
    await appendMany(object, tagOf);
    object.restart();
    await pass(1000);
    for (const one of [behind, isolate({ kv: restarted.kv })]) {
      await pass(60_000);
      expect([await one.title(1), (await one.ask(AUTHOR)).isHit]).toEqual(['New', isSpared]);
    }
    expect(object.rows).toBeLessThanOrEqual(MAX_ENTITY_TAGS + MAX_OTHER_TAGS);
    expect(Math.max(...object.calls.map(({ replyBytes }) => replyBytes))).toBeLessThan(200_000);
  });

  test('whatever the length of an id', async () => {
    const { isolate, object, books } = setUp();
    const [here, there] = [isolate(), isolate()];
    const list = { query: '{ books { id title } }' };
    books[0].id = 'x'.repeat(50_000);
    await there.fill(list);
    await here.purge({ entities: [{ __typename: 'Book', id: books[0].id }] });
    await pass(1000);
    expect((await there.ask(list)).isHit).toBe(false);
    expect(object.calls.at(-1).replyBytes).toBeLessThan(500);
  });
});

describe('when the object fails', () => {
  test.each([
    ['throws', (object) => Object.assign(object, { fails: () => objectError() })],
    ['hangs', (object) => Object.assign(object, { latency: 1e6 })],
  ])('and %s, all goes to the origin, and nothing is lost', async (_, breakIt) => {
    const { isolate, object } = setUp();
    const [here, there] = [isolate(), isolate()];
    await there.fill(bookQuery(1), bookQuery(2));
    breakIt(object);
    expect((await here.ask(renaming(1, 'New'))).body).toEqual({ data: { rename: { id: '1' } } });
    await pass(1000);
    const { headers, idle } = await there.ask(bookQuery(2));
    expect(headers.get('cache-status')).toBe('gqlbox; fwd=bypass');
    await finish(idle());
    expect(there.lines.at(-1)).toMatchObject({
      level: 'error',
      reason: expect.stringMatching(/Invalidations/),
    });
    expect((await here.purge({ types: ['Author'] })).status).toBe(503);

    Object.assign(object, { fails: () => undefined, latency: 0 });
    await pass(4000);
    expect([await there.title(1), (await there.ask(bookQuery(2))).isHit]).toEqual(['New', true]);
    expect(here.lines.find(({ kind }) => kind === 'mutation').faults[0]).toMatch(/keeps 6 tags/);
    expect(object.peakRate).toBeLessThanOrEqual(2);
  });

  test('to answer, only the first query waits for it, and no mutation after that', async () => {
    const { isolate, object } = setUp();
    const here = isolate();
    await here.fill(bookQuery(1));
    object.latency = 1e6;
    const waited = [];
    for (const body of [...Array(11).fill(bookQuery(1)), renaming(2, 'New')]) {
      await pass(1000);
      const startedAt = Date.now();
      await here.ask(body);
      waited.push(Date.now() - startedAt > 100);
    }
    expect(waited).toEqual([true, ...Array(11).fill(false)]);
    object.latency = 0;
    await pass(5000);
    expect((await here.ask(bookQuery(1))).isHit).toBe(true);
  });

  test('for longer than the isolate that took a mutation lives, KV has kept it', async () => {
    const { isolate, object } = setUp();
    const there = isolate();
    await there.fill(bookQuery(1), bookQuery(2));
    object.fails = () => objectError();
    await finish((await isolate({ kv: there.kv }).ask(renaming(1, 'New'))).idle());
    await pass(45_000);
    object.fails = () => undefined;
    expect([await there.title(1), (await there.ask(bookQuery(2))).isHit]).toEqual(['New', true]);
  });

  test('to write, it does not confirm, and takes the tags once it can', async () => {
    const { isolate, object } = setUp();
    const [here, there] = [isolate(), isolate()];
    await there.fill(bookQuery(1));
    object.isDiskFull = true;
    expect((await here.ask(renaming(1, 'New'))).headers.has('gqlbox-sequence')).toBe(false);
    object.isDiskFull = false;
    await pass(2100);
    expect(await there.title(1)).toBe('New');
  });

  test.each([
    [{ retryable: true }, 2, true],
    [{ overloaded: true }, 1, false],
    [{ retryable: true, overloaded: true }, 1, false],
  ])('once with %j, a mutation makes %i calls', async (flags, count, isConfirmed) => {
    const { isolate, object } = setUp();
    const [here, there] = [isolate(), isolate()];
    await there.fill(bookQuery(1));
    object.calls.length = 0;
    object.fails = () => (object.calls.length === 1 ? objectError(flags) : undefined);
    const { headers, idle } = await here.ask(renaming(1, 'New'));
    await finish(idle());
    await pass(10_000);
    expect([object.calls.length, headers.has('gqlbox-sequence')]).toEqual([count, isConfirmed]);
    await here.ask(AUTHOR);
    expect(await there.title(1)).toBe('New');
  });
});

test('entries survive turning the object on and off, and invalidated ones stay away', async () => {
  const { isolate } = setUp(5);
  const kv = new StrictKv(Date.now);
  const queries = [1, 2, 3, 4, 5].map(bookQuery);
  await isolate({ kv, isBound: false }).fill(...queries);
  for (const [index, isBound] of [false, true, false, true].entries()) {
    await finish((await isolate({ kv, isBound }).ask(renaming(index + 1, 'New'))).idle());
    await pass(60_000);
    const next = isolate({ kv, isBound: !isBound });
    const only = { 'graphql-fetch-policy': 'cache-only' };
    const answers = await finish(Promise.all(queries.map((query) => next.start(query, '/graphql', only))));
    expect(answers.map(({ isHit }) => isHit)).toEqual(queries.map((_, other) => other > index));
  }
});

test('an entry from before the object was bound is invalidated within the second too', async () => {
  const { isolate } = setUp();
  const before = isolate({ isBound: false });
  await before.fill(bookQuery(1));
  await pass(60_000);
  const there = isolate({ kv: before.kv });
  expect((await there.ask(bookQuery(1))).isHit).toBe(true);
  await isolate().ask(renaming(1, 'New'));
  await pass(1000);
  expect(await there.title(1)).toBe('New');
});

describe("KV's timeout", () => {
  /** As the runtime does, it lets six calls through at a time. */
  function slowKv(ms: number) {
    const lanes = Array.from({ length: 6 }, () => 0);
    const put = () => {
      const lane = lanes.indexOf(Math.min(...lanes));
      lanes[lane] = Math.max(lanes[lane], Date.now()) + ms;
      return new Promise((resolve) => setTimeout(resolve, lanes[lane] - Date.now()));
    };
    return { bind: () => ({ put }) };
  }
  const entities = Array.from({ length: 100 }, (_, id) => ({ __typename: 'Book', id }));

  test('does not count the wait for a connection', async () => {
    const here = setUp().isolate({ kv: slowKv(400), isBound: false });
    await finish((await here.purge({ entities })).idle());
    expect(here.lines).toMatchObject([{ status: 200, kv: { writes: 102 } }]);
  });

  test('ends the calls that wait behind one that hangs', async () => {
    const startedAt = Date.now();
    const here = setUp().isolate({ kv: slowKv(1e6), isBound: false });
    expect((await here.purge({ entities })).status).toBe(503);
    expect(Date.now() - startedAt).toBeLessThan(20_000);
  });
});

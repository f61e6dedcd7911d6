import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import type { AddressInfo } from 'node:net';
import { auditServer } from 'graphql-http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { createCache } from '../../core/index.js';
import { LIMITS } from '../../core/support/limits.js';
import { edgeRig, HOUR } from './edge-rig.js';

const setUp = edgeRig();
const BOOKS = '{ books { id title } }';
const SITE = 'https://app.example';
const JSON_BODY = { 'content-type': 'application/json' };
const ASK_AGAIN = ', no-cache, gqlbox-reuse';
const maxAgeOf = (headers: Headers) => Number(/max-age=(\d+)/.exec(headers.get('cache-control'))[1]);

describe('two levels', () => {
  test("Age counts from the origin's answer, and the max age stays", async () => {
    const { ask, edge, origin } = await setUp({ maxAge: undefined });
    origin.headers = {
      'cache-control': `max-age=${HOUR}`,
      age: '600',
      'cache-status': 'cdn; hit',
    };
    expect((await ask(BOOKS)).cache).toBe('cdn; hit, gqlbox; fwd=miss; stored');
    await edge.advance(1200_000);
    const { headers, isHit } = await ask(BOOKS);
    expect([isHit, maxAgeOf(headers)]).toEqual([true, HOUR]);
    expect(Number(headers.get('age'))).toBeGreaterThanOrEqual(1800);
    expect(headers.get('vary')).toMatch(/authorization, cookie/);
    await edge.advance(1800_000);
    expect((await ask(BOOKS)).isHit).toBe(false);
  });

  test.each([`public, max-age=5, s-maxage=${HOUR}`, `public, s-maxage=${HOUR}`])(
    '%s gives browsers no more than the origin did',
    async (control) => {
      const { ask, edge, origin, restart } = await setUp({ maxAge: undefined });
      origin.headers = { 'cache-control': control };
      expect((await ask(BOOKS)).headers.get('cache-control')).toBe(control + ASK_AGAIN);
      await edge.advance(600_000);
      await restart();
      const { isHit, headers } = await ask(BOOKS);
      expect([isHit, headers.get('cache-control')]).toEqual([true, control + ASK_AGAIN]);
    },
  );

  test.each([
    'must-revalidate, no-transform',
    'proxy-revalidate',
    'stale-while-revalidate=5, stale-if-error=9',
  ])('%s goes on', async (directives) => {
    const { ask, origin, restart } = await setUp();
    origin.headers = { 'cache-control': `max-age=${HOUR}, ${directives}` };
    for (const isHit of [false, true]) {
      const answer = await ask(BOOKS);
      expect(answer.isHit).toBe(isHit);
      expect(answer.headers.get('cache-control').split(', ')).toEqual(
        expect.arrayContaining(directives.split(', ')),
      );
      await restart();
    }
  });

  test('a GET must be asked again, and its ETag makes that a 304 until the answer changes', async () => {
    const { ask, edge, origin } = await setUp();
    const get = (headers = {}) => fetch(`${edge.endpoint}?query=${encodeURIComponent(BOOKS)}`, { headers });
    const first = await get();
    expect(first.headers.get('cache-control')).toBe(`public, max-age=${HOUR}${ASK_AGAIN}`);
    const conditional = { 'if-none-match': first.headers.get('etag') };
    const same = await get(conditional);
    expect([same.status, await same.text(), maxAgeOf(same.headers)]).toEqual([304, '', HOUR]);
    await ask('mutation { rename(id: 1, title: "New") { id } }');
    const changed = await get(conditional);
    expect((await changed.json()).data.books[0].title).toBe('New');
    expect(changed.headers.get('etag')).not.toBe(first.headers.get('etag'));
    expect(origin.requests.filter(({ headers }) => headers.has('if-none-match'))).toEqual([]);
  });

  test.each([false, true])(
    'a cache in front with strictCacheControl %s still learns the lifetime',
    async (strictCacheControl) => {
      const { edge } = await setUp();
      let offset = 0;
      const front = createCache({
        strictCacheControl,
        defaultFetchPolicy: 'cache-first',
        now: () => Date.now() + offset,
      });
      const statusAfter = async (seconds: number) => {
        offset = seconds * 1000;
        const response = await front.handle(
          new Request(`${edge.endpoint}?query=${encodeURIComponent(BOOKS)}`),
        );
        await Promise.all([response.text(), front.idle()]);
        return response.headers.get('cache-status');
      };
      await statusAfter(0);
      expect(await statusAfter(HOUR / 2)).toMatch(/^gqlbox; hit[^,]*$/);
      expect(await statusAfter(HOUR + 60)).toMatch(/, gqlbox; fwd=stale/);
    },
  );

  test("allowBypass obeys `cache: 'reload'`, and not the `no-cache` that only skips the browser's cache", async () => {
    const { edge, fill } = await setUp({ allowBypass: true });
    await fill([BOOKS]);
    const statusOf = async (cache: RequestCache) =>
      (await fetch(`${edge.endpoint}?query=${encodeURIComponent(BOOKS)}`, { cache })).headers.get(
        'cache-status',
      );
    expect([await statusOf('no-cache'), await statusOf('reload')]).toEqual([
      expect.stringMatching(/hit/),
      expect.stringMatching(/fwd=/),
    ]);
  });

  test("the browser's max age is capped apart from the edge's", async () => {
    const { ask, edge, origin } = await setUp({ browserMaxAge: 5, rootFields: ['books'] });
    origin.headers = { 'cache-control': `public, max-age=${HOUR}` };
    for (const query of [BOOKS, BOOKS, '{ me { id } }']) {
      const { headers } = await ask(query);
      expect(maxAgeOf(headers) - Number(headers.get('age'))).toBe(5);
      await edge.advance(600_000);
    }
    expect((await ask(BOOKS)).isHit).toBe(true);
  });

  test("a browser's cache in front gets right answers, and keeps them no longer than the edge would", async () => {
    const { edge, origin, ask } = await setUp();
    let offset = 0;
    const browser = createCache({ defaultFetchPolicy: 'cache-first', now: () => Date.now() + offset });
    const load = async (cache, query: string) => {
      const init = { method: 'POST', headers: JSON_BODY, body: JSON.stringify({ query }) };
      const response = await cache.handle(new Request(edge.endpoint, init));
      const answer = { status: response.headers.get('cache-status'), text: await response.text() };
      await Promise.all([cache.idle(), edge.idle()]);
      return answer;
    };
    const query = '{ node(id: 1) { ... on Node { id } ... on Book { author { name } } } }';
    const text = '{"data":{"node":{"id":"1","author":{"name":"Shelley"}}}}';
    const miss = 'gqlbox; fwd=miss; stored';
    expect(await load(createCache({ defaultFetchPolicy: 'cache-first' }), query)).toEqual({
      text,
      status: `${miss}, ${miss}`,
    });
    expect(origin.requests[0].body.query).toMatch(/_g0_.*_g1_|_g1_.*_g0_/);
    expect(await ask(query)).toMatchObject({ text, isHit: true });

    await edge.advance(0.75 * HOUR * 1000);
    expect(await load(browser, query)).toEqual({
      text,
      status: expect.stringMatching(/^gqlbox; hit.*, gqlbox; fwd=miss/),
    });
    expect(await load(browser, query)).toEqual({ text, status: expect.stringMatching(/^gqlbox; hit[^,]*$/) });
    offset += 0.5 * HOUR * 1000;
    expect((await load(browser, query)).status).toMatch(/, gqlbox; fwd=stale/);
  });
});

describe('CORS', () => {
  const preflight = (url: string, origin: string) =>
    fetch(url, {
      method: 'OPTIONS',
      headers: {
        origin,
        'access-control-request-method': 'POST',
        'access-control-request-headers': 'content-type',
      },
    });

  test('as configured, on preflights, misses and hits', async () => {
    const { ask, edge, origin } = await setUp({ cors: { origins: [SITE], credentials: true } });
    origin.headers = { 'access-control-allow-origin': '*' };
    const allowed = await preflight(edge.endpoint, SITE);
    expect([allowed.status, allowed.headers.get('access-control-allow-headers')]).toEqual([
      204,
      'content-type',
    ]);
    const other = { origin: 'https://other.example' };
    for (const { headers } of [await ask(BOOKS, other), await preflight(edge.endpoint, other.origin)])
      expect(headers.has('access-control-allow-origin')).toBe(false);
    for (const { headers } of [
      allowed,
      await ask(BOOKS, { origin: SITE }),
      await ask('{ me { id } }', { origin: SITE }),
    ]) {
      expect(headers.get('access-control-allow-origin')).toBe(SITE);
      expect(headers.get('access-control-allow-credentials')).toBe('true');
      expect(headers.get('vary')).toMatch(/origin/);
    }
    expect(origin.preflights).toEqual([]);
  });

  test('as the origin has it, when it is not configured', async () => {
    const { ask, edge, restart } = await setUp(
      {},
      { yoga: { cors: { origin: [SITE, 'https://two.example'] } } },
    );
    expect((await preflight(edge.endpoint, SITE)).headers.get('access-control-allow-origin')).toBe(SITE);
    await ask(BOOKS);
    for (const isHit of [false, true]) {
      for (const origin of [SITE, 'https://two.example']) {
        const answer = await ask(BOOKS, { origin });
        expect([answer.isHit, answer.headers.get('access-control-allow-origin')]).toEqual([isHit, origin]);
        expect(answer.headers.get('access-control-expose-headers')).toMatch(/age, cache-status/);
      }
      await restart();
    }
  });

  test("when it is not configured, a site may read the worker's own errors, and no data that the origin keeps from it", async () => {
    const { ask, origin } = await setUp(
      { isLocal: true, askForDocuments: true },
      { yoga: { batching: true } },
    );
    const site = { origin: SITE };
    const unknown = { extensions: { persistedQuery: { version: 1, sha256Hash: 'a'.repeat(64) } } };
    const data = [
      await ask(BOOKS, site),
      await ask(BOOKS, site),
      await ask([{ query: BOOKS }, unknown], site),
    ];
    expect(data.map(({ headers }) => headers.has('access-control-allow-origin'))).toEqual([
      false,
      false,
      false,
    ]);
    origin.down = true;
    const errors = [
      await ask(unknown, site),
      await ask([unknown, unknown], site),
      await ask(BOOKS + ' '.repeat(LIMITS.characters), site),
      await ask('{ me { id } }', site),
      await ask('{ me { id } }', { ...site, 'graphql-fetch-policy': 'cache-only' }),
    ];
    expect(errors.map(({ status }) => status)).toEqual([200, 200, 413, 502, 504]);
    for (const { headers } of errors)
      expect(Object.fromEntries(headers)).toMatchObject({
        'access-control-allow-origin': SITE,
        'access-control-allow-credentials': 'true',
      });
  });
});

describe('what is not cached passes through', () => {
  test('the graphql-http audit gives the same results as at the origin, cold and warm', async () => {
    const { edge, origin } = await setUp();
    const audit = async (url: string) =>
      (await auditServer({ url })).map(({ name, status }) => [name, status]);
    const expected = await audit(origin.endpoint);
    expect(expected.length).toBeGreaterThan(50);
    expect(await audit(edge.endpoint)).toEqual(expected);
    expect(await audit(edge.endpoint)).toEqual(expected);
  });

  test.each(['text/event-stream', 'multipart/mixed;subscriptionSpec=1.0'])(
    '%s, event by event',
    async (accept) => {
      const { edge, origin } = await setUp();
      const { readable, writable } = new TransformStream();
      const writer = writable.getWriter();
      origin.once(() => new Response(readable, { headers: { 'content-type': accept } }));
      const body = JSON.stringify({ query: 'subscription { count }' });
      writer.write(Buffer.from('first\n\n'));
      const response = await fetch(edge.endpoint, {
        method: 'POST',
        headers: { ...JSON_BODY, accept },
        body,
      });
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      expect((await reader.read()).value).toBe('first\n\n');
      writer.write(Buffer.from('second\n\n'));
      expect((await reader.read()).value).toBe('second\n\n');
      await writer.close();
      expect(origin.requests[0].body).toEqual(JSON.parse(body));
    },
  );

  test('a WebSocket, with its protocol and cookies', async () => {
    const server = createServer();
    new WebSocketServer({ server }).on('connection', (socket, { headers }) =>
      socket.on('message', (message) => socket.send(`${message} ${headers.cookie}`)),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}/graphql`;
    const { edge } = await setUp({ origin, identityCookies: ['session'], cors: { origins: '*' } });
    const socket = new WebSocket(edge.endpoint, 'graphql-transport-ws', { headers: { cookie: 'a=1' } });
    await once(socket, 'open');
    socket.send('ping');
    expect([String((await once(socket, 'message'))[0]), socket.protocol]).toEqual([
      'ping a=1',
      'graphql-transport-ws',
    ]);
    socket.terminate();
  });

  test('everything, when caching is off', async () => {
    const { ask, origin, fill, restart } = await setUp();
    await fill([BOOKS]);
    await restart({ enabled: false });
    expect(await ask(BOOKS)).toMatchObject({ status: 200, cache: 'gqlbox; fwd=bypass', calls: [] });
    expect(origin.requests.at(-1).body.query).toBe(BOOKS);
  });
});

describe('limits', () => {
  const repeat = (count: number, make: (n: number) => string) =>
    Array.from({ length: count }, (_, n) => make(n)).join(' ');
  const doubling = repeat(
    40,
    (n) => `fragment F${n} on Book { a: root { book(id: 1) { ...F${n + 1} } } ...F${n + 1} }`,
  );

  test.each([
    ['bytes', { query: BOOKS, variables: { padding: 'x'.repeat(LIMITS.bytes) } }],
    ['characters', `${BOOKS}${' '.repeat(LIMITS.characters)}`],
    ['depth', `${'{ a '.repeat(LIMITS.depth + 1)}${'}'.repeat(LIMITS.depth + 1)}`],
    ['depth', `${'{ a '.repeat(50_000)}${'}'.repeat(50_000)}`],
    ['fields', `{ book(id: 1) { ...F0 } } ${doubling} fragment F40 on Book { id }`],
    ['aliases', `{ ${repeat(LIMITS.aliases + 1, (n) => `a${n}: __typename`)} }`],
    ['operations', Array.from({ length: LIMITS.operations + 1 }, () => ({ query: BOOKS }))],
  ])('past the limit on %s, a request is refused without KV or the origin', async (limit, body) => {
    const { ask, origin } = await setUp();
    expect(await ask(body)).toMatchObject({
      status: 413,
      errors: [{ message: expect.stringContaining(`limit on ${limit}`), extensions: { code: 'OVER_LIMIT' } }],
      calls: [],
    });
    expect(origin.requests).toEqual([]);
  });

  test('a body without a length is refused before it ends', async () => {
    const { edge } = await setUp();
    const request = httpRequest(edge.endpoint, { method: 'POST', headers: JSON_BODY });
    request.on('error', () => {}).write(' '.repeat(LIMITS.bytes + 100_000));
    const [response] = await once(request, 'response');
    request.destroy();
    expect(response.statusCode).toBe(413);
  });

  test("the longest batch stays within KV's operations", async () => {
    const { ask, edge } = await setUp({}, { size: 1, yoga: { batching: { limit: LIMITS.operations } } });
    const batch = Array.from({ length: LIMITS.operations - 1 }, (_, n) => ({
      query: `{ ${repeat(8, (field) => `a${field}: header(name: "h${n}-${field}")`)} }`,
    }));
    await edge.advance(200);
    const { text, calls, log } = await ask([...batch, { query: 'mutation { like(id: 1) { book { id } } }' }]);
    expect(JSON.parse(text)).toHaveLength(LIMITS.operations);
    expect(calls.length).toBeLessThanOrEqual(1000);
    expect(log.faults?.filter((fault) => fault.startsWith('invalidate')) ?? []).toEqual([]);
  });
});

test('each request leaves one log line, with no credentials or variables', async () => {
  const { ask, origin } = await setUp({ isLocal: true });
  const body = {
    query: 'query One($id: ID!) { book(id: $id) { id } }',
    variables: { id: 'hidden-variable' },
  };
  const headers = { authorization: 'hidden-token', cookie: 'session=hidden' };
  const lines = [(await ask(body, headers)).logs, (await ask(body, headers)).logs];
  origin.down = true;
  lines.push((await ask(body)).logs);
  const common = { method: 'POST', route: 'graphql', kind: 'query', operation: 'One' };
  expect(lines).toMatchObject([
    [
      {
        ...common,
        level: 'info',
        status: 200,
        cache: 'gqlbox; fwd=miss; stored',
        kv: { reads: 2, writes: 1 },
      },
    ],
    [
      {
        ...common,
        level: 'info',
        status: 200,
        cache: expect.stringMatching(/hit/),
        kv: { reads: 0, writes: 0 },
      },
    ],
    [{ ...common, level: 'error', status: 502 }],
  ]);
  expect(JSON.stringify(lines)).not.toContain('hidden');
});

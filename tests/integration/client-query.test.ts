import { createClient, dataOrThrow, errorAt } from 'gqlbox/client';
import { parse } from 'graphql';
import { HttpResponse } from 'msw';
import { describe, expect, test } from 'vitest';
import { setUp, TASKS, titles, url } from './client-support.js';

describe('fetch policies', () => {
  test.each([
    ['cache-first', 'abcdef', 'cache', 'abcdef'],
    ['cache-only', 'abcdef', 'cache', 'abcdef'],
    ['cache-and-network', 'abcdef', 'cache', 'Xbcdef'],
    ['network-first', 'Xbcdef', 'network', 'Xbcdef'],
    ['network-only', 'Xbcdef', 'network', 'Xbcdef'],
    ['no-cache', 'Xbcdef', 'network', 'abcdef'],
  ] as const)('%s answers %s from the %s and leaves %s', async (fetchPolicy, answer, source, left) => {
    const { client, backend, cache } = setUp();
    await client.query(TASKS);
    backend.tasks[0].title = 'X';
    const result = await client.query(TASKS, { fetchPolicy });
    expect([titles(result), result.source, result.isLast]).toEqual([answer, source, true]);
    await cache.idle();
    expect(titles(await client.query(TASKS, { fetchPolicy: 'cache-only' }))).toBe(left);
  });

  test("the client's policy is the default for queries, and does not hold back a mutation", async () => {
    const { client, rename } = setUp({}, { fetchPolicy: 'cache-only' });
    expect((await client.query(TASKS, { fetchPolicy: undefined })).exception).toMatchObject({
      code: 'CACHE_MISS',
      message: expect.stringContaining('tasks'),
    });
    expect((await rename('1', 'X')).data.rename.title).toBe('X');
  });

  test('offline, network-first falls back to expired data, and says so', async () => {
    const { client, origin, advance } = setUp({ maxAge: 10 });
    await client.query(TASKS);
    advance(60);
    origin.offline = true;
    const result = await client.query(TASKS, { fetchPolicy: 'network-first' });
    expect(result).toMatchObject({ source: 'cache', stale: true, suppressed: { code: 'NETWORK' } });
    expect([titles(result), result.exception]).toEqual(['abcdef', undefined]);
  });

  test('maxAge and maxStale on a call decide whether old data answers', async () => {
    const { client, advance } = setUp();
    await client.query(TASKS);
    advance(60);
    const lenient = await client.query(TASKS, { maxAge: 10, maxStale: Number.POSITIVE_INFINITY });
    expect(lenient.source).toBe('cache');
    expect((await client.query(TASKS, { maxAge: 10 })).source).toBe('network');
  });

  test("with no cache, no hint is sent, and an edge's hit is the network", async () => {
    const { origin } = setUp();
    const client = createClient({ url });
    origin.once((result) => HttpResponse.json(result, { headers: { 'cache-status': 'gqlbox; hit' } }));
    expect((await client.query(TASKS, { maxAge: 5 })).source).toBe('network');
    expect([...origin.requests[0].headers.keys()].filter((name) => name.startsWith('graphql'))).toEqual([]);
    expect((await client.query(TASKS, { fetchPolicy: 'cache-only' })).exception.code).toBe('CACHE_MISS');
    expect(origin.requests).toHaveLength(1);
  });

  test("behind a cache, an edge's hit is the network too", async () => {
    const { client, origin } = setUp();
    origin.once((result) => HttpResponse.json(result, { headers: { 'cache-status': 'gqlbox; hit; stale' } }));
    expect(await client.query(TASKS)).toMatchObject({ source: 'network', stale: false });
  });

  test('a parsed document and its text share their data, and operationName picks one of several', async () => {
    const { client } = setUp();
    await client.query(parse('query A { me } query B { tasks { id title } }'), { operationName: 'B' });
    expect((await client.query(TASKS)).source).toBe('cache');
  });
});

describe('errors', () => {
  const json = (body, status, type = 'application/json') =>
    new HttpResponse(JSON.stringify(body), { status, headers: { 'content-type': type } });
  const errors = [{ message: 'No' }];

  test.each([
    ['a plain 403', () => new HttpResponse('No', { status: 403 }), { code: 'HTTP', status: 403 }, undefined],
    ['errors under a 400', () => json({ errors }, 400), { code: 'HTTP', status: 400 }, errors],
    ['a GraphQL 422', () => json({ errors }, 422, 'application/graphql-response+json'), undefined, errors],
    ['a portal page', () => HttpResponse.html('<h1>Log in</h1>'), { code: 'NETWORK' }, undefined],
    ["a portal's 511", () => HttpResponse.html('Log in', { status: 511 }), { code: 'NETWORK' }, undefined],
    ['other JSON', () => json({ ok: true }, 200), { code: 'PARSE' }, undefined],
    ['errors that are no list', () => json({ errors: 'No' }, 200), { code: 'PARSE' }, undefined],
    ['null', () => json(null, 200), { code: 'PARSE' }, undefined],
    ['a lost connection', () => HttpResponse.error(), { code: 'NETWORK' }, undefined],
  ])('%s', async (_, respond, exception, expectedErrors) => {
    const { client, origin } = setUp({ rewrite: false });
    origin.once(respond);
    const result = await client.query(TASKS);
    expect(result.exception && { code: result.exception.code, status: result.exception.status }).toEqual(
      exception,
    );
    expect([result.data, result.errors, result.isLast]).toEqual([undefined, expectedErrors, true]);
    expect(result.error).toBeInstanceOf(Error);
    expect(result.error.code).toBe(exception?.code ?? 'GRAPHQL');
    expect(() => dataOrThrow(result)).toThrow(result.error);
  });

  test('a query, a mutation and a watch have one `error`, which goes when all is well', async () => {
    const { client, origin, watched, rename } = setUp();
    expect((await client.query('{ me broken }')).error).toMatchObject({
      code: 'GRAPHQL',
      message: 'out of order',
      errors: [{ path: ['broken'] }],
    });
    expect((await rename('1', '!')).error).toMatchObject({ code: 'GRAPHQL', message: 'not a title' });
    expect((await watched('{ me broken }')).last().error.code).toBe('GRAPHQL');

    const { handle, last } = await watched(TASKS);
    expect(last().error).toBeUndefined();
    origin.once(() => new HttpResponse(null, { status: 401 }));
    expect((await handle.refetch()).error.code).toBe('HTTP');
    expect(last().error).toBe(last().exception);
    await handle.refetch();
    expect(last().error).toBeUndefined();
  });

  test('errorAt tells a failed field from a true null', async () => {
    const { client } = setUp();
    const result = await client.query('{ me broken }');
    expect([result.data, result.exception]).toEqual([{ me: null, broken: null }, undefined]);
    expect(errorAt(result, ['me'])).toBeUndefined();
    expect(errorAt(result, ['broken']).message).toBe('out of order');
    expect(() => dataOrThrow(result)).toThrow('out of order');
  });

  test('errorAt finds a failure that spread to an ancestor', async () => {
    const { client, backend } = setUp();
    backend.tasks[0].title = null;
    const result = await client.query('{ a: task(id: 1) { id title } b: task(id: 9) { id } }');
    expect(errorAt(result, ['a', 'id']).path).toEqual(['a', 'title']);
    expect(errorAt(result, ['b', 'id'])).toBeUndefined();
  });

  test('a failed fetch carries the miss before it, and on request what the cache has', async () => {
    const { client, origin } = setUp();
    await client.query('{ task(id: 1) { id title } }');
    origin.offline = true;
    const result = await client.query('{ task(id: 1) { id title done } }', { partial: true });
    expect(result).toMatchObject({ exception: { code: 'NETWORK' }, suppressed: { code: 'CACHE_MISS' } });
    expect([result.data, result.partial]).toEqual([undefined, { task: { id: '1', title: 'a' } }]);
  });

  test('an abort ends the call before it is sent, or while it waits', async () => {
    const { client, origin } = setUp();
    expect((await client.query(TASKS, { signal: AbortSignal.abort() })).exception.code).toBe('ABORTED');
    expect(origin.requests).toEqual([]);
    const [answer, controller] = [origin.hold(), new AbortController()];
    const pending = client.query(TASKS, { signal: controller.signal });
    await answer.arrived;
    controller.abort();
    expect((await pending).exception.code).toBe('ABORTED');
  });

  test('variables that are not JSON, and headers that fail, resolve with their cause', async () => {
    const { client, newClient } = setUp();
    expect((await client.query(TASKS, { variables: { big: 1n } })).exception.code).toBe('PARSE');
    const failing = newClient({ headers: () => Promise.reject(new Error('no token')) });
    expect((await failing.query(TASKS)).exception.message).toBe('no token');
  });
});

test("headers add up, and a call can drop one of the client's or all", async () => {
  const { client, origin } = setUp(
    {},
    { fetchPolicy: 'no-cache', headers: async () => ({ 'X-A': '1', 'x-b': '1' }) },
  );
  await client.query(TASKS, { headers: new Headers({ 'x-b': '2', 'x-c': '2' }) });
  await client.query(TASKS, { headers: { 'x-a': null } });
  await client.query(TASKS, { headers: [['x-c', '3']], clientHeaders: false });
  expect(
    origin.requests.map(({ headers }) => ['x-a', 'x-b', 'x-c'].map((name) => headers.get(name))),
  ).toEqual([
    ['1', '2', '2'],
    [null, '1', null],
    [null, null, '3'],
  ]);
});

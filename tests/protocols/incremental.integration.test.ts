/** `@defer` and `@stream`: what is written of a stream, and when. */

import { describe, expect, onTestFinished, test } from 'vitest';
import { createClient, incrementalDelivery } from '../../client/index.js';
import { book, policy, rename, startCore } from '../support/protocols/in-process.js';
import { startServer } from '../support/protocols/server.js';

const MULTIPART = { accept: 'multipart/mixed;deferSpec=20220824, application/json' };
const DEFERRED = book(1, '__typename id title ... @defer { review }');
const EMMA = { __typename: 'Book', id: '1', title: 'Emma' };

const framed = (...parts) =>
  `${parts.map((part) => `\r\n---\r\ncontent-type: application/json\r\n\r\n${typeof part === 'string' ? part : JSON.stringify(part)}`).join('')}\r\n-----\r\n`;
const multipart = (body: string) =>
  new Response(body, { headers: { 'content-type': 'multipart/mixed; boundary="-"' } });

/** While a stream is open the cache is not idle, so this does not wait for that. */
const peek = async (core, query) => (await (await core.request(query, policy('cache-only'))).json()).data;

describe.for(['yoga', 'apollo', 'graphql-js'] as const)('from %s', (kind) => {
  const start = async (options = {}) => startCore(options, await startServer(kind));

  test("the app gets the origin's bytes", async () => {
    const core = await start();
    const release = core.server.hold();
    const init = {
      method: 'POST',
      headers: { ...MULTIPART, 'content-type': 'application/json' },
      body: JSON.stringify({ query: DEFERRED }),
    };
    const responses = [await core.request(DEFERRED, MULTIPART), await fetch(core.server.endpoint, init)];
    release();
    expect(await responses[0].text()).toBe(await responses[1].text());
  });

  test('an open list is not written, but its entities are', async () => {
    const core = await start();
    await core.post(book(1));
    core.server.books[0].title = 'New';
    const release = core.server.hold();
    const response = await core.request(
      '{ shelf @stream(initialCount: 1) { __typename id title } }',
      MULTIPART,
    );
    await expect.poll(() => peek(core, book(1, 'title'))).toEqual({ book: { title: 'New' } });
    expect(await peek(core, '{ shelf { id } }')).toBeUndefined();
    release();
    await response.text();
    expect((await peek(core, '{ shelf { id } }')).shelf).toHaveLength(3);
  });

  test('a fragment that has not come yet does not teach that it does not apply', async () => {
    const core = await start();
    const release = core.server.hold();
    const query = book(1, '__typename title ... on Node @defer { id ... on Book { review } }');
    const response = await core.request(query, MULTIPART);
    await expect.poll(() => peek(core, book(1, 'title'))).toBeDefined();
    expect(await peek(core, query)).toBeUndefined();
    release();
    await response.text();
    expect(await peek(core, query)).toEqual({ book: { ...EMMA, review: 'Review 1' } });
  });

  test('a failed fragment is never served', async () => {
    const core = await start();
    const query = book(1, '__typename id ... @defer { lost }');
    const release = core.server.hold();
    const response = await core.request(query, MULTIPART);
    release();
    expect(await response.text()).toContain('Lost');
    await core.cache.idle();
    expect(await core.cached(query)).toBeUndefined();
  });

  test('a late part does not undo a mutation', async () => {
    const core = await start();
    const release = core.server.hold();
    const response = await core.request(DEFERRED, MULTIPART);
    await core.request(rename('New'));
    release();
    await response.text();
    expect((await core.cached(DEFERRED)).book).toEqual({ ...EMMA, title: 'New', review: 'Review 1' });
  });

  test("a mutation's first part is written before the app hears, and its last makes stale what it names", async () => {
    const core = await start();
    await core.post(book(1));
    const release = core.server.hold();
    const response = await core.request(
      'mutation { rename(id: 1, title: "New") { __typename id title ... @defer { review } } }',
      MULTIPART,
    );
    expect(await peek(core, book(1, 'title'))).toEqual({ book: { title: 'New' } });
    await core.request(rename('Newer'));
    release();
    expect(await response.text()).toContain('Review 1');
    expect(await core.cached(book(1, 'title'))).toEqual({ book: { title: 'Newer' } });
  });

  test('a refresh behind a cached answer is read to its end', async () => {
    const core = await start();
    await core.post(DEFERRED, MULTIPART);
    core.server.books[0].title = 'New';
    core.server.intercept = () =>
      multipart(
        framed(
          { data: { book: EMMA }, hasNext: true },
          { incremental: [{ path: ['book'], data: { review: 'Revised' } }], hasNext: false },
        ),
      );
    await core.post(DEFERRED, { ...MULTIPART, ...policy('cache-and-network') });
    expect((await core.cached(DEFERRED)).book.review).toBe('Revised');
  });

  test('normalize: false keeps the joined answer whole, and a later cut stream does not lose it', async () => {
    const core = await start({ normalize: false });
    await core.post(DEFERRED, MULTIPART);
    core.server.intercept = () => multipart(framed({ data: { book: EMMA }, hasNext: true }));
    await core.post(DEFERRED, { ...MULTIPART, ...policy('network-only') });
    const { cache, json } = await core.post(DEFERRED, MULTIPART);
    expect([cache, json]).toEqual([
      expect.stringContaining('detail=http'),
      { data: { book: { ...EMMA, review: 'Review 1' } } },
    ]);
  });

  test('an app that stops reading ends the request', async () => {
    const core = await start();
    const release = core.server.hold();
    await (await core.request(DEFERRED, MULTIPART)).body.cancel();
    await core.cache.idle();
    release();
    expect(await core.cached(DEFERRED)).toBeUndefined();
  });
});

describe('a list of scalars', () => {
  const query = '{ tags @stream }';
  const first = { data: { tags: ['a'] }, pending: [{ id: '0', path: ['tags'] }], hasNext: true };
  const more = { incremental: [{ id: '0', items: ['b'] }], hasNext: true };
  const end = { completed: [{ id: '0' }], hasNext: false };

  async function cachedAfter(body: string) {
    const core = await startCore();
    core.server.intercept = () => multipart(body);
    expect((await core.post(query, MULTIPART)).text).toBe(body);
    return core.cached(query);
  }

  test('is kept after a clean end', async () => {
    expect(await cachedAfter(framed(first, {}, more, end))).toEqual({ tags: ['a', 'b'] });
  });

  test.for([
    ['ends early', [first, more]],
    [
      'fails',
      [first, { completed: [{ id: '0', errors: [{ message: 'No', path: ['tags', 1] }] }], hasNext: false }],
    ],
    [
      'fails, with paths',
      [
        { data: first.data, hasNext: true },
        { incremental: [{ path: ['tags', 1], items: null }], hasNext: false },
      ],
    ],
    [
      'skips an item',
      [
        { data: first.data, hasNext: true },
        { incremental: [{ path: ['tags', 2], items: ['c'] }], hasNext: false },
      ],
    ],
    ['never completes', [first, { hasNext: false }]],
    ['has a part that is not JSON', [first, '{"incremental":', end]],
    ['names an unknown id', [first, { incremental: [{ id: '9', items: ['b'] }], hasNext: true }, end]],
  ] as const)('is not kept if the stream %s', async ([, parts]) => {
    expect(await cachedAfter(framed(...parts))).toBeUndefined();
  });
});

describe('the client', () => {
  async function start() {
    const core = await startCore();
    return {
      ...core,
      client: createClient({
        url: core.server.endpoint,
        fetchPolicy: 'cache-first',
        cache: core.cache,
        interceptors: [incrementalDelivery()],
      }),
    };
  }

  test('resolves a query with the whole result, and the next at once from the cache', async () => {
    const { client } = await start();
    const data = { book: { ...EMMA, review: 'Review 1' } };
    expect(await client.query(DEFERRED)).toMatchObject({ data, source: 'network', isLast: true });
    expect(await client.query(DEFERRED)).toMatchObject({ data, source: 'cache', isLast: true });
  });

  test('changes to the current format where Apollo Server says that it lacks the legacy one', async () => {
    const { client, server } = await start();
    const message = 'the server does not support the legacy incremental delivery format.';
    server.intercept = (_, { headers }) =>
      headers.get('accept').startsWith('multipart/mixed;deferSpec')
        ? Response.json({ errors: [{ message }] }, { status: 406 })
        : undefined;
    for (const _ of [1, 2])
      expect((await client.query(DEFERRED, { fetchPolicy: 'network-only' })).data.book.review).toBe(
        'Review 1',
      );
    expect(server.requests).toHaveLength(3);
  });

  test('ends a watch on a cut stream with an exception', async () => {
    const { client, server } = await start();
    server.hold();
    const watch = client.watch(DEFERRED, {}, () => {});
    onTestFinished(watch.stop);
    await expect.poll(() => watch.current).toMatchObject({ data: { book: EMMA }, isLast: false });
    server.cut();
    await expect.poll(() => watch.current).toMatchObject({ exception: { code: 'NETWORK' }, isLast: true });
  });

  test.for([
    ['NETWORK', []],
    ['PARSE', ['<html>']],
  ] as const)('reports %s for a stream that does not end well', async ([code, parts]) => {
    const { client, server } = await start();
    server.intercept = () => multipart(framed({ data: { book: EMMA }, hasNext: true }, ...parts));
    const { data, exception } = await client.query(DEFERRED);
    expect([data, exception.code]).toEqual([undefined, code]);
  });
});

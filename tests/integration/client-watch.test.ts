import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { createClient } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { HttpResponse } from 'msw';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bundle } from '../support/bundle.js';
import { FEED, feedTitles, setUp, TASKS, task, titles, url } from './client-support.js';

const PAGED = { policies: { Query: { fields: { feed: { pagination: 'connection' } } } } } as const;
const steps = ({ results }) => results.map((result) => [titles(result), result.source, result.isLast]);

describe('a watch', () => {
  test.each([
    ['cache-first', [['abcdef', 'cache', true]]],
    ['cache-only', [['abcdef', 'cache', true]]],
    [
      'cache-and-network',
      [
        ['abcdef', 'cache', false],
        ['Xbcdef', 'network', true],
      ],
    ],
    ['network-first', [['Xbcdef', 'network', true]]],
    ['network-only', [['Xbcdef', 'network', true]]],
    ['no-cache', [['Xbcdef', 'network', true]]],
  ])('under %s ends its fetch with isLast', async (fetchPolicy, expected) => {
    const { client, backend, watched, rest } = setUp();
    await client.query(TASKS);
    backend.tasks[0].title = 'X';
    const watch = await watched(TASKS, { fetchPolicy });
    await rest();
    expect(steps(watch)).toEqual(expected);
  });

  test("follows another client's mutation, keeping the identity of what did not change", async () => {
    const { watched, newClient, rename, origin } = setUp();
    const { results } = await watched(TASKS, {}, newClient());
    await rename('2', 'X');
    await expect.poll(() => results.map(titles)).toEqual(['abcdef', 'aXcdef']);
    expect(results[1].data.tasks[0]).toBe(results[0].data.tasks[0]);
    expect(origin.requests).toHaveLength(2);
  });

  test('is live where the origin varies by Accept', async () => {
    const { watched, rename, origin } = setUp();
    origin.once((result) => HttpResponse.json(result, { headers: { vary: 'Accept, Content-Type' } }));
    const watch = await watched(TASKS);
    await rename('2', 'X');
    await expect.poll(() => watch.results.map(titles)).toEqual(['abcdef', 'aXcdef']);
    expect(origin.requests).toHaveLength(2);
  });

  test('misses no change that lands during its first fetch', async () => {
    const { watch, origin, rename, rest } = setUp();
    const answer = origin.hold();
    const { results } = watch(TASKS);
    await answer.arrived;
    await rename('1', 'X');
    answer.release();
    await expect.poll(() => titles(results.at(-1))).toBe('Xbcdef');
    await rest();
    expect(results).toHaveLength(1);
  });

  test('is read again only for changes that it shows, and after a gap in the notices', async () => {
    const { cache, newClient, watched, rename, rest } = setUp();
    let [reads, deaf] = [0, false];
    const port = {
      send: (message) => {
        if (message.op === 'read') reads++;
        return cache.port.send(message);
      },
      subscribe: (listener) => cache.port.subscribe((notice) => deaf || listener(notice)),
    };
    const watch = await watched(
      '{ task(id: 1) { id title } }',
      {},
      newClient({ cache: { handle: cache.handle, port } }),
    );
    await rest();
    reads = 0;
    await rename('2', 'Y');
    await rest();
    expect(reads).toBe(0);
    deaf = true;
    await rename('1', 'X');
    deaf = false;
    await rename('2', 'Z');
    await expect.poll(() => watch.last().data.task.title).toBe('X');
  });

  describe('whose answer is shown before it is committed', () => {
    async function opened() {
      const store = memoryStore();
      const slowStore = { ...store };
      const app = setUp({ store: slowStore });
      await app.client.query('{ me }');
      await app.rest();
      const { promise, resolve } = Promise.withResolvers<void>();
      slowStore.commit = (commit) => promise.then(() => store.commit(commit));
      const send = vi.spyOn(app.cache.port, 'send');
      const watch = await app.watched(TASKS);
      const reads = () =>
        send.mock.calls.filter(([call]) => call.op === 'read' && call.query === TASKS).length;
      return { ...app, store, watch, reads, commit: () => Promise.resolve(resolve()).then(app.rest) };
    }

    test('does not read again when it hears of that commit', async () => {
      const { reads, commit } = await opened();
      await commit();
      expect(reads()).toBe(2);
    });

    test('reads again if another writer came first', async () => {
      const { backend, store, watch, commit } = await opened();
      backend.tasks[0].title = 'X';
      const other = createCache({ store, now: () => Date.UTC(2026, 0, 1) });
      await createClient({ url, cache: other }).query('{ task(id: 1) { id title } }', {
        fetchPolicy: 'network-only',
      });
      await other.idle();
      await commit();
      expect(titles(watch.last())).toBe('Xbcdef');
    });
  });

  test('keeps its data beside the exception of a failed refetch, and drops the exception on success', async () => {
    const { watched, origin } = setUp();
    const { handle } = await watched(TASKS);
    origin.once(() => new HttpResponse('No', { status: 401 }));
    const failed = await handle.refetch();
    expect([titles(failed), failed.exception.code, failed.isLast]).toEqual(['abcdef', 'HTTP', true]);
    expect((await handle.refetch()).exception).toBeUndefined();
    expect(handle.current.data).toBe(failed.data);
  });

  test.each(['cache-first', 'network-first'])(
    'under %s flags its data as stale when the automatic refresh fails, until one succeeds',
    async (fetchPolicy) => {
      const { client, origin, watched, rest } = setUp();
      const watch = await watched(TASKS, { fetchPolicy });
      origin.offline = true;
      await client.store.invalidate(task('1'));
      await rest();
      expect([titles(watch.last()), watch.last().stale]).toEqual(['abcdef', true]);

      origin.offline = false;
      await watch.handle.refresh();
      expect(watch.last().stale).toBe(false);
    },
  );

  test('flags the data that it keeps as stale when that was evicted, and cannot be fetched again', async () => {
    const { client, origin, watched, rest } = setUp();
    const watch = await watched(TASKS);
    origin.offline = true;
    await client.store.evict(task('1'));
    await rest();
    expect([titles(watch.last()), watch.last().stale]).toEqual(['abcdef', true]);
  });

  test('with errors in its result is not refetched by its own fetch, but follows a mutation', async () => {
    const { watched, origin, rest, rename } = setUp();
    const watch = await watched('{ broken tasks { id title } }');
    await rest();
    expect([origin.requests.length, watch.results.length, watch.last().errors.length]).toEqual([1, 1, 1]);
    await rename('1', 'X');
    await expect.poll(() => titles(watch.last())).toBe('Xbcdef');
  });

  test('fetches evicted data again, unless its refetchPolicy is cache-only', async () => {
    const { watched, client, backend, origin, rest } = setUp();
    const passive = await watched(TASKS, { refetchPolicy: 'cache-only', reportMisses: true });
    await client.store.evict(task('1'));
    await expect.poll(() => passive.last().exception?.code).toBe('CACHE_MISS');
    await rest();
    expect([titles(passive.last()), origin.requests.length]).toEqual(['abcdef', 1]);

    const active = await watched(TASKS);
    backend.tasks[0].title = 'X';
    await client.store.evict(task('1'));
    await expect.poll(() => active.results.map(titles)).toEqual(['abcdef', 'Xbcdef']);
  });

  test('and another never refetch each other for ever, even if every fetch changes both', async () => {
    const { watch, client, origin, rest } = setUp();
    const options = { refetchPolicy: 'network-only', fetchPolicy: 'network-only' };
    const watches = [watch('{ ticks }', options), watch('{ ticks me }', options)];
    await expect.poll(() => watches.every(({ last }) => last())).toBe(true);
    await rest();
    const before = origin.requests.length;
    await client.store.writeOperation('{ ticks }', { data: { ticks: -1 } });
    await expect.poll(() => watches[0].last().data.ticks).toBeGreaterThan(before);
    await rest();
    expect(origin.requests.length - before).toBeLessThanOrEqual(4);
  });

  test('shows a miss and partial data on request', async () => {
    const { watched, client } = setUp();
    await client.query('{ task(id: 1) { id title } }');
    const { results } = await watched('{ task(id: 1) { id title done } }', { partial: true });
    expect(results).toMatchObject([
      {
        data: undefined,
        partial: { task: { title: 'a' } },
        exception: { code: 'CACHE_MISS' },
        isLast: false,
      },
      { data: { task: { done: false } }, partial: undefined, isLast: true },
    ]);
  });

  test('comes to rest when its credentials differ on every call', async () => {
    let count = 0;
    const { watch, rest, origin } = setUp({}, { headers: () => ({ authorization: `Bearer ${count++}` }) });
    const { last } = watch(TASKS);
    await expect.poll(() => titles(last())).toBe('abcdef');
    await rest();
    expect([titles(last()), origin.requests.length < 5]).toEqual(['abcdef', true]);
  });

  test('shows the parts that an interceptor delivers', async () => {
    const inParts = (request, next, { deliver }) => {
      deliver('{"data":{"tasks":[]}}');
      return next(request);
    };
    const { watched } = setUp({}, { interceptors: [inParts] });
    expect(steps(await watched(TASKS))).toEqual([
      ['', 'network', false],
      ['abcdef', 'network', true],
    ]);
  });
});

describe('a change of user', () => {
  test("takes the old user's data away even if the fetch fails", async () => {
    const { client, newClient, backend, origin, watched } = setUp();
    backend.cookie = 'ana';
    await client.setScope('ana');
    const watch = await watched('{ me }', {}, newClient());
    origin.offline = true;
    await client.setScope('ben');
    await expect
      .poll(watch.last)
      .toMatchObject({ data: undefined, exception: { code: 'NETWORK' }, isLast: true });
  });

  test('discards the answer that was on its way', async () => {
    const { client, backend, origin, watch } = setUp();
    backend.cookie = 'ana';
    await client.setScope('ana');
    const answer = origin.hold();
    const { results } = watch('{ me }');
    await answer.arrived;
    backend.cookie = 'ben';
    await client.setScope('ben');
    answer.release();
    await expect.poll(() => results.map(({ data }) => data?.me)).toEqual(['ben']);
  });

  test('to the same name disturbs nothing', async () => {
    const { client, watched, rest } = setUp();
    await client.setScope('ana');
    const { results } = await watched(TASKS);
    await client.setScope('ana');
    await rest();
    expect(results).toHaveLength(1);
  });

  test('by logout erases the data of every token that has no name, and clears the screen in every tab', async () => {
    const { newClient, origin, watched } = setUp();
    const as = (user) => newClient({ headers: { authorization: user } });
    const watch = await watched('{ me }', {}, as('ana'));
    await as('earlier').query('{ me }');
    origin.offline = true;
    await as('ana').logout();
    expect(await as('ana').store.readOperation('{ me }')).toBeUndefined();
    expect(await as('earlier').store.readOperation('{ me }')).toBeUndefined();
    await expect.poll(() => watch.last().data).toBeUndefined();
  });

  test('reaches watches that have no cache', async () => {
    const { backend, watched } = setUp();
    const client = createClient({ url });
    backend.cookie = 'ana';
    const watch = await watched('{ me }', {}, client);
    backend.cookie = 'ben';
    await client.setScope('ben');
    await expect.poll(() => watch.results.map(({ data }) => data?.me)).toEqual(['ana', undefined, 'ben']);
  });
});

describe.each([
  ['a pagination policy', PAGED, {}],
  ['no policy', {}, {}],
  ['no cache', {}, { cache: undefined }],
])('fetchMore with %s', (_, cacheOptions, clientOptions: object) => {
  test('joins pages in both directions, once each', async () => {
    const { watched } = setUp(cacheOptions, clientOptions);
    const { handle } = await watched(FEED, { variables: { after: '@2' } });
    await Promise.all([1, 2].map(() => handle.fetchMore({ variables: { after: '@4' } })));
    const result = await handle.fetchMore({ variables: { after: undefined, before: '@3' } });
    expect(feedTitles(result)).toBe('abcdef');
    expect(result.data.feed.pageInfo).toEqual({
      startCursor: '@1',
      endCursor: '@6',
      hasNextPage: false,
      hasPreviousPage: false,
    });
  });

  test('keeps the list through failures, and refetch starts it afresh', async () => {
    const { watched, origin } = setUp(cacheOptions, clientOptions);
    const { handle } = await watched(FEED);
    await handle.fetchMore({ variables: { after: '@2' } });
    origin.offline = true;
    const failed = await handle.fetchMore({ variables: { after: '@4' } });
    expect([feedTitles(failed), failed.exception.code]).toEqual(['abcd', 'NETWORK']);
    expect(feedTitles(await handle.refetch())).toBe('abcd');
    origin.offline = false;
    expect(feedTitles(await handle.refetch())).toBe('ab');
  });
});

test.each([{}, PAGED])(
  'a watch never shows a shorter list when an item of a later page is evicted (%#)',
  async (options) => {
    const { watched, client, backend } = setUp(options);
    const { handle, results } = await watched(FEED);
    await handle.fetchMore({ variables: { after: '@2' } });
    backend.tasks[3].title = 'X';
    await client.store.evict(task('4'));
    await expect.poll(() => results.map(feedTitles)).toEqual(['ab', 'abcd', 'abcX']);
  },
);

describe('subscribers', () => {
  test('start a watch, get its current result at once, and put it to rest when they leave', async () => {
    const { client, origin, rest } = setUp();
    const watch = client.watch(TASKS);
    await rest();
    expect(origin.requests).toEqual([]);
    const [early, late] = [vi.fn(), vi.fn()];
    const undo = [watch.subscribe(early)];
    await expect.poll(() => titles(watch.current)).toBe('abcdef');
    undo.push(watch.subscribe(late));
    expect(late.mock.calls).toEqual(early.mock.calls);
    for (const each of undo) each();
    expect(watch.current.data).toBe(early.mock.calls[0][0].data);
    onTestFinished(watch.subscribe(late));
    await expect.poll(() => late.mock.calls.length).toBe(2);
  });

  test('that iterate get each result, until the signal stops the watch', async () => {
    const { client, rename } = setUp();
    const controller = new AbortController();
    const seen = [];
    for await (const result of client.watch(TASKS, { signal: controller.signal })) {
      if (seen.push(titles(result)) === 1) await rename('1', 'X');
      else setTimeout(() => controller.abort());
    }
    expect(seen).toEqual(['abcdef', 'Xbcdef']);
  });

  test('that throw are reported, and hold up nobody', async () => {
    const { client, watched, rename } = setUp();
    const report = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => report.mockRestore());
    const faulty = client.watch(TASKS, {}, () => {
      throw new Error('render failed');
    });
    onTestFinished(faulty.stop);
    const watch = await watched(TASKS);
    await rename('1', 'X');
    await expect.poll(() => [titles(watch.last()), titles(faulty.current)]).toEqual(['Xbcdef', 'Xbcdef']);
    expect(report).toHaveBeenCalledWith(new Error('render failed'));
  });

  test('leave nothing that keeps Node running, even when stopped under an optimistic layer', async () => {
    const script = await bundle(`
      import { createClient } from 'gqlbox/client';
      import { createCache, memoryStore } from 'gqlbox/core';
      const task = { __typename: 'Task', id: '1', title: 'a' };
      let release;
      const fetch = async (request) => {
        if ((await request.text()).includes('mutation')) await new Promise((resolve) => { release = resolve; });
        return Response.json({ data: { __typename: 'Query', task } });
      };
      const client = createClient({ url: '${url}', cache: createCache({ store: memoryStore(), fetch, rewrite: false }) });
      const fields = '{ task { __typename id title } }';
      const watch = client.watch(fields, {}, ({ source }) => {
        console.log(source);
        if (source === 'network') return client.mutate('mutation ' + fields, { optimistic: { task: { ...task, title: 'b' } } });
        watch.stop();
        const timer = setInterval(() => release && (release(), clearInterval(timer)), 1);
      });`);
    const run = promisify(execFile)(process.execPath, ['-'], { timeout: 30_000 });
    run.child.stdin.end(script);
    expect((await run).stdout).toBe('network\noptimistic\n');
  });
});

test('with no policy, a watch whose every field failed is revalidated after a mutation', async () => {
  const { watched, backend, rename } = setUp({}, { fetchPolicy: undefined });
  const { last } = await watched('{ broken }');
  expect(last().error.code).toBe('GRAPHQL');
  backend.broken = 'mended';
  await rename('1', 'X');
  await expect.poll(last).toMatchObject({ data: { broken: 'mended' }, errors: undefined });
});

import {
  cacheStatus,
  collectGarbage,
  createClient,
  evictResponse,
  isReadyOffline,
  prefetch,
  setPassThrough,
  unpin,
  updateFragment,
  updateOperation,
} from 'gqlbox/client';
import { memoryStore } from 'gqlbox/core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setUp, TASKS, task, titles, url } from './client-support.js';

const TITLE = 'fragment Title on Task { __typename id title }';
const TYPED_TASKS = '{ tasks { __typename id title } }';
const ADD = 'mutation ($title: String!) { add(title: $title) { __typename id title } }';

describe('the store', () => {
  test('writes reach reads, watches and fragment watches', async () => {
    const { client, newClient, watched } = setUp();
    const list = await watched(TASKS);
    const seen = [];
    const fragment = newClient().store.watchFragment(TITLE, { key: task('1') }, ({ data }) =>
      seen.push(data.title),
    );
    onTestFinished(fragment.stop);
    await expect.poll(() => seen).toEqual(['a']);
    await client.store.writeFragment(TITLE, { data: { ...task('1'), title: 'X' } });
    expect(await client.store.readFragment(TITLE, { key: task('1') })).toEqual({ ...task('1'), title: 'X' });
    await expect.poll(() => [seen, titles(list.last())]).toEqual([['a', 'X'], 'Xbcdef']);
    expect(JSON.stringify(await client.store.dump())).toContain('"X"');
  });

  test('a fragment watch reports a miss, never fetches, and comes alive with the data', async () => {
    const { client, origin } = setUp();
    const document = `fragment Other on Task { done } ${TITLE}`;
    const watch = client.store.watchFragment(document, { key: task('2'), fragmentName: 'Title' }, () => {});
    onTestFinished(watch.stop);
    await expect.poll(() => watch.current).toMatchObject({ exception: { code: 'CACHE_MISS' }, isLast: true });
    expect(origin.requests).toEqual([]);
    await client.query(TASKS);
    await expect.poll(() => watch.current).toMatchObject({ data: { title: 'b' }, exception: undefined });
  });

  test.each([
    ['an entity', task('1'), undefined, [false, false, true]],
    ['a field', task('1'), { field: 'done' }, [true, false, true]],
    ['a type', { __typename: 'Task' }, undefined, [false, false, false]],
    ['a root field with its arguments', undefined, { field: 'task', args: { id: '2' } }, [true, true, false]],
  ])('evict removes %s', async (_, key, target, left) => {
    const { client } = setUp();
    const queries = [
      '{ task(id: "1") { id title } }',
      '{ task(id: "1") { id done } }',
      '{ task(id: "2") { id } }',
    ];
    for (const query of queries) await client.query(query);
    await client.store.evict(key, target);
    expect(await Promise.all(queries.map((query) => isReadyOffline(client, query)))).toEqual(left);
  });

  test('invalidated data stays on screen while it is fetched again', async () => {
    const { client, backend, watched } = setUp();
    const { results } = await watched(TASKS);
    backend.tasks.pop();
    await client.store.invalidate(undefined, { field: 'tasks' });
    await expect.poll(() => results.map(titles)).toEqual(['abcdef', 'abcde']);
  });

  test('tabs that change the same data at once lose nothing', async () => {
    const { client, newClient } = setUp();
    await client.query(TYPED_TASKS);
    const append = (title) =>
      updateOperation(newClient(), TYPED_TASKS, {}, ({ tasks }) => ({
        tasks: [...tasks, { ...task(title), title }],
      }));
    const extend = () =>
      updateFragment(newClient(), TITLE, { key: task('1') }, (data) => ({
        ...data,
        title: `${data.title}+`,
      }));
    await Promise.all([...[...'uvwxyz'].map(append), extend(), extend()]);
    const { tasks } = await client.store.readOperation(TYPED_TASKS);
    expect(
      tasks
        .map(({ title }) => title)
        .sort()
        .join(''),
    ).toBe('a++bcdefuvwxyz');
  });

  test('a write that cannot be understood rejects with a code', async () => {
    const { client } = setUp();
    await expect(client.store.writeFragment('fragment {', { data: {} })).rejects.toHaveProperty('code');
  });

  test('with no cache, reads miss and writes do nothing', async () => {
    const client = createClient({ url });
    await client.store.writeFragment(TITLE, { data: { ...task('1'), title: 'X' } });
    await client.store.clear();
    expect(await client.store.readFragment(TITLE, { key: task('1') })).toBeUndefined();
    expect(await cacheStatus(client)).toBeUndefined();
  });
});

describe('optimistic layers', () => {
  const optimistically = (id, title) => ({ optimistic: { rename: { ...task(id), title } } });

  test('show in every client, are not stored, and roll back one at a time', async () => {
    const { client, newClient, origin, watched, rename, rest } = setUp();
    const watch = await watched(TASKS, {}, newClient());
    const [refusal, success] = [origin.hold(), origin.hold()];
    const refused = rename('1', '!', optimistically('1', '!'));
    await refusal.arrived;
    await expect.poll(() => titles(watch.last())).toBe('!bcdef');
    const accepted = rename('2', 'X', optimistically('2', 'X'));
    await expect.poll(() => [titles(watch.last()), watch.last().source]).toEqual(['!Xcdef', 'optimistic']);
    expect(titles({ data: await client.store.readOperation(TASKS) })).toBe('abcdef');
    expect((await client.query(TASKS)).source).toBe('optimistic');

    refusal.release();
    expect((await refused).errors).toHaveLength(1);
    await expect.poll(() => titles(watch.last())).toBe('aXcdef');
    success.release();
    await accepted;
    await rest();
    expect(watch.results.map(titles)).toEqual(['abcdef', '!bcdef', '!Xcdef', 'aXcdef']);
  });

  test.each([
    ['offline', (origin) => Object.assign(origin, { offline: true }), ['abcdef, stale']],
    ['on a server error', (origin) => origin.once(() => new Response(null, { status: 500 })), []],
  ])('are taken back in one step %s, though the data is then fetched again', async (_, fail, afterwards) => {
    const { origin, watched, rename, rest } = setUp();
    const { results } = await watched(TASKS);
    fail(origin);
    expect((await rename('1', '!', optimistically('1', '!'))).exception).toBeDefined();
    await expect.poll(() => titles(results.at(-1))).toBe('abcdef');
    await rest();
    const steps = results.map((result) => titles(result) + (result.stale ? ', stale' : ''));
    expect(steps).toEqual(['abcdef', '!bcdef', 'abcdef', ...afterwards]);
  });

  test('go at once when the mutation is aborted', async () => {
    const { origin, watched, rename } = setUp();
    const watch = await watched(TASKS);
    const [answer, controller] = [origin.hold(), new AbortController()];
    const pending = rename('1', '!', { ...optimistically('1', '!'), signal: controller.signal });
    await answer.arrived;
    await expect.poll(() => titles(watch.last())).toBe('!bcdef');
    controller.abort();
    expect((await pending).exception.code).toBe('ABORTED');
    await expect.poll(() => titles(watch.last())).toBe('abcdef');
  });

  test('leave nothing behind in a watch that had only the optimistic result', async () => {
    const { client, origin, rename } = setUp();
    const watch = client.store.watchFragment(TITLE, { key: task('1') }, () => {});
    onTestFinished(watch.stop);
    const answer = origin.hold();
    rename('1', '!', optimistically('1', '!'));
    await expect.poll(() => watch.current?.data?.title).toBe('!');
    answer.release();
    await expect
      .poll(() => watch.current)
      .toMatchObject({ data: undefined, exception: { code: 'CACHE_MISS' } });
  });

  test('carry updates: an optimistic item joins its list, and the real one replaces it', async () => {
    const { client, origin, watched } = setUp();
    const watch = await watched(TASKS);
    const answer = origin.hold();
    client.mutate(ADD, {
      variables: { title: 'g' },
      optimistic: { add: { ...task('temporary'), title: 'g' } },
      updates: [{ add: 'add', to: { field: 'tasks' }, at: 'start' }],
    });
    await expect.poll(() => watch.last().data.tasks[0].id).toBe('temporary');
    answer.release();
    await expect.poll(() => watch.last().data.tasks[0].id).toBe('7');
    expect(watch.results.map(titles)).toEqual(['abcdef', 'gabcdef', 'gabcdef']);
    expect(watch.last().data.tasks[1]).toBe(watch.results[0].data.tasks[0]);
    expect(origin.requests).toHaveLength(2);
  });

  test('updates work without an optimistic result', async () => {
    const { watched, rename } = setUp();
    const watch = await watched(TASKS);
    await rename('2', 'X', { updates: [{ remove: 'rename', from: { field: 'tasks' } }] });
    await expect.poll(() => watch.results.map(titles)).toEqual(['abcdef', 'acdef']);
  });
});

describe('upkeep', () => {
  test('a pinned query stays ready offline in a full store, until it is unpinned', async () => {
    const { client } = setUp({ store: memoryStore({ maxBytes: 40_000 }) });
    const flood = async () => {
      for (let id = 100; id < 200; id++)
        await client.store.writeFragment(TITLE, {
          data: { ...task(`${id}`), title: `${Math.random()}`.padEnd(1000) },
        });
    };
    expect(await isReadyOffline(client, TASKS)).toBe(false);
    expect((await prefetch(client, TASKS, { pin: true })).pinned).toBe(true);
    await flood();
    expect(await isReadyOffline(client, TASKS)).toBe(true);
    await unpin(client, TASKS);
    await flood();
    expect(await isReadyOffline(client, TASKS)).toBe(false);
  });

  test('expired data is still ready offline', async () => {
    const { client, advance } = setUp({ maxAge: 1 });
    await prefetch(client, TASKS);
    advance(600);
    expect(await isReadyOffline(client, TASKS)).toBe(true);
  });

  test('whole responses are removed one at a time, or all at once', async () => {
    const { client } = setUp({ normalize: false });
    const queries = [TASKS, '{ me }'];
    const ready = () => Promise.all(queries.map((query) => isReadyOffline(client, query)));
    for (const query of queries) await prefetch(client, query);
    await evictResponse(client, TASKS);
    expect(await ready()).toEqual([false, true]);
    await evictResponse(client);
    expect(await ready()).toEqual([false, false]);
  });

  test('pass-through sends every query to the origin, until it is switched off', async () => {
    const { client, origin, watched } = setUp();
    await client.query(TASKS);
    await setPassThrough(client, true);
    expect(await cacheStatus(client)).toMatchObject({ passThrough: true });
    expect((await client.query(TASKS)).source).toBe('network');
    const watch = await watched(TASKS);
    expect([watch.last().source, origin.requests.length]).toEqual(['network', 3]);
    watch.handle.stop();
    await setPassThrough(client, false);
    await client.query(TASKS);
    expect((await client.query(TASKS)).source).toBe('cache');
  });

  test('collectGarbage counts the records that nothing reaches', async () => {
    const { client, advance } = setUp();
    await client.query(TASKS);
    await client.store.evict(undefined, { field: 'tasks' });
    advance(90 * 86_400);
    expect(await collectGarbage(client)).toBeGreaterThanOrEqual(6);
  });
});

test('a write resolves with the keys that it changed', async () => {
  const { client } = setUp();
  const { store } = client;
  await client.query(TASKS);
  const write = (title) => store.writeFragment(TITLE, { data: { ...task('1'), title } });
  expect([await write('X'), await write('X')]).toEqual([['Task:1'], []]);
  const tasks = [
    { ...task('1'), title: 'X' },
    { ...task('9'), title: 'new' },
  ];
  expect(await store.writeOperation(TASKS, { data: { tasks } })).toEqual(['Query', 'Task:9']);
  expect(await updateFragment(client, TITLE, { key: task('2') }, (old) => ({ ...old, title: 'Y' }))).toEqual([
    'Task:2',
  ]);
});

test('writes that are held back show as one, in every client', async () => {
  const { client, newClient, watched, rest, cache } = setUp();
  const { results, last } = await watched(TASKS, {}, newClient());
  await rest();
  const notices = [];
  cache.port.subscribe((notice) => notices.push(notice));
  await client.store.writeFragment(TITLE, { data: { ...task('1'), title: 'X' }, publish: false });
  await updateFragment(client, TITLE, { key: task('2'), publish: false }, (old) => ({ ...old, title: 'Y' }));
  expect(titles({ data: await client.store.readOperation(TASKS) })).toBe('XYcdef');
  expect(notices).toEqual([]);
  await client.store.publish();
  await client.store.publish();
  await expect.poll(() => titles(last())).toBe('XYcdef');
  expect([results.map(titles), notices.length]).toEqual([['abcdef', 'XYcdef'], 1]);
});

test('peek is not older than a write whose reply overtakes its notice', async () => {
  const { cache, newClient, watched } = setUp();
  const client = newClient({ cache: { ...cache, port: { ...cache.port, subscribe: () => () => {} } } });
  const { last } = await watched(TASKS, {}, client);
  expect(titles(client.peek(TASKS))).toBe('abcdef');
  await client.store.writeFragment(TITLE, { data: { ...task('1'), title: 'X' } });
  expect(titles(client.peek(TASKS))).not.toBe('abcdef');
  await expect.poll(() => titles(last())).toBe('Xbcdef');
});

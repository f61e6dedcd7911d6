import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createClient, createTokenClient } from '../../client/index.js';
import { feed } from '../support/feed.js';
import { URL } from '../support/rig.js';

const POST = 'query ($id: ID!) { post(id: $id) { id title } }';
const RENAME = 'mutation { rename(id: "1", title: "Renamed") { id title } }';
const FIRST = { variables: { id: '1' } };

/** A page that has shown the first post, and left it. */
async function visited(options = {}, clientOptions = undefined) {
  const app = feed(options);
  if (clientOptions)
    app.client = createClient({ url: URL, fetchPolicy: 'cache-first', cache: app.handle, ...clientOptions });
  const watch = app.watch(POST, FIRST);
  await watch.refresh();
  watch.stop();
  await app.rest();
  return Object.assign(app, {
    title: (more = {}) => app.client.peek(POST, { ...FIRST, ...more })?.data.post.title,
  });
}

describe('what the page has shown', () => {
  test.each([
    ['cache-first', 'Post 1'],
    ['cache-only', 'Post 1'],
    ['cache-and-network', 'Post 1'],
    ['network-first', undefined],
    ['network-only', undefined],
    ['no-cache', undefined],
  ])('is there at once under %s: %s', async (fetchPolicy, title) => {
    const app = await visited();
    const watch = app.watch(POST, { ...FIRST, fetchPolicy });
    expect([app.title({ fetchPolicy }), watch.current?.data.post.title, watch.results]).toEqual([
      title,
      title,
      [],
    ]);
  });

  test.each([{ url: `${URL}?tenant=2` }, { credentials: 'omit' }])(
    "is not there for a binding's call with %o",
    async (endpoint) => {
      const app = await visited();
      expect([app.title(), app.title({ endpoint })]).toEqual(['Post 1', undefined]);
    },
  );

  test('includes what query gave', async () => {
    const app = feed();
    await app.client.query(POST, FIRST);
    await app.rest();
    expect(app.client.peek(POST, FIRST).data.post.title).toBe('Post 1');
    expect(app.client.peek(POST, { variables: { id: '2' } })).toBeUndefined();
  });

  test('drops what only query gave once it changes, without reading it again', async () => {
    const app = feed();
    for (const id of ['1', '2']) await app.client.query(POST, { variables: { id } });
    await app.rest();
    app.messages.length = 0;
    await app.ask(RENAME);
    await app.rest();
    const titles = ['1', '2'].map((id) => app.client.peek(POST, { variables: { id } })?.data.post.title);
    expect([titles, app.messages]).toEqual([[undefined, 'Post 2'], []]);
  });

  test('keeps only the latest megabyte of what query gave', async () => {
    const app = await visited();
    app.origin.respond = ({ data }) => ({ data: { post: { ...data.post, title: 'x'.repeat(600_000) } } });
    for (const id of ['2', '3']) await app.client.query(POST, { variables: { id } });
    await app.rest();
    const isKept = (id) => app.client.peek(POST, { variables: { id } }) !== undefined;
    expect(['1', '2', '3'].map(isKept)).toEqual([true, false, true]);
  });

  test('is not read when the page is left, and is current again once the page is back', async () => {
    const window = new EventTarget();
    vi.stubGlobal('window', window);
    onTestFinished(() => void vi.unstubAllGlobals());
    const app = await visited();
    app.watch(POST, { variables: { id: '2' } });
    await app.rest();
    app.messages.length = 0;
    for (const type of ['pageshow', 'pagehide']) window.dispatchEvent(new Event(type));
    await app.ask(RENAME);
    await app.rest();
    expect([app.title(), app.messages]).toEqual([undefined, []]);
    window.dispatchEvent(Object.assign(new Event('pageshow'), { persisted: true }));
    await app.rest();
    expect(app.title()).toBe('Renamed');
  });

  test('is not mixed up by variables that change in place', async () => {
    const app = feed();
    const variables = { id: '1' };
    const watch = app.watch(POST, { variables });
    await watch.refresh();
    variables.id = '2';
    watch.stop();
    await app.rest();
    expect(app.client.peek(POST, { variables })).toBeUndefined();
    await app.client.query(POST, { variables });
    await app.client.mutate(RENAME);
    await app.rest();
    expect(app.client.peek(POST, FIRST)?.data.post.id).not.toBe('2');
  });

  test('follows a change by another tab', async () => {
    const app = await visited();
    await createClient({ url: URL, fetchPolicy: 'cache-first', cache: app.handle }).mutate(RENAME);
    await app.rest();
    expect(app.title()).toBe('Renamed');
  });

  test.each([
    ['mutate', (client) => client.mutate(RENAME)],
    [
      'writeOperation',
      (client) =>
        client.store.writeOperation(POST, {
          ...FIRST,
          data: { post: { __typename: 'Post', id: '1', title: 'Renamed' } },
        }),
    ],
    ['evict', (client) => client.store.evict({ __typename: 'Post', id: '1' })],
    ['clear', (client) => client.store.clear()],
  ])('is not older than an awaited %s, though the broadcast is late', async (_, write) => {
    const app = feed();
    app.client = createClient({
      url: URL,
      fetchPolicy: 'cache-first',
      cache: { ...app.handle, port: { ...app.handle.port, subscribe: () => () => {} } },
    });
    await app.client.query(POST, FIRST);
    await app.rest();
    expect(app.client.peek(POST, FIRST).data.post.title).toBe('Post 1');
    await write(app.client);
    expect(app.client.peek(POST, FIRST)?.data.post.title).not.toBe('Post 1');
  });

  test('is given up once keeping it current has cost a second', async () => {
    const app = await visited();
    const { send } = app.cache.port;
    app.cache.port.send = (message) => {
      if (message.op === 'read') app.wait(0.6);
      return send(message);
    };
    const titles = [];
    for (const title of ['One', 'Two']) {
      await app.ask(RENAME.replace('Renamed', title));
      await app.rest();
      titles.push(app.title());
    }
    expect(titles).toEqual(['One', undefined]);
  });

  test('loses an optimistic update that failed', async () => {
    const app = await visited();
    const gate = app.origin.gate();
    app.origin.respond = () => new Response('', { status: 400 });
    const done = app.client.mutate(RENAME, {
      optimistic: { rename: { __typename: 'Post', id: '1', title: 'Hoped' } },
    });
    await gate.reached;
    await expect.poll(app.title).toBe('Hoped');
    gate.open();
    await done;
    expect(app.title()).not.toBe('Hoped');
  });

  test.each([
    ['its max age', { maxAge: 60 }, 61],
    ['a clock that is set back', { maxAge: 60 }, -10],
  ])('does not outlast %s', async (_, options, seconds) => {
    const app = await visited(options);
    expect(app.title()).toBe('Post 1');
    app.wait(seconds);
    expect(app.title()).toBeUndefined();
  });

  test.each([
    ['setScope', (client) => client.setScope('bob')],
    ['logout', (client) => client.logout()],
  ])('goes in the same step as %s', async (_, change) => {
    const app = await visited();
    const done = change(app.client);
    expect(app.title()).toBeUndefined();
    await done;
  });

  test('goes in the same step as a change of credentials', async () => {
    let authorization = 'Bearer ann';
    const app = await visited({}, { headers: () => ({ authorization }) });
    expect(app.title()).toBe('Post 1');
    authorization = 'Bearer bob';
    expect(app.title()).toBeUndefined();
  });

  test('is not shown where the headers come from a promise', async () => {
    const app = await visited({}, { headers: async () => ({ authorization: 'Bearer ann' }) });
    expect(app.title()).toBeUndefined();
  });

  test('is bounded: the oldest results go', async () => {
    const app = await visited();
    for (let id = 100; id < 610; id++) await app.client.query(POST, { variables: { id } });
    await app.rest();
    expect([app.title(), app.client.peek(POST, { variables: { id: 609 } })?.data]).toEqual([
      undefined,
      { post: null },
    ]);
  });
});

test('ten identical watches send one message, and share one result', async () => {
  const app = await visited();
  app.messages.length = 0;
  const watches = Array.from({ length: 10 }, () => app.watch(POST, FIRST));
  await app.rest();
  expect(app.messages).toHaveLength(1);
  expect(new Set(watches.map(({ results }) => results[0].data)).size).toBe(1);
});

test('fragment watches that start together send one message, and a change wakes one of them', async () => {
  const app = feed({ kind: 'slice' });
  app.open('title', { variables: { size: 24 } });
  await app.rest();
  app.messages.length = 0;
  const heard = [];
  for (const rank of app.ranks)
    app.client.store.watchFragment(
      'fragment F on Post { title }',
      { key: { __typename: 'Post', id: `${rank}` } },
      ({ data }) => heard.push(data.title),
    );
  await app.rest();
  expect([app.messages.length, heard.splice(0).length]).toEqual([1, 24]);
  await app.client.mutate(RENAME);
  await app.rest();
  expect(heard).toEqual(['Renamed']);
});

test('a watch follows changes after an interceptor has refreshed the token', async () => {
  let token = 'old';
  const app = feed();
  app.origin.respond = (_, __, { headers }) =>
    headers.get('authorization') === token ? undefined : new Response('', { status: 401 });
  let held = token;
  const refresh = async (request, next) => {
    const again = request.clone();
    const response = await next(request);
    if (response.status !== 401) return response;
    held = token;
    again.headers.set('authorization', held);
    return next(again);
  };
  app.client = createClient({
    url: URL,
    fetchPolicy: 'cache-first',
    cache: app.handle,
    headers: () => ({ authorization: held }),
    interceptors: [refresh],
  });
  const watch = app.watch(POST, FIRST);
  await watch.refresh();
  token = 'new';
  await app.client.mutate(RENAME);
  await expect.poll(() => watch.current.data?.post.title).toBe('Renamed');
});

test('showStaleAfter shows expired data while a slow origin is asked', async () => {
  const app = await visited({ maxAge: 60 });
  app.wait(61);
  const gate = app.origin.gate();
  const watch = app.watch(POST, { ...FIRST, showStaleAfter: 500 });
  await gate.reached;
  await vi.advanceTimersByTimeAsync(499);
  expect(watch.results).toEqual([]);
  await vi.advanceTimersByTimeAsync(1);
  expect(watch.results).toMatchObject([{ stale: true, isLast: false, data: { post: { title: 'Post 1' } } }]);
  gate.open();
  await expect.poll(() => watch.current).toMatchObject({ stale: false, isLast: true });
});

test.each(['cache-only', 'network-only'])(
  'showStaleAfter gives a %s watch no expired data',
  async (fetchPolicy) => {
    const app = await visited({ maxAge: 60 });
    app.wait(61);
    app.origin.down = true;
    const watch = app.watch(POST, { ...FIRST, fetchPolicy, showStaleAfter: 500 });
    await expect.poll(() => watch.current?.exception).toBeDefined();
    expect(watch.current.data).toBeUndefined();
  },
);

test('variables with a cycle fail the watch, and do not throw', async () => {
  const app = feed();
  const variables = { id: '1' };
  const watch = app.watch(POST, { variables: Object.assign(variables, { variables }) });
  expect((await watch.refresh()).exception.code).toBe('PARSE');
});

test('close ends the watches and the timers', async () => {
  const app = feed();
  const watch = app.open('title', { pollInterval: 1000 });
  await app.rest();
  app.client.close();
  await app.ask(RENAME);
  await vi.advanceTimersByTimeAsync(5000);
  expect([watch.results.length, app.origin.log.length, vi.getTimerCount()]).toEqual([1, 2, 0]);
});

describe('with a token client', () => {
  async function visitedWithToken() {
    const app = feed();
    const create = () => createTokenClient({ url: URL, cache: app.handle, fetchToken: async () => 'ana' });
    app.client = create();
    await app.client.setScope('ana');
    await app.client.query(POST, FIRST);
    await app.rest();
    return { app, create, title: () => app.client.peek(POST, FIRST)?.data.post.title };
  }

  test('what was shown is there at once, and goes in the same step as its user', async () => {
    const { app, title } = await visitedWithToken();
    expect(title()).toBe('Post 1');
    const changed = app.client.setScope('bo');
    expect(title()).toBeUndefined();
    await changed;
    await app.rest();
    expect(title()).toBeUndefined();
  });

  test('it goes when another tab names another user', async () => {
    const { app, create, title } = await visitedWithToken();
    await create().setScope('bo');
    await app.rest();
    expect(title()).toBeUndefined();
  });
});

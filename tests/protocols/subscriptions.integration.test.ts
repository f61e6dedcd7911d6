/** Subscriptions of gqlbox's client: the cache, the user, and reconnecting. */

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createClient } from '../../client/index.js';
import { createSubscriptions } from '../../client/subscriptions/index.js';
import { book, startCore } from '../support/protocols/in-process.js';
import { TRANSPORTS } from '../support/protocols/own-client.js';
import { GraphQLError } from '../support/protocols/server.js';

const RENAMED = 'subscription { renamed { id title } }';

describe.for(TRANSPORTS)('over %s', ([name, transport]) => {
  async function start(config = {}, wrap = (cache) => cache, options = {}) {
    const core = await startCore(options);
    const client = createClient({
      url: core.server.endpoint,
      fetchPolicy: 'cache-first',
      cache: wrap(core.cache),
      ...config,
    });
    await client.query(book(1, 'id title'));
    const subscriptions = createSubscriptions(client, transport(), { delay: 10 });
    const seen = [];
    async function subscribe(query = RENAMED, options = {}) {
      const [count, results] = [core.server.subscriptions, seen.length];
      const stop = subscriptions.subscribe(query, options, (result) => seen.push(result));
      onTestFinished(stop);
      await expect.poll(() => core.server.subscriptions > count || seen.length > results).toBe(true);
      return stop;
    }
    const titles = () => seen.map(({ data, exception }) => data?.renamed.title ?? exception?.code);
    const title = async () => (await client.store.readOperation(book(1, 'title')))?.book.title;
    return { ...core, client, seen, subscribe, titles, title };
  }

  test('events arrive in order, as asked, and update entities', async () => {
    const { server, client, seen, subscribe, title } = await start();
    await subscribe();
    const sent = Array.from({ length: 20 }, (_, index) => `Title ${index}`);
    for (const each of sent) server.publish('1', each);
    await expect
      .poll(() => seen.map(({ data }) => data))
      .toEqual(sent.map((each) => ({ renamed: { id: '1', title: each } })));
    expect(await title()).toBe('Title 19');
    expect((await client.query(book(1, 'id title'), { fetchPolicy: 'cache-only' })).stale).toBe(false);
  });

  test('an event without its key makes watches fetch again, and the next subscription asks for the key', async () => {
    const { server, client, subscribe } = await start();
    const watch = client.watch(book(1, 'title'), {}, () => {});
    onTestFinished(watch.stop);
    for (const [title, fetches] of [
      ['One', 1],
      ['Two', 0],
    ] as const) {
      const stop = await subscribe('subscription { renamed { title } }');
      const before = server.requests.length;
      server.publish('1', title);
      await expect.poll(() => watch.current?.data).toEqual({ book: { title } });
      expect(server.requests).toHaveLength(before + fetches);
      stop();
    }
  });

  test.each(['call', 'policy'])('an event changes a list by the updates of its %s', async (place) => {
    const from = { field: 'books' };
    const policies = { Subscription: { fields: { renamed: { updates: [{ remove: '', from }] } } } };
    const { server, client, subscribe } = await start({}, undefined, place === 'policy' ? { policies } : {});
    const watch = client.watch('{ books { id } }', {}, () => {});
    onTestFinished(watch.stop);
    await expect.poll(() => watch.current?.data.books).toContainEqual({ id: '1' });
    await subscribe(RENAMED, place === 'call' ? { updates: [{ remove: 'renamed', from }] } : {});
    server.publish('1', 'Gone');
    await expect.poll(() => watch.current.data.books).not.toContainEqual({ id: '1' });
  });

  test('store: false leaves the cache alone', async () => {
    const { server, subscribe, titles, title } = await start();
    await subscribe(RENAMED, { store: false });
    server.publish('1', 'New');
    await expect.poll(titles).toEqual(['New']);
    expect(await title()).toBe('Emma');
  });

  test('it ends with isLast when the origin ends it', async () => {
    const { server, seen, subscribe } = await start();
    await subscribe();
    server.publish('1', 'New');
    server.endSubscriptions();
    await expect
      .poll(() => seen.map(({ isLast, exception }) => [isLast, exception]))
      .toEqual([
        [false, undefined],
        [true, undefined],
      ]);
  });

  test('an invalid one gives its errors, at the place in its own text, and ends', async () => {
    const { seen, subscribe } = await start();
    await subscribe('subscription { renamed { nothing } }');
    await expect.poll(() => seen.at(-1).isLast).toBe(true);
    expect(seen.flatMap(({ errors }) => errors ?? [])).toMatchObject([
      { locations: [{ line: 1, column: 26 }] },
    ]);
  });

  test("an origin that runs only the app's text gets that", async () => {
    const { server, subscribe, titles } = await start();
    const refusal = ({ query }) => (query === RENAMED ? undefined : [new GraphQLError('Not listed')]);
    server.onSubscribe = refusal;
    server.intercept = (body) => refusal(body) && Response.json({ errors: refusal(body) }, { status: 400 });
    await subscribe();
    server.publish('1', 'New');
    await expect.poll(titles).toEqual(['New']);
  });

  test('after an event whose added key was denied, it goes on as written', async () => {
    const { server, seen, subscribe } = await start();
    const query = 'subscription { maybeRenamed { title } }';
    const stop = await subscribe(query);
    server.publish('1', 'One');
    await expect.poll(() => seen).toHaveLength(1);
    stop();
    await subscribe(query);
    server.deniesIds = true;
    server.publish('1', 'Two');
    await expect.poll(() => [server.subscriptions, server.subscribers]).toEqual([3, 1]);
    server.publish('1', 'Three');
    await expect
      .poll(() => seen.map(({ data }) => data.maybeRenamed?.title))
      .toEqual(['One', undefined, 'Three']);
  });

  test('stopping it closes it at the origin', async () => {
    const { server, subscribe } = await start();
    (await subscribe())();
    await expect.poll(() => server.subscribers).toBe(0);
  });

  test('it reconnects with the headers of that moment', async () => {
    let token = 'old';
    const { server, subscribe, titles } = await start({ headers: () => ({ authorization: token }) });
    await subscribe();
    server.down = true;
    server.cut();
    token = 'new';
    await expect.poll(() => titles().length).toBeGreaterThan(2);
    server.down = false;
    await expect.poll(() => server.subscriptions).toBe(2);
    expect(
      name === 'SSE'
        ? server.requests.at(-1).headers.get('authorization')
        : server.connections.at(-1).authorization,
    ).toBe('new');
  });

  test("an event on the last user's connection is neither shown nor stored, even if no notice came", async () => {
    const deaf = (cache) => ({ ...cache, port: { ...cache.port, subscribe: () => () => {} } });
    const { server, client, subscribe, titles, title } = await start({}, deaf);
    await subscribe();
    await client.setScope('bo');
    await client.query(book(1, 'id title'));
    server.publish('1', 'Private');
    await expect.poll(() => server.subscriptions).toBe(2);
    expect([titles(), await title()]).toEqual([['ABORTED'], 'Emma']);
  });

  test('a new user gets a new connection at once', async () => {
    const { server, client, subscribe } = await start();
    await subscribe();
    await subscribe('subscription { maybeRenamed { id title } }');
    await client.setScope('bo');
    await expect.poll(() => [server.subscriptions, server.subscribers]).toEqual([4, 2]);
    if (name === 'WebSocket') expect(server.connections).toHaveLength(2);
  });

  test('after a lost connection, watches make up for what it missed', async () => {
    const { server, client, subscribe } = await start({ fetchPolicy: undefined }, undefined, {
      defaultFetchPolicy: undefined,
    });
    const watch = client.watch(book(1, 'id title'), {}, () => {});
    onTestFinished(watch.stop);
    await subscribe();
    await expect.poll(() => watch.current && !watch.isFetching).toBe(true);
    server.cut();
    server.books[0].title = 'Missed';
    await expect.poll(() => watch.current.data.book.title).toBe('Missed');
  });

  test('an event that the cache never answers is sent again, and one that it refuses is still shown', async () => {
    const faults = [() => new Promise(() => {}), undefined, () => Promise.reject(new Error('Broken'))];
    const failing = (cache) => {
      const send = (message) =>
        (message.op === 'ingestEvents' && faults.shift()?.()) || cache.port.send(message);
      return { ...cache, port: { ...cache.port, send } };
    };
    const { server, seen, subscribe, title } = await start({}, failing);
    await subscribe();
    server.publish('1', 'One');
    await expect.poll(() => faults.length).toBeLessThan(3);
    server.publish('1', 'Two');
    await expect
      .poll(() => seen.map(({ data }) => data))
      .toEqual([{ renamed: { id: '1', title: 'One' } }, { renamed: { id: '1', title: 'Two' } }]);
    expect(await title()).toBe('One');
  });
});

describe('a WebSocket that the origin closes', () => {
  /** `codeFor` gives the code with which to close on a `subscribe` message, if any. */
  async function start(codeFor, config = {}, query = 'subscription { renamed { __typename id title } }') {
    const { server, cache } = await startCore();
    const client = createClient({ url: server.endpoint, fetchPolicy: 'cache-first', cache, ...config });
    await client.query(book(1, 'id title'));
    server.sockets.on('connection', (socket) =>
      socket.on('message', (text) => {
        const { type, payload } = JSON.parse(`${text}`);
        const code = type === 'subscribe' && codeFor(payload, server.connections.at(-1));
        if (code) socket.close(code, 'Go away');
      }),
    );
    const [, transport] = TRANSPORTS.find(([name]) => name === 'WebSocket');
    const seen = [];
    const subscriptions = createSubscriptions(client, transport(), { delay: 1 });
    onTestFinished(subscriptions.subscribe(query, {}, (result) => seen.push(result)));
    const eventArrives = () =>
      expect.poll(() => server.publish('1', 'New') ?? seen.at(-1)?.data?.renamed.title).toBe('New');
    return { server, seen, eventArrives };
  }

  test.for([1008, 4400, 4401, 4403, 4406, 4409, 4429, 4500])(
    'with %i ends the subscription',
    async (code) => {
      const { server, seen } = await start(() => code);
      await expect.poll(() => seen.at(-1)?.isLast).toBe(true);
      expect(seen).toMatchObject([{ exception: { code: 'NETWORK', cause: { code } } }]);
      expect(seen[0].exception.message).toContain(`${code}: Go away`);
      expect(server.connections).toHaveLength(1);
    },
  );

  test.for([1001, 1011, 1012, 4408, 4499, 4504])('with %i is opened again', async (code) => {
    const codes = [code, code];
    const { seen, eventArrives } = await start(() => codes.pop());
    await expect.poll(() => seen.filter(({ exception }) => exception)).toHaveLength(2);
    await eventArrives();
    expect(seen.filter(({ isLast }) => isLast)).toEqual([]);
  });

  test("over a rewritten document is given the app's text", async () => {
    const { server, eventArrives } = await start(({ query }) => query !== RENAMED && 4400, {}, RENAMED);
    await expect.poll(() => server.connections).toHaveLength(2);
    await eventArrives();
  });

  test('over an expired token is opened with the new one', async () => {
    let token = 'old';
    const expire = (_, { authorization }) => {
      token = 'new';
      return authorization === 'old' && 4403;
    };
    const { server, eventArrives } = await start(expire, { headers: () => ({ authorization: token }) });
    await expect.poll(() => server.connections.at(-1)?.authorization).toBe('new');
    await eventArrives();
  });

  test('is given up after a second denial, though the headers differ on every call', async () => {
    const { server, seen } = await start(() => 4403, {
      headers: () => ({ traceparent: `${Math.random()}` }),
    });
    await expect.poll(() => seen.at(-1)?.isLast).toBe(true);
    expect(server.connections).toHaveLength(2);
  });
});

describe('equal subscriptions', () => {
  async function start(greeting?: string) {
    const { server, cache } = await startCore();
    const sinks = new Set();
    const send = (sink, title: string) =>
      sink.next({ data: { renamed: { __typename: 'Book', id: '1', title } } });
    const transport = () => ({
      subscribe(_, sink) {
        sinks.add(sink);
        if (greeting) send(sink, greeting);
        return () => sinks.delete(sink);
      },
    });
    function open(options = {}, config = {}) {
      const client = createClient({ url: server.endpoint, cache, ...config });
      const titles = [];
      const stop = createSubscriptions(client, transport).subscribe(RENAMED, options, ({ data, isLast }) =>
        titles.push(isLast ? 'end' : data?.renamed.title),
      );
      onTestFinished(stop);
      return { titles, stop };
    }
    const publish = (title: string) => {
      for (const sink of sinks) send(sink, title);
    };
    const waiting = () => expect.poll(async () => (await navigator.locks.query()).pending.length);
    return { sinks, open, publish, waiting, connections: () => expect.poll(() => sinks.size) };
  }

  test('share one connection, which passes on, and end together', async () => {
    const { sinks, open, publish, waiting, connections } = await start();
    const first = open();
    await connections().toBe(1);
    const others = [open(), open()];
    await waiting().toBe(2);
    publish('One');
    await expect.poll(() => others.map(({ titles }) => titles)).toEqual([['One'], ['One']]);
    first.stop();
    await connections().toBe(1);
    publish('Two');
    for (const sink of sinks) sink.complete();
    for (const { titles } of others) await expect.poll(() => titles).toEqual(['One', 'Two', 'end']);
  });

  test('stay apart for another user, other variables, and shared: false', async () => {
    const { open, connections } = await start();
    open();
    open({}, { headers: { authorization: 'bo' } });
    open({ variables: { room: 2 } });
    open({ shared: false });
    await connections().toBe(4);
  });

  test('each get the value that the origin begins with, and every event once', async () => {
    const { open, publish, connections } = await start('Now');
    const first = open();
    await expect.poll(() => first.titles).toEqual(['Now']);
    const late = open();
    await expect.poll(() => late.titles).toEqual(['Now']);
    publish('One');
    await connections().toBe(1);
    publish('Two');
    for (const { titles } of [first, late]) await expect.poll(() => titles).toEqual(['Now', 'One', 'Two']);
  });
});

describe('numbers keep their digits', () => {
  const BIG = '9007199254740993';
  const event = `{"data":{"renamed":{"__typename":"Book","id":"1","likes":${BIG}}}}`;

  test.for(TRANSPORTS)('over %s', async ([, transport]) => {
    const core = await startCore();
    await core.post(book(1, '__typename id likes'));
    core.server.intercept = () =>
      new Response(`event: next\r\ndata: ${event}\r\n\r\nevent: complete\r\ndata:\r\n\r\n`, {
        headers: { 'content-type': 'text/event-stream' },
      });
    core.server.sockets.on('connection', (socket) =>
      socket.on('message', (text) => {
        const { id, type } = JSON.parse(`${text}`);
        if (type === 'subscribe') socket.send(`{"id":"${id}","type":"next","payload":${event}}`);
      }),
    );
    const client = createClient({ url: core.server.endpoint, fetchPolicy: 'cache-first', cache: core.cache });
    onTestFinished(
      createSubscriptions(client, transport()).subscribe('subscription { renamed { __typename id likes } }'),
    );
    await expect.poll(async () => (await core.post(book(1, 'likes'))).text).toContain(BIG);
  });
});

describe('backoff', () => {
  function startFailing(options = {}) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const attempts = [];
    const subscribe = (_, sink) => {
      attempts.push(Date.now());
      sink.error(new Error('Refused'));
      return () => {};
    };
    const client = createClient({ url: 'https://api.test/graphql', fetchPolicy: 'cache-first' });
    return { attempts, stop: createSubscriptions(client, () => ({ subscribe }), options).subscribe(RENAMED) };
  }

  test('grows to a minute, and never gives up', async () => {
    const { attempts, stop } = startFailing();
    await vi.advanceTimersByTimeAsync(24 * 3600_000);
    const waits = attempts.slice(1).map((time, index) => time - attempts[index]);
    expect(waits.length).toBeGreaterThan(24 * 60);
    expect(waits[0]).toBeLessThanOrEqual(1000);
    expect(Math.min(...waits.slice(7))).toBeGreaterThanOrEqual(30_000);
    expect(Math.max(...waits)).toBeLessThanOrEqual(60_000);
    stop();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('ends when the network comes back', async () => {
    let notify;
    const subscribe = (listener) => {
      notify = listener;
      return () => {};
    };
    const { attempts, stop } = startFailing({ monitor: { isOnline: () => true, subscribe } });
    await vi.advanceTimersByTimeAsync(1);
    notify();
    await vi.advanceTimersByTimeAsync(1);
    expect(attempts).toHaveLength(2);
    stop();
  });
});

/** A browser with a cookie login, on a simulated clock: pages, a worker that sees their requests, and a post office. */

import 'fake-indexeddb/auto';
import { buildSchema, graphqlSync } from 'graphql';
import { withOutbox } from '../../browser/outbox/outbox.js';
import { createClient, createOutbox } from '../../client/index.js';
import { assembleCache } from '../../core/cache.js';
import { memoryStore } from '../../core/index.js';
import { allFeatures } from '../../core/presets.js';
import { PROTOCOL } from '../../core/wire/index.js';
import { Scheduler } from '../property/simulation/scheduler.js';

export const SITE = 'https://app.test';
export const LETTERS = '{ letters { id } }';
export const ME = '{ me { id } }';
export const POST = 'mutation ($text: String!) { post(text: $text) }';
export const LOG_IN = 'mutation ($name: String!) { logIn(name: $name) { id } }';

const schema = buildSchema(`
  type Query { me: User viewer: Viewer authenticatedItem: Item letters(after: Int): [Letter!]! parcels: [Letter!]! }
  type Mutation { logIn(name: String!): User logOut: Boolean post(text: String!): Boolean }
  union Item = User | Letter
  type User { id: ID! } type Viewer { id: ID! } type Letter { id: ID! }`);

let databases = 0;

/** `options` are the worker's. Call `close` afterwards. */
export function cookieBrowser(options = {}, store = memoryStore()) {
  const scheduler = new Scheduler();
  const navigator = { onLine: true };
  const globals = { navigator, BroadcastChannel: undefined };
  const originals = Object.keys(globals).map((name) => [
    name,
    Object.getOwnPropertyDescriptor(globalThis, name),
  ]);
  for (const [name, value] of Object.entries(globals))
    Object.defineProperty(globalThis, name, { value, configurable: true });
  const uninstall = scheduler.install();
  const listeners = new Set();
  const outbox = { name: `outbox ${databases++}` };
  const tabs = new Set();
  let pages = 0;

  const origin = {
    cookie: 'ida' as string | null,
    isDown: false,
    /** Milliseconds that letters and parcels take. */
    latency: 0,
    requests: [],
    /** What `post` was given, and by whom. */
    posted: [],
    /** If it returns a Response, that is the answer. */
    respond: undefined,
    async fetch(request) {
      if (origin.isDown || !navigator.onLine) throw new TypeError('Failed to fetch');
      const { query, variables } = await request.json();
      origin.requests.push({ query, headers: request.headers, at: Date.now() });
      const user = /^Bearer (\w+)/.exec(request.headers.get('authorization'))?.[1] ?? origin.cookie;
      const rootValue = {
        me: user && { id: user },
        authenticatedItem: user && { __typename: 'User', id: user },
        viewer: { id: 'viewer' },
        letters: ({ after }) => [{ id: `to ${user ?? 'anyone'}${after ? ` p${after}` : ''}` }],
        parcels: [{ id: `for ${user ?? 'anyone'}` }],
        logIn: ({ name }) =>
          name === 'wrong'
            ? new Error('Wrong password')
            : { id: Object.assign(origin, { cookie: name }).cookie },
        logOut: () => !!Object.assign(origin, { cookie: null }),
        post: ({ text }) =>
          user
            ? origin.posted.push(`${text} by ${user}`) > 0
            : Object.assign(new Error('Log in'), { extensions: { code: 'FORBIDDEN' } }),
      };
      const response =
        origin.respond?.(query, request) ??
        Response.json(graphqlSync({ schema, rootValue, source: query, variableValues: variables }));
      if (origin.latency && /letters|parcels/.test(query))
        await new Promise((resolve) => setTimeout(resolve, origin.latency));
      return response;
    },
  };

  const events = [];
  function start() {
    const life = { isOver: false };
    const never = () => new Promise(() => {});
    const fetch = (request) => (life.isOver ? never() : origin.fetch(request));
    const own = Object.fromEntries(
      ['head', 'read', 'commit', 'spaces'].map((name) => [
        name,
        (...args) => (life.isOver ? never() : store[name](...args)),
      ]),
    );
    const all = { fetch, onEvent: (event) => events.push(event), ...options };
    const disk = { ...own, scan: (space) => store.scan(space), usage: () => store.usage() };
    const core = assembleCache(all, disk, allFeatures, { isBrowser: true });
    const host = withOutbox(core, { outbox });
    host.open();
    host.port.subscribe((notice) => {
      for (const listener of life.isOver ? [] : [...listeners]) listener(notice);
    });
    return Object.assign(life, host, { see: core.see });
  }
  let worker = start();

  /** Lets this much time pass. */
  async function wait(ms = 0) {
    for (let left = ms; ; left -= 250) {
      // IndexedDB takes turns of its own.
      for (let turn = 0; turn < 12; turn++) await scheduler.run();
      if (left <= 0) return;
      scheduler.step(Math.min(left, 250));
    }
  }

  /** Lets time pass until the promise is settled. */
  async function until(promise) {
    let isSettled = false;
    Promise.allSettled([promise]).then(() => (isSettled = true));
    for (let round = 0; !isSettled; round++) {
      if (round > 400) throw new Error('It never settles.');
      await wait(round < 10 ? 0 : 250);
    }
    await wait();
    return promise;
  }

  const sighting = (page, path, more) => ({
    page,
    request: {
      url: new URL(path, SITE).href,
      method: 'GET',
      mode: 'cors',
      destination: '',
      keepalive: false,
      ...more,
    },
  });

  /** A new page. `hops` are the requests of its navigation, as `'POST /path'`; `meanwhile` runs at the origin. */
  async function load({ hops = ['GET /'], meanwhile = () => {}, ...config } = {}) {
    const page = `page ${pages++}`;
    for (const hop of hops) {
      const [method, path] = hop.split(' ');
      worker.see(sighting(page, path, { method, mode: 'navigate', destination: 'document' }));
      await wait();
    }
    meanwhile();
    const call = (step) => {
      worker.see({ page });
      return step();
    };
    const cache = {
      handle: (request) => call(() => worker.handle(request, { page })),
      port: {
        send: (message) => call(() => worker.port.send({ ...message, page })),
        subscribe: (listener) => listeners.add(listener) && (() => listeners.delete(listener)),
      },
    };
    const client = createClient({ url: `${SITE}/graphql`, cache, ...config });
    let queue;
    const send = (op, args) =>
      until(cache.port.send({ gqlbox: PROTOCOL, op, url: `${SITE}/graphql`, headers: [], ...args }));
    const tab = {
      client,
      cache,
      send,
      get outbox() {
        queue ??= createOutbox(client);
        return queue;
      },
      /** The ids in the answer and where it came from, or `none`. */
      async ask(document = LETTERS, more = {}) {
        const { data, source } = await until(client.query(document, more));
        return data ? `${textOf(data)} from ${source}` : 'none';
      },
      /** Each different thing that it has shown. */
      async watch(document = LETTERS, more = {}) {
        const frames = [];
        const watch = client.watch(document, more, ({ data }) => {
          if (frames.at(-1) !== textOf(data)) frames.push(textOf(data));
        });
        await wait();
        return Object.defineProperty(frames, 'handle', { value: watch });
      },
      /** A request that the worker sees and does not carry. */
      fetch(line, more = {}) {
        const [method, path] = line.split(' ');
        worker.see(sighting(page, path, { method, ...more }));
        return wait();
      },
      close() {
        tabs.delete(tab);
        queue?.close();
        client.close();
      },
    };
    tabs.add(tab);
    return tab;
  }

  return {
    origin,
    store,
    events,
    navigator,
    scheduler,
    wait,
    until,
    load,
    /** How often the worker has sent this text as it is. */
    countOf: (query) => origin.requests.filter((request) => request.query === query).length,
    async restartWorker() {
      await until(worker.close());
      worker.isOver = true;
      worker = start();
    },
    async close() {
      for (const tab of tabs) tab.close();
      await until(worker.close()).finally(() => {
        uninstall();
        for (const [name, original] of originals) Object.defineProperty(globalThis, name, original);
      });
    },
  };
}

export const textOf = (data) =>
  data
    ? Object.values(data)
        .flat()
        .map((item) => item?.id ?? 'nobody')
        .join()
    : 'blank';

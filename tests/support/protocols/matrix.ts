/** Each protocol with each client that speaks it. Every runtime runs all of it. */

import { describe, expect, test } from 'vitest';
import type { createClients, Setup } from './clients.js';
import { MANIFEST, type Server, startServer } from './server.js';

type Clients = ReturnType<typeof createClients>;

export interface RuntimeOptions {
  manifest?: object;
  /** The names of the interceptors, from gqlbox/core. */
  outgoing?: ('persistedQueries' | 'batching')[];
  /** By default a batch leaves only when it holds three. */
  interval?: number;
}

export interface Runtime {
  call<Name extends keyof Clients>(name: Name, ...args: Parameters<Clients[Name]>): Promise<any>;
  /** Waits for background writes. */
  settle(): Promise<unknown>;
  /** Loses all memory, and keeps the store. */
  restart(): Promise<unknown>;
}

/** The cache must default to `cache-first`. */
export type StartRuntime = (server: Server, options: RuntimeOptions) => Promise<Runtime>;

/** As source text, for a worker. */
export const sourceOf = ({ outgoing = [], manifest, interval = 60_000 }: RuntimeOptions) =>
  `manifest: ${JSON.stringify(manifest)}, interceptors: [${outgoing.map((name) => `${name}(${name === 'batching' ? `{ size: 3, interval: ${interval} }` : ''})`)}]`;

const [APOLLO, URQL, REQUEST] = ['Apollo Client', 'urql', 'graphql-request'] as const;
const book = (id, fields = 'id title') => `{ book(id: "${id}") { ${fields} } }`;
const rename = (title) => `mutation { rename(id: 1, title: "${title}") { id title } }`;
const [EMMA, PERSUASION, EVE] = ['Emma', 'Persuasion', 'Ève’s 本'].map((title, index) => ({
  id: `${index + 1}`,
  title,
}));
const DEFERRED = '{ book(id: "1") { __typename id title ... @defer { review } } }';
const STREAMED = '{ shelf @stream(initialCount: 1) { __typename id title } }';
const CACHED: Setup = { client: REQUEST, policy: 'cache-only' };
const MISS = { failed: expect.stringContaining('CACHE_MISS') };

const cases = <Row extends object>(...rows: Row[]) =>
  rows.map(
    (row) =>
      [
        Object.entries(row)
          .map(([key, value]) => (value === true ? key : value))
          .join(', '),
        row,
      ] as const,
  );
type Case = Setup & { server?: 'apollo' | 'graphql-js' };

/** The edge writes no mutation's values and no early part: it invalidates, and writes a stream when it is whole. */
export function testProtocols(startRuntime: StartRuntime, { isEdge = false } = {}) {
  async function start(setup: Case, options: RuntimeOptions = {}) {
    const server = await startServer(setup.server);
    const runtime = await startRuntime(server, options);
    async function ask(text: string, more: Partial<Setup> = {}, variables?: object) {
      const data = await runtime.call('ask', { ...setup, ...more }, text, variables);
      await runtime.settle();
      return data;
    }
    const cached = (text: string) => runtime.call('ask', CACHED, text);
    const last = async () => (await runtime.call('seen')).at(-1);
    /** After a mutation, the browser has the new value, and the edge has at least dropped the old one. */
    async function expectTitle(title: string) {
      server.down = !isEdge;
      expect(await runtime.call('ask', { client: REQUEST }, book(1, 'title'))).toEqual({ book: { title } });
    }
    return { server, runtime, ask, cached, last, expectTitle };
  }

  describe('GraphQL over HTTP', () => {
    const setups = [APOLLO, URQL, REQUEST].flatMap((client): Case[] => [
      { client },
      { client, get: true },
      { client, server: 'apollo' },
    ]);
    test.for(cases(...setups))('%s', async ([, setup]) => {
      const { server, ask, expectTitle } = await start(setup);
      expect(await ask(book(1))).toEqual({ book: EMMA });
      expect(await ask(book(1, 'title'))).toEqual({ book: { title: 'Emma' } });
      expect(server.requests.map(({ method }) => method)).toEqual([setup.get ? 'GET' : 'POST']);
      await ask(rename('Sanditon'), { get: false });
      await expectTitle('Sanditon');
    });
  });

  describe('file uploads', () => {
    test('urql', async () => {
      const { server, ask, expectTitle } = await start({ client: URQL });
      await ask(book(1));
      await ask(book(2));
      const upload = 'mutation ($file: File!) { retitle(id: 1, file: $file) { __typename id title } }';
      // Larger than any other body may be.
      const file = 'Sanditon'.padEnd(5_000_000);
      expect(await ask(upload, { file })).toEqual({ retitle: { id: '1', title: 'Sanditon' } });
      expect(server.requests.at(-1).headers.get('content-type')).toMatch(/^multipart\/form-data/);
      expect(await ask(book(2))).toEqual({ book: PERSUASION });
      // The edge gives a mutation's caller nothing from before it.
      expect(server.requests).toHaveLength(isEdge ? 4 : 3);
      await expectTitle('Sanditon');
    });
  });

  describe('incoming APQ', () => {
    const setups = [APOLLO, URQL].flatMap((client): Case[] => [
      { client },
      { client, get: true },
      { client, server: 'apollo' },
    ]);
    test.for(cases(...setups))('%s', async ([, setup]) => {
      const { server, runtime, ask, cached } = await start({ ...setup, apq: true });
      const text = book(1, '__typename id title');
      expect(await ask(text)).toEqual({ book: EMMA });
      expect(server.requests.map(({ body }) => 'query' in body)).toEqual([false, true]);
      await runtime.restart();
      server.down = true;
      expect(await ask(text)).toEqual({ book: EMMA });
      expect(await cached(book(1, 'title'))).toEqual({ book: { title: 'Emma' } });
    });
  });

  describe('outgoing APQ', () => {
    const setups: Case[] = [
      { client: APOLLO },
      { client: URQL, get: true },
      { client: REQUEST },
      { client: REQUEST, server: 'apollo' },
    ];
    test.for(cases(...setups))('%s', async ([, setup]) => {
      const { server, ask } = await start(setup, { outgoing: ['persistedQueries'] });
      const text = 'query ($id: ID!) { book(id: $id) { id title } }';
      for (const expected of [EMMA, PERSUASION, EVE, EMMA])
        expect(await ask(text, {}, { id: expected.id })).toEqual({ book: expected });
      const texts = server.requests.map(({ body }) => 'query' in body);
      expect([texts[0], texts[1], texts.at(-1)]).toEqual([false, true, false]);
      expect(texts.filter((hasText) => !hasText)).toHaveLength(3);
    });
  });

  describe('trusted documents', () => {
    const setups: Case[] = [{ client: APOLLO }, { client: URQL }];
    test.for(cases(...setups))('with a manifest: %s', async ([, setup]) => {
      const { server, ask, cached, expectTitle } = await start(setup, { manifest: MANIFEST });
      expect(await ask(MANIFEST.book, { id: 'book' }, { id: '1' })).toEqual({ book: EMMA });
      expect(await ask(MANIFEST.book, { id: 'book' }, { id: '1' })).toEqual({ book: EMMA });
      expect(await cached(book(1, 'title'))).toEqual({ book: { title: 'Emma' } });
      await ask(MANIFEST.rename, { id: 'rename' });
      expect(server.requests.map(({ body }) => body.query)).toEqual([undefined, undefined]);
      await expectTitle('Renamed');
    });

    test.for(cases(...setups))('without one: %s', async ([, setup]) => {
      const { server, ask } = await start({ ...setup, policy: 'cache-first' });
      const get = (id) => ask(MANIFEST.book, { id: 'book', get: true }, { id });
      expect([await get('1'), await get('2'), await get('1')]).toEqual([
        { book: EMMA },
        { book: PERSUASION },
        { book: EMMA },
      ]);
      expect(server.requests).toHaveLength(2);
      for (const likes of [1, 2])
        expect((await ask(MANIFEST.like, { id: 'like' }, { id: '1' })).like.likes).toBe(likes);
      await ask(rename('Sanditon'));
      expect((await get('1')).book.title).toBe('Sanditon');
    });
  });

  describe('incoming batches', () => {
    const setups = [APOLLO, REQUEST].flatMap((client): Case[] => [{ client }, { client, server: 'apollo' }]);
    test.for(cases(...setups))('%s', async ([, setup]) => {
      const { server, runtime, ask } = await start(setup);
      await ask(book(2));
      const texts = [book(3), book(2), book(1)];
      const expected = [{ book: EVE }, { book: PERSUASION }, { book: EMMA }];
      expect(await runtime.call('batch', setup, texts)).toEqual(expected);
      expect(server.requests.at(-1).body.map(({ query }) => /id: "(\d)/.exec(query)[1])).toEqual(['3', '1']);
      await runtime.settle();
      server.down = true;
      expect(await runtime.call('batch', setup, texts)).toEqual(expected);
    });
  });

  describe('outgoing batches', () => {
    const setups: Case[] = [
      { client: APOLLO },
      { client: URQL },
      { client: REQUEST },
      { client: REQUEST, server: 'apollo' },
    ];
    test.for(cases(...setups))('%s', async ([, setup]) => {
      const { server, runtime, cached } = await start(setup, { outgoing: ['batching'] });
      const answers = await Promise.all([1, 2, 3].map((id) => runtime.call('ask', setup, book(id))));
      expect(answers).toEqual([{ book: EMMA }, { book: PERSUASION }, { book: EVE }]);
      expect(server.requests.map(({ body }) => body.length)).toEqual([3]);
      await expect.poll(() => cached(book(3))).toEqual({ book: EVE });
    });
  });

  describe('@defer and @stream', () => {
    const setups: Case[] = [
      { client: APOLLO },
      { client: APOLLO, server: 'apollo' },
      { client: APOLLO, server: 'graphql-js', ids: true },
      { client: URQL },
    ];
    test.for(cases(...setups))('streams, then answers at once: %s', async ([, setup]) => {
      const { server, runtime, cached, last } = await start(setup);
      const release = server.hold();
      await runtime.call('follow', setup, DEFERRED);
      await expect.poll(last).toEqual({ book: EMMA });
      if (!isEdge) await expect.poll(() => cached(book(1))).toEqual({ book: EMMA });
      expect(await cached(DEFERRED)).toEqual(MISS);
      release();
      const whole = { book: { ...EMMA, review: 'Review 1' } };
      await expect.poll(last).toEqual(whole);
      await expect.poll(() => cached(DEFERRED)).toEqual(whole);
      await runtime.call('follow', setup, DEFERRED);
      await expect.poll(() => runtime.call('seen')).toEqual([whole]);
      expect(server.requests).toHaveLength(1);
    });

    test.for(cases(...setups))('a cut list is not served: %s', async ([, setup]) => {
      const { server, runtime, cached, last } = await start(setup);
      const release = server.hold();
      await runtime.call('follow', setup, STREAMED);
      await expect.poll(last).toEqual({ shelf: [EMMA, PERSUASION] });
      server.cut();
      await runtime.settle();
      expect(await cached(STREAMED)).toEqual(MISS);
      release();
      await runtime.call('follow', setup, STREAMED);
      await expect.poll(last).toEqual({ shelf: [EMMA, PERSUASION, EVE] });
      await expect.poll(() => cached('{ shelf { id title } }')).toEqual({ shelf: [EMMA, PERSUASION, EVE] });
    });
  });

  describe('subscriptions of other clients', () => {
    const setups: Case[] = [
      { client: APOLLO },
      { client: URQL },
      { client: APOLLO, socket: true },
      { client: URQL, socket: true },
    ];
    test.for(cases(...setups))('%s', async ([, setup]) => {
      const { server, runtime, last } = await start(setup);
      await runtime.call('follow', setup, 'subscription { renamed { id title } }');
      await expect.poll(() => server.subscribers).toBe(1);
      for (const title of ['One', 'Two']) {
        server.publish('1', title);
        await expect.poll(last).toEqual({ renamed: { id: '1', title } });
      }
      await runtime.call('stop');
    });
  });
}

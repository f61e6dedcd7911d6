/** Apollo Client and urql with their usual chains, in Chromium over a real service worker. */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../browser.js';
import { startChainOrigin } from './origin.js';

const POSTS = 'query Posts($offset: Int) { posts(offset: $offset) { id title } }';
const FEED = `query Feed($after: String) {
  feed(after: $after) { edges { cursor node { id title } } pageInfo { endCursor hasNextPage } }
}`;
const RENAME = 'mutation Rename($id: ID!, $title: String!) { rename(id: $id, title: $title) { id title } }';
const WORKER =
  "import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });";

const titlesOf = (data) =>
  (data?.posts ?? data?.feed?.edges.map(({ node }) => node))?.map(({ title }) => title).join('');
const shownIn = (tab) => expect.poll(async () => titlesOf(await tab.evaluate(() => app.shown)));
const call = (tab, name: string, ...args) => tab.evaluate(([name, args]) => app[name](...args), [name, args]);
const invalidate = (tab) =>
  tab.evaluate(() => app.client.store.invalidate(undefined, { field: app.shown.posts ? 'posts' : 'feed' }));

/** `bundle` decides which versions of the clients, and which build of gqlbox, the pages get. */
export function describeChains(bundle: (source: string) => Promise<string>) {
  let browser: Chromium;
  const files = {};
  beforeAll(async () => {
    browser = await launchChromium();
    files['/sw.js'] = await bundle(WORKER);
    for (const name of ['apollo', 'urql']) {
      files[`/${name}`] = `<!doctype html><link rel="icon" href="data:,"><script src="/${name}.js"></script>`;
      files[`/${name}.js`] = await bundle(readFileSync(join(import.meta.dirname, `${name}-page.js`), 'utf8'));
    }
  });
  afterAll(() => browser?.close());

  async function setUp(name: string, options = {}) {
    const origin = await startChainOrigin(files);
    onTestFinished(origin.close);
    async function open(scope?: string) {
      const tab = await browser.open(`${origin.url}/${name}`);
      onTestFinished(() => tab.close());
      await tab.evaluate(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
      await tab.waitForFunction(() => navigator.serviceWorker.controller);
      await tab.evaluate((options) => start(options), options);
      if (scope) await tab.evaluate((scope) => app.client.setScope(scope), scope);
      return tab;
    }
    return { origin, state: origin.state, open };
  }

  describe.each(['apollo', 'urql'])('%s, with auth, retries and persisted queries', (name) => {
    test('a hash goes alone once the origin knows it, and its answer is live and there offline', async () => {
      const { origin, state, open } = await setUp(name);
      state.token = 'first';
      const [tab, other] = [await open(), await open()];
      await call(tab, 'watch', POSTS);
      await shownIn(tab).toBe('AB');
      for (const title of ['x', 'y']) await call(other, 'mutate', RENAME, { id: 'B', title });
      await shownIn(tab).toBe('Ay');
      const sent = origin.requests.map(({ body }) => [body.operationName, 'query' in body]);
      expect(sent).toEqual([
        ['Posts', false],
        ['Posts', true],
        ['Rename', false],
        ['Rename', true],
        ['Rename', false],
      ]);
      expect(state.renames).toBe(2);

      const late = await open();
      origin.down = true;
      expect(titlesOf((await call(late, 'query', POSTS)).data)).toBe('Ay');
    });

    test('a hash that the origin has from another browser is cached too, by GET', async () => {
      const persisted = { useGETForHashedQueries: true, preferGetForPersistedQueries: true };
      const first = await setUp(name, { persisted });
      await call(await first.open(), 'query', POSTS);
      const { origin, state, open } = await setUp(name, { persisted });
      state.texts = first.state.texts;
      const tab = await open();
      await call(tab, 'watch', POSTS);
      await shownIn(tab).toBe('AB');
      expect(origin.requests.map(({ method, body }) => [method, body.query])).toEqual([['GET', undefined]]);
      await call(await open(), 'mutate', RENAME, { id: 'A', title: 'x' });
      await shownIn(tab).toBe('xB');
    });

    test('a 401 renews the token, for a query and for a refetch that the cache starts', async () => {
      const { origin, state, open } = await setUp(name);
      const tab = await open('ana');
      const expire = (token: string) => {
        state.token = token;
        return tab.evaluate((token) => Object.assign(app, { nextToken: token }).token, token);
      };
      await expire('second');
      await call(tab, 'watch', POSTS);
      await shownIn(tab).toBe('AB');
      await expire('third');
      state.posts[0].title = 'x';
      await invalidate(tab);
      await shownIn(tab).toBe('xB');
      const tokens = origin.requests.map(({ headers }) => headers.get('authorization'));
      expect([...new Set(tokens)]).toEqual(['first', 'second', 'third']);
    });

    test("one token's data does not answer another's", async () => {
      const { state, open } = await setUp(name);
      expect((await call(await open(), 'query', '{ me }')).data.me).toBe('ana');
      const tab = await open();
      await tab.evaluate(() => Object.assign(app, { token: 'other' }).token);
      state.user = 'ben';
      expect((await call(tab, 'query', '{ me }')).data.me).toBe('ben');
    });

    test('a failure is retried, and errors reach the chain and the app', async () => {
      const { origin, open } = await setUp(name, { persisted: false });
      const tab = await open();
      const unavailable = () => new Response('Try later', { status: 503 });
      origin.once(unavailable);
      expect(titlesOf((await call(tab, 'query', POSTS)).data)).toBe('AB');
      origin.once(unavailable);
      origin.once(unavailable);
      expect(await call(tab, 'query', '{ me }')).toMatchObject({ status: 503 });
      expect(await tab.evaluate(() => app.statuses)).toContain(503);
      expect((await call(tab, 'query', '{ broken }')).message).toContain('out of order');
    });
  });

  describe('apollo', () => {
    test.each([
      ['concatPagination', 'posts', POSTS, { offset: 2 }, 'NABC', 'NBCD'],
      ['offsetLimitPagination', 'posts', POSTS, { offset: 2 }, 'NABC', 'NBCD'],
      ['relayStylePagination', 'feed', FEED, { after: '@B' }, 'NABCD', 'NBCD'],
    ])('a live change under %s replaces its page', async (helper, field, query, more, added, removed) => {
      const { state, open } = await setUp('apollo', { helper, field });
      const tab = await open('ana');
      await call(tab, 'watch', query);
      await shownIn(tab).toBe('AB');
      await call(tab, 'more', more);
      await shownIn(tab).toBe('ABCD');
      state.posts.unshift({ id: 'N', title: 'N' });
      await invalidate(tab);
      await shownIn(tab).toBe(added);
      state.posts.splice(1, 1);
      await invalidate(tab);
      await shownIn(tab).toBe(removed);
    });

    test.each([
      ['@connection', '{ posts(limit: 2) @connection(key: "latest") { id title } }'],
      [
        '@connection and @client',
        '{ posts(limit: 2) @connection(key: "latest") { id title local @client } }',
      ],
      ['@nonreactive', '{ posts { id title ...Part @nonreactive } } fragment Part on Post { id }'],
    ])('a query with %s stays live', async (_, query) => {
      const { state, open } = await setUp('apollo');
      const tab = await open('ana');
      await call(tab, 'watch', query);
      await shownIn(tab).toBe('AB');
      state.posts.unshift({ id: 'N', title: 'N' });
      await invalidate(tab);
      await shownIn(tab).toBe('NA');
      await call(await open(), 'mutate', RENAME, { id: 'N', title: 'x' });
      await shownIn(tab).toBe('xA');
    });

    test("another tab's change of user resets the cache, and what is shown is fetched again", async () => {
      const { state, open } = await setUp('apollo');
      const tab = await open('ana');
      await call(tab, 'watch', '{ me }');
      await expect.poll(() => tab.evaluate(() => app.shown?.me)).toBe('ana');
      state.user = 'ben';
      await open('ben');
      await expect.poll(() => tab.evaluate(() => app.shown?.me)).toBe('ben');
    });

    test("what follows setScope does not see the last user's data", async () => {
      const { state, open } = await setUp('apollo');
      const tab = await open('ana');
      await call(tab, 'query', '{ me }');
      state.user = 'ben';
      const after = await tab.evaluate(() => app.client.setScope('ben').then(() => app.query('{ me }')));
      expect(after).toEqual({ data: { me: 'ben' } });
    });
  });

  describe('urql', () => {
    test('each page of a list stays live', async () => {
      const { state, open } = await setUp('urql');
      const tab = await open('ana');
      await call(tab, 'watch', POSTS);
      await call(tab, 'more', { offset: 2 });
      await shownIn(tab).toBe('ABCD');
      state.posts.unshift({ id: 'N', title: 'N' });
      await invalidate(tab);
      await shownIn(tab).toBe('NABC');
    });

    test('with a token that is awaited after it, a mutation runs once and a query is cached', async () => {
      const { origin, open } = await setUp('urql', { after: 'a token that is awaited' });
      const tab = await open();
      await call(tab, 'mutate', RENAME, { id: 'A', title: 'x' });
      for (const each of [tab, await open()])
        expect(titlesOf((await call(each, 'query', POSTS)).data)).toBe('xB');
      expect(origin.requests.map(({ headers }) => headers.get('authorization'))).toEqual(['first', 'first']);
    });
  });
}

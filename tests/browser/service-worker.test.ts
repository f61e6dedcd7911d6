/** An app's operations through the real service worker, in Chromium. */

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { startCrossOrigin } from '../support/origin.js';
import { BOOKS, FIRST_TITLES, INSTALL, openApp, settle, startApp, TITLES } from './service-worker-app.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function start(worker?: string) {
  const origin = await startApp(worker);
  return { origin, tab: await openApp(browser, origin) };
}
const ask = (tab, query: string, options = {}) => tab.evaluate((args) => ask(...args), [query, options]);
const hello = async (tab, url: string) =>
  (await tab.evaluate((url) => message({ gqlbox: 2, op: 'hello', url, headers: [] }), url)).value.confirmed;
const lastSeen = (tab) => expect.poll(() => tab.evaluate(() => seen.at(-1)));
const RENAMED = FIRST_TITLES.with(0, 'Sanditon');

describe('installCache', () => {
  test('a subset of a cached query is answered with no request', async () => {
    const { origin, tab } = await start();
    expect(await tab.evaluate(() => titles())).toEqual(['network', FIRST_TITLES]);
    const subset = await ask(tab, TITLES, { policy: 'cache-first' });
    expect(subset.data).toEqual({ books: FIRST_TITLES.map((title) => ({ title })) });
    expect(subset.cache).toMatch(/^gqlbox; hit;.*detail=normalized/);
    expect(origin.requests).toHaveLength(1);
    expect([...origin.requests[0].headers.keys()].filter((name) => name.startsWith('graphql-'))).toEqual([]);
  });

  test.each(['POST', 'GET'])('a plain %s goes to the origin, and is answered offline', async (method) => {
    const { origin, tab } = await start();
    await ask(tab, BOOKS, { method });
    origin.books[0].title = 'Sanditon';
    const { data } = await ask(tab, BOOKS, { method });
    expect(data.books[0].title).toBe('Sanditon');
    await settle(tab);
    await browser.stopWorkers();
    origin.down = true;
    expect((await ask(tab, BOOKS, { method })).data).toEqual(data);
    await expect(ask(tab, '{ me }', { method })).rejects.toThrow(/Failed to fetch/);
  });

  test("a mutation in one tab updates the other's watch, once", async () => {
    const { origin, tab } = await start();
    const other = await openApp(browser, origin);
    await tab.evaluate(() => watchTitles());
    // With no likes to compare, the like would change nothing that is known, as a delete does.
    await ask(other, '{ book(id: 1) { id likes } }');
    await ask(other, 'mutation { like(id: 1) { id likes } }');
    await other.evaluate(() => rename('1', 'Sanditon'));
    await lastSeen(tab).toEqual(RENAMED);
    expect(await tab.evaluate(() => seen)).toEqual([FIRST_TITLES, RENAMED]);
    expect(origin.requests).toHaveLength(4);
  });

  test('two tabs share one request for the same query', async () => {
    const { origin, tab } = await start();
    const other = await openApp(browser, origin);
    const hold = origin.hold();
    const first = tab.evaluate(() => titles());
    await hold.arrived;
    const second = other.evaluate(() => titles());
    await other.evaluate(() => titles('cache-only'));
    hold.release();
    expect([(await first)[1], (await second)[1]]).toEqual([FIRST_TITLES, FIRST_TITLES]);
    expect(origin.requests).toHaveLength(1);
  });

  test('a watch outlasts the worker', async () => {
    const { origin, tab } = await start();
    const other = await openApp(browser, origin);
    await tab.evaluate(() => watchTitles());
    await settle(tab);
    await browser.stopWorkers();
    await other.evaluate(() => rename('1', 'Sanditon'));
    await lastSeen(tab).toEqual(RENAMED);
    expect(origin.requests).toHaveLength(2);
  });

  test('the cache outlasts the browser', async () => {
    const { origin, tab } = await start();
    await tab.evaluate(() => titles());
    await settle(tab);
    await browser.restart();
    const reopened = await openApp(browser, origin);
    expect(await reopened.evaluate(() => titles())).toEqual(['cache', FIRST_TITLES]);
    expect(origin.requests).toHaveLength(1);
  });

  test('a hard reload is brought back under the worker', async () => {
    const { tab } = await start();
    await tab.evaluate(() => titles());
    const session = await browser.cdp(tab);
    await Promise.all([tab.waitForEvent('load'), session.send('Page.reload', { ignoreCache: true })]);
    expect(await tab.evaluate(async () => (await ready).controlled)).toBe(true);
    expect(await tab.evaluate(() => titles())).toEqual(['cache', FIRST_TITLES]);
  });

  test('another site gets no hint, and so no failed preflight', async () => {
    const api = await startCrossOrigin();
    onTestFinished(api.close);
    const { tab } = await start(`installCache({ endpoints: ['${api.endpoint}'] });`);
    const sources = await tab.evaluate(
      async ([url, query]) => {
        const remote = createClient({ url, fetchPolicy: 'cache-first' });
        return [(await remote.query(query)).source, (await remote.query(query)).source];
      },
      [api.endpoint, BOOKS],
    );
    expect(sources).toEqual(['network', 'cache']);
    expect(api.preflights.map(({ headers }) => headers.get('access-control-request-headers'))).toEqual([
      'content-type',
    ]);
  });

  test.each([
    `'graphql'`,
    `location.origin + '/graphql?key=1'`,
    '/\\/graphql$/g',
    `(url) => url.pathname === '/graphql'`,
  ])('an endpoint can be %s', async (endpoint) => {
    const { origin, tab } = await start(`installCache({ endpoints: [${endpoint}] });`);
    for (const method of ['POST', 'GET'])
      expect((await ask(tab, BOOKS, { method })).cache).toMatch(/^gqlbox/);
    expect([await hello(tab, origin.endpoint), await hello(tab, `${origin.endpoint}/2`)]).toEqual([
      true,
      false,
    ]);
  });

  test('other routes and methods, navigations and subscriptions are left alone', async () => {
    const { origin, tab } = await start();
    const isIntercepted = async (url: string, init = {}) => {
      const { href } = new URL(url, origin.url);
      const response = tab.waitForResponse((each) => each.url() === href && each.status() !== 307);
      await tab.evaluate(([url, init]) => fetch(url, init).then(() => {}), [url, init]);
      return (await response).fromServiceWorker();
    };
    const post = (accept: string) => ({
      method: 'POST',
      headers: { accept, 'content-type': 'application/json' },
      body: JSON.stringify({ query: '{ me }' }),
    });
    expect(await isIntercepted('/graphql', post('application/json, text/event-stream'))).toBe(true);
    expect(await isIntercepted('/graphql', post('text/event-stream'))).toBe(false);
    expect(await isIntercepted('/graphql', post('multipart/mixed;subscriptionSpec="1.0"'))).toBe(false);
    expect(await isIntercepted('/graphql', { method: 'PUT' })).toBe(false);
    expect(await isIntercepted('/other', post('application/json'))).toBe(false);
    expect((await tab.goto(`${origin.endpoint}?query={me}`)).fromServiceWorker()).toBe(false);
  });

  test('bad endpoints are refused by name', async () => {
    const { tab } = await start(`
      for (const options of [undefined, {}, { endpoints: [] }, { endpoints: '/graphql' }, { endpoints: [null] }]) {
        try { installCache(options); } catch (error) { faults.push(error.message); }
      }
      ${INSTALL}`);
    expect((await settle(tab)).faults).toEqual(Array(5).fill(expect.stringMatching(/^endpoints must list/)));
  });

  test("a message of another version gets no value, and the app's own are its own", async () => {
    const { tab } = await start(`${INSTALL}
      addEventListener('message', ({ data, ports }) => {
        if (!data?.gqlbox && data !== 'settle') setTimeout(() => ports[0].postMessage('from the app'), 50);
      });`);
    const send = (data) => tab.evaluate((data) => message(data), data);
    expect(await send({ gqlbox: 3, op: 'usage' })).toEqual({ value: undefined });
    expect((await send({ gqlbox: 2, op: 'unheard of' })).error.message).toContain('unheard of');
    for (const data of [null, 'text', { op: 'clear' }]) expect(await send(data)).toBe('from the app');
  });
});

describe('users', () => {
  const me = async (tab, options = {}) => {
    const { source, data, exception } = await tab.evaluate(
      (options) => client.query('{ me }', options),
      options,
    );
    return exception ? 'miss' : `${source} ${data.me}`;
  };

  test('two Authorization values are kept apart, and are not stored', async () => {
    const { tab } = await start();
    const as = (user: string) => me(tab, { headers: { authorization: user } });
    expect([await as('ada'), await as('bob')]).toEqual(['network ada', 'network bob']);
    await ask(tab, BOOKS, { headers: { authorization: 'Bearer secret-token' } });
    await settle(tab);
    await browser.stopWorkers();
    expect([await as('ada'), await as('bob'), await me(tab)]).toEqual([
      'cache ada',
      'cache bob',
      'network null',
    ]);
    const stored = await tab.evaluate(() => rawText('gqlbox'));
    expect(stored).toContain('Persuasion');
    expect(stored).not.toContain('secret-token');
  });

  test('two cookie logins are kept apart by setScope, and a logout erases one', async () => {
    const { origin, tab } = await start();
    onTestFinished(() => browser.context.clearCookies());
    async function logIn(user: string) {
      await browser.context.addCookies([{ name: 'user', value: user, url: origin.url, httpOnly: true }]);
      await tab.evaluate((user) => client.setScope(user), user);
    }
    await logIn('ada');
    expect(await me(tab)).toBe('network user=ada');
    await logIn('bob');
    expect(await me(tab)).toBe('network user=bob');
    await settle(tab);
    await browser.stopWorkers();
    expect(await me(await openApp(browser, origin))).toBe('cache user=bob');
    await tab.evaluate(() => client.logout());
    expect(await tab.evaluate(() => rawText('gqlbox'))).not.toContain('user=bob');
    await logIn('ada');
    expect(await me(tab)).toBe('cache user=ada');
  });
});

describe('graphqlHandler', () => {
  const workbox = (routes: string) => `
    import { clientsClaim, setCacheNameDetails } from 'workbox-core';
    import { precacheAndRoute } from 'workbox-precaching';
    import { registerRoute } from 'workbox-routing';
    clientsClaim();
    precacheAndRoute([{ url: '/', revision: '1' }, { url: '/page.js', revision: '1' }]);
    ${routes}`;

  test('beside precaching, the app reloads offline', async () => {
    // To go offline, Playwright waits on every worker that it has seen, and a stopped one never answers.
    await browser.restart();
    const { origin, tab } = await start(workbox(`registerRoute('/graphql', graphqlHandler(), 'POST');`));
    expect(await hello(tab, origin.endpoint)).toBe(false);
    await tab.evaluate(() => titles());
    await settle(tab);
    await browser.setOffline(true);
    onTestFinished(() => browser.restart());
    await browser.stopWorkers();
    await tab.reload();
    expect(await tab.evaluate(() => titles())).toEqual(['cache', FIRST_TITLES]);
    expect((await ask(tab, TITLES)).data.books).toHaveLength(3);
    expect([await hello(tab, origin.endpoint), await hello(tab, `${origin.url}/other`)]).toEqual([
      true,
      false,
    ]);
    expect(origin.requests).toHaveLength(1);
  });

  test.each([
    ['one handler', 'const post = graphqlHandler(), get = post;'],
    ['equal handlers', 'const [post, get] = [1, 2].map(() => graphqlHandler({ policies: { Book: {} } }));'],
    ['different handlers', 'const post = graphqlHandler(), get = graphqlHandler({ onEvent });'],
  ])('%s for POST and GET act as one cache', async (_, handlers) => {
    const { origin, tab } = await start(
      workbox(`${handlers}
        const match = ({ url }) => url.pathname === '/graphql';
        registerRoute(match, post, 'POST');
        registerRoute(match, get, 'GET');`),
    );
    await ask(tab, BOOKS, { method: 'GET' });
    await settle(tab);
    await tab.evaluate(() => watchTitles());
    await tab.evaluate(() => rename('1', 'Sanditon'));
    await lastSeen(tab).toEqual(RENAMED);
    const get = () => ask(tab, TITLES, { method: 'GET', policy: 'cache-only' });
    expect((await get()).data.books[0].title).toBe('Sanditon');
    expect(origin.requests).toHaveLength(2);
    await tab.reload();
    await tab.evaluate(() => client.store.clear());
    expect((await get()).status).toBe(504);
  });

  test.each([true, false])(
    'handlers for two APIs keep their own data (endpoints given: %s)',
    async (isGiven) => {
      const api = await startCrossOrigin();
      onTestFinished(api.close);
      api.books[0].title = 'Sanditon';
      const { tab } = await start(
        workbox(`
        const at = (url) => (${isGiven} ? { endpoints: [url] } : {});
        registerRoute('/graphql', graphqlHandler(at('/graphql')), 'POST');
        const policies = { Book: { keyFields: ['title'] } };
        registerRoute('${api.endpoint}', graphqlHandler({ ...at('${api.endpoint}'), policies }), 'POST');`),
      );
      await tab.evaluate(() => titles());
      await ask(tab, BOOKS, { url: api.endpoint });
      await settle(tab);
      await browser.stopWorkers();
      const readRemote = () =>
        tab.evaluate((url) => {
          const key = { __typename: 'Book', title: 'Sanditon' };
          return createClient({ url }).store.readFragment('fragment F on Book { id }', { key });
        }, api.endpoint);
      expect(await readRemote()).toEqual({ id: '1' });
      expect(await tab.evaluate(() => titles())).toEqual(['cache', FIRST_TITLES]);
      await tab.evaluate(() => client.logout());
      expect(await readRemote()).toBeUndefined();
    },
  );

  test("plugins see the requests to the origin, and Workbox's prefix names the database", async () => {
    const { origin, tab } = await start(
      workbox(`
        setCacheNameDetails({ prefix: 'shop', suffix: 'v2' });
        const plugin = {
          async requestWillFetch({ request, state, event }) {
            state.type = event.type;
            request.headers.set('x-trace', 'on');
            return request;
          },
          fetchDidSucceed: ({ response, state }) => (faults.push(state.type + ' ' + response.status), response),
          fetchDidFail: ({ error }) => void faults.push(error.name),
        };
        registerRoute('/graphql', graphqlHandler({ plugins: [plugin] }), 'POST');`),
    );
    await ask(tab, BOOKS);
    await ask(tab, BOOKS, { policy: 'cache-first' });
    origin.down = true;
    expect((await ask(tab, BOOKS)).data.books).toHaveLength(3);
    expect((await settle(tab)).faults).toEqual(['fetch 200', 'TypeError']);
    expect(origin.requests.map(({ headers }) => headers.get('x-trace'))).toEqual(['on']);
    expect(await tab.evaluate(async () => (await indexedDB.databases()).map(({ name }) => name))).toEqual([
      'shop-gqlbox',
    ]);
  });
});

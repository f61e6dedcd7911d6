/** Whose data the cache holds, with a cookie that it cannot see. */

import { ApolloClient, gql, InMemoryCache } from '@apollo/client/core/index.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gqlboxLink } from '../../client/bindings/apollo/index.js';
import { changeUser, collectGarbage } from '../../client/index.js';
import { createCache, memoryStore } from '../../core/index.js';
import { decodeRow } from '../../core/records/codec.js';
import { sleep } from '../../core/support/timeout.js';
import released from '../fixtures/users-v1.json' with { type: 'json' };
import { cookieBrowser, LETTERS, LOG_IN, ME, POST } from '../support/cookie-browser.js';
import { everythingIn } from '../support/rig.js';

const FIRST = { fetchPolicy: 'cache-first' };
const NAMED = { user: ME };
const BOTH = [
  ['with a user query', NAMED],
  ['without one', {}],
];
const errorOf = (code, path, status = 200) =>
  Response.json(
    { data: path ? null : undefined, errors: [{ message: 'No', path, extensions: { code } }] },
    { status },
  );

function start(options, store) {
  const browser = cookieBrowser(options, store);
  onTestFinished(browser.close);
  return browser;
}

/** Ida has read her letters in an open page. */
async function visit(options = NAMED, config = {}) {
  const browser = start(options);
  const tab = await browser.load(config);
  await tab.ask();
  await browser.wait(1000);
  return { ...browser, tab };
}

const standingOf = async (tab) => (await tab.send('user')).standing;

describe('the user query', () => {
  test.each([
    [ME, '{ me { id } }'],
    ['{ who: me { __typename key: id } letters { id } }', '{ me { id } }'],
    ['{ authenticatedItem { ... on User { id } } }', '{ authenticatedItem { ... on User { id } } }'],
    ['{ viewer { id } }', undefined],
  ])('found in %s is %s', async (document, query) => {
    const { tab, load } = await visit({});
    await tab.ask(document);
    const next = await load();
    expect(await next.send('user')).toMatchObject({ query, name: query && 'ida' });
    expect(await next.ask(LETTERS, FIRST)).toBe(`to ida from ${query ? 'cache' : 'network'}`);
  });

  test('that is found late does not vouch for what an earlier page stored', async () => {
    const { origin, load } = await visit({});
    origin.cookie = 'max';
    const next = await load();
    await next.ask(ME);
    expect(await next.ask(LETTERS, FIRST)).toBe('to max from network');
  });

  test.each(['{ me', 'mutation { logOut }', '{ me { id } letters { id } }', true])('cannot be %s', (user) => {
    expect(() => createCache({ user })).toThrow(/user must be false, or a query of one root field/);
  });

  test('is asked on a navigation, with the headers of the app, and a restart does not forget them', async () => {
    const { origin, load, restartWorker } = await visit(NAMED, { headers: { 'x-space-id': 'north' } });
    await restartWorker();
    origin.requests.length = 0;
    await load();
    expect(origin.requests.map(({ query, headers }) => [query, headers.get('x-space-id')])).toEqual([
      [ME, 'north'],
    ]);
  });

  test("waits for the page's request where a header is secret, and that is not stored", async () => {
    const config = { headers: { 'x-csrf-token': 'HIDDEN' } };
    const { load, countOf, store } = await visit(NAMED, config);
    const next = await load(config);
    expect(countOf(ME)).toBe(1);
    expect([await next.ask(LETTERS, FIRST), countOf(ME)]).toEqual(['to ida from cache', 2]);
    expect(await everythingIn(store)).not.toContain('HIDDEN');
  });

  test('is asked at most once a second, for all tabs', async () => {
    const { load, countOf, wait } = await visit();
    const tabs = [];
    for (let count = 0; count < 6; count++) tabs.push(await load());
    const screens = await Promise.all(tabs.map((tab) => tab.watch(LETTERS, FIRST)));
    expect(countOf(ME)).toBe(2);
    await wait(1000);
    expect([countOf(ME), screens.flat()]).toEqual([3, Array(6).fill('to ida')]);
  });

  test('that is answered while the cache is being read is not waited for again', async () => {
    const { origin, store, load, until } = await visit();
    const { read } = store;
    origin.respond = (query) =>
      query === ME ? sleep(100).then(() => Response.json({ data: { me: { id: 'ida' } } })) : undefined;
    const next = await load();
    store.read = (space, keys) =>
      keys.some((key) => key.startsWith('Letter:'))
        ? sleep(300).then(() => read(space, keys))
        : read(space, keys);
    const start = Date.now();
    const { source } = await until(next.client.query(LETTERS, FIRST));
    expect([source, Date.now() - start < 1000]).toEqual(['cache', true]);
  });

  test('is asked when a tab is shown, and a new answer erases the last user and starts every watch again', async () => {
    const { origin, tab, load, store, wait } = await visit();
    const screens = [await tab.watch(LETTERS, FIRST), await (await load()).watch(LETTERS, FIRST)];
    await wait(1000);
    origin.cookie = 'max';
    await tab.send('shown');
    expect(screens).toEqual(Array(2).fill(['to ida', 'blank', 'to max']));
    expect(await everythingIn(store)).not.toContain('ida');
  });

  test("is answered by the app's own query too", async () => {
    const { origin, tab } = await visit();
    origin.cookie = 'max';
    await tab.ask('{ parcels { id } me { id } }');
    expect(await tab.ask(LETTERS, FIRST)).toBe('to max from network');
  });

  test.each([
    ['a null', () => Response.json({ data: { me: null } })],
    ['a 401', () => new Response('', { status: 401 })],
    ['UNAUTHENTICATED', () => errorOf('UNAUTHENTICATED')],
    ['FORBIDDEN', () => errorOf('FORBIDDEN', ['me'])],
  ])('takes %s for nobody', async (_, answer) => {
    const { origin, load, store } = await visit();
    origin.respond = answer;
    expect(await (await load()).send('user')).toMatchObject({ isNobody: true, standing: 'confirmed' });
    expect(await everythingIn(store)).not.toContain('ida');
  });

  test('that fails otherwise leaves doubt, and erases nothing', async () => {
    const { origin, load, wait } = await visit();
    origin.respond = () => errorOf('INTERNAL_SERVER_ERROR', ['me']);
    const next = await load();
    expect([await standingOf(next), await next.ask(LETTERS, { fetchPolicy: 'cache-only' })]).toEqual([
      'doubt',
      'none',
    ]);
    origin.respond = undefined;
    await wait(1000);
    expect(await next.ask(LETTERS, FIRST)).toBe('to ida from cache');
  });

  test('that the origin refuses is not used, nor sent again', async () => {
    const { tab, load, countOf } = await visit({ user: '{ whoami { id } }' });
    expect(await tab.ask(LETTERS, FIRST)).toBe('to ida from cache');
    const next = await load();
    expect(await next.send('user')).toMatchObject({ query: undefined, standing: 'unconfirmed' });
    expect(countOf('{ whoami { id } }')).toBe(1);
  });

  test('may name another user in each tenant, and neither unsettles the other', async () => {
    const { origin, load, wait } = start(NAMED);
    origin.respond = (query, { headers }) =>
      query === ME ? Response.json({ data: { me: { id: headers.get('x-space-id') } } }) : undefined;
    const screens = [];
    for (const space of ['north', 'south'])
      screens.push(await (await load({ headers: { 'x-space-id': space } })).watch());
    await wait(5000);
    expect(screens).toEqual([['to ida'], ['to ida']]);
  });

  test('names the user behind a token, so that a new one keeps the cache and another user gets none of it', async () => {
    let token = 'ida-1';
    const { tab, store, until } = await visit(NAMED, {
      headers: () => ({ authorization: `Bearer ${token}` }),
    });
    token = 'ida-2';
    expect(await tab.ask(LETTERS, FIRST)).toBe('to ida from cache');
    token = 'max-1';
    expect(await tab.ask(LETTERS, FIRST)).toBe('to max from network');
    await until(tab.client.logout());
    expect(await everythingIn(store)).not.toMatch(/ida|max/);
  });
});

describe('a new page', () => {
  test('that nothing confirms shows first only what was fetched since, and the last user’s if the origin fails', async () => {
    const { origin, tab, load } = await visit({});
    await tab.ask('{ parcels { id } }');
    const next = await load();
    expect([await next.ask(LETTERS, FIRST), await next.ask(LETTERS, FIRST)]).toEqual([
      'to ida from network',
      'to ida from cache',
    ]);
    expect(await next.ask('{ parcels { id } }', { fetchPolicy: 'cache-only' })).toBe('none');
    origin.isDown = true;
    expect(await next.ask('{ parcels { id } }')).toBe('for ida from cache');
  });

  test("is not given the last user's later pages behind its own first one", async () => {
    const policies = {
      Query: { fields: { letters: { pagination: { args: ['after'], merge: (a = [], b) => [...a, ...b] } } } },
    };
    const { origin, tab, load, wait } = await visit({ policies });
    await tab.ask('{ letters(after: 1) { id } }');
    origin.cookie = 'max';
    const screen = await (await load()).watch();
    await wait(3000);
    expect(screen).toEqual(['to max']);
  });

  test('does not join a request that left before it loaded', async () => {
    const { origin, tab, load, wait } = await visit({});
    origin.latency = 1000;
    await tab.watch('{ parcels { id } }');
    origin.cookie = 'max';
    const screen = await (await load()).watch('{ parcels { id } }');
    await wait(3000);
    expect(screen).toEqual(['for max']);
  });

  test('needs no confirming under user: false', async () => {
    const { tab, load, origin } = await visit({ user: false });
    await tab.fetch('POST /login');
    expect([await (await load()).ask(LETTERS, FIRST), origin.requests.length]).toEqual([
      'to ida from cache',
      1,
    ]);
  });

  test.each([
    [{}, 1],
    [NAMED, 0],
    [{ user: false }, 0],
  ])('in development, under %o, is warned %i times', async (options, count) => {
    const { load, wait, events } = await visit({ ...options, development: true });
    await (await load()).ask();
    await wait(5000);
    const warnings = events.filter(({ code }) => code === 'no-user');
    expect(warnings.map(({ message }) => message)).toEqual(
      Array(count).fill(expect.stringContaining('user: false')),
    );
  });
});

describe.each(BOTH)('%s', (_, options) => {
  test.each([
    ['POST /login', {}, true],
    ['GET /users/sign_out', {}, true],
    ['POST https://id.test/logout', {}, true],
    ['DELETE /api/session', {}, true],
    ['PUT /api/notes/7', {}, true],
    ['POST /api/metrics', { keepalive: true }, false],
    ['POST https://other.test/notes', {}, false],
    ['GET /api/notes', {}, false],
    ['GET /assets/login-3f.js', { destination: 'script' }, false],
    ['GET /blog/index', {}, false],
  ])('%s %o is a sign for ten seconds: %s', async (line, more, isSign) => {
    const { origin, tab, wait, restartWorker } = await visit(options);
    await tab.fetch(line, more);
    await restartWorker();
    await wait(9000);
    expect(await standingOf(tab)).toBe(isSign ? 'doubt' : options.user ? 'confirmed' : 'unconfirmed');
    await wait(1500);
    origin.isDown = true;
    expect(await tab.ask()).toBe(isSign && !options.user ? 'none' : 'to ida from cache');
  });

  test.each([
    [['POST /'], 'none'],
    [['GET /go', 'GET /'], 'none'],
    [['GET /logout'], 'none'],
    [['GET /about'], 'to ida from cache'],
  ])('after a navigation by %j, a failing origin is answered with: %s', async (hops, answer) => {
    const { origin, load } = await visit(options);
    const next = await load({ hops, meanwhile: () => (origin.isDown = true) });
    expect(await next.ask()).toBe(answer);
  });

  test("a navigation's sign ends when its page first calls", async () => {
    const { load } = await visit(options);
    const next = await load({ hops: ['POST /'] });
    await next.ask();
    expect(await next.ask(LETTERS, FIRST)).toBe('to ida from cache');
  });

  test('no sign counts while the browser is offline, nor a mere POST while the origin is unreachable', async () => {
    const { origin, navigator, tab, restartWorker, wait } = await visit(options);
    navigator.onLine = false;
    await tab.fetch('POST /login');
    [navigator.onLine, origin.isDown] = [true, true];
    await restartWorker();
    await tab.fetch('POST /api/notes');
    await wait(11_000);
    expect(await tab.ask()).toBe('to ida from cache');
  });

  test('a sign alone neither blanks a screen nor makes it fetch, and nothing is shown again from memory', async () => {
    const { origin, tab, wait } = await visit(options);
    const screen = await tab.watch();
    await tab.watch('{ letters(after: 1) { id } }', FIRST);
    await tab.ask('{ parcels { id } }');
    await wait(3000);
    origin.requests.length = 0;
    await tab.fetch('POST /api/notes');
    expect([tab.client.peek(LETTERS), tab.client.peek('{ parcels { id } }')]).toEqual([undefined, undefined]);
    await wait(15_000);
    expect([screen, origin.requests.filter(({ query }) => query !== ME)]).toEqual([['to ida'], []]);
  });

  test('a mutation in a time of doubt still brings a screen up to date', async () => {
    const { origin, tab, wait, until } = await visit(options);
    const screen = await tab.watch();
    await tab.fetch('POST /api/notes');
    origin.respond = (query) =>
      query.includes('letters') ? Response.json({ data: { letters: [{ id: 'new' }] } }) : undefined;
    await until(tab.client.mutate(POST, { variables: { text: 'a' } }));
    await wait(2500);
    expect(screen).toEqual(['to ida', 'new']);
  });

  test('a login mutation starts watches again, and a wrong password does not blank them', async () => {
    const { tab, until, wait } = await visit(options);
    const screen = await tab.watch(LETTERS, FIRST);
    await until(tab.client.mutate(LOG_IN, { variables: { name: 'wrong' } }));
    expect(screen).toEqual(['to ida']);
    await until(tab.client.mutate(LOG_IN, { variables: { name: 'max' } }));
    await wait(3000);
    expect(screen).toEqual(['to ida', 'blank', 'to max']);
  });

  test('a login by fetch reaches an open screen', async () => {
    const { origin, tab, wait } = await visit(options);
    const screen = await tab.watch();
    await tab.fetch('POST /login');
    origin.cookie = 'max';
    await wait(options.user ? 1000 : 10_250);
    expect(screen).toEqual(['to ida', 'blank', 'to max']);
  });

  test('a login by fetch that gives a token does not start its watches again when the sign ends', async () => {
    let headers = {};
    const { origin, tab, wait } = await visit(options, { headers: () => headers });
    await tab.fetch('POST /login');
    [headers, origin.cookie] = [{ authorization: 'Bearer max' }, 'max'];
    const screen = await tab.watch();
    await wait(15_000);
    expect(screen).toEqual(['to max']);
  });

  test('after a logout and a login, a 503 gets nothing of the first user', async () => {
    const { origin, tab, until } = await visit(options);
    await until(tab.client.mutate('mutation { logOut }'));
    await until(tab.client.mutate(LOG_IN, { variables: { name: 'max' } }));
    origin.respond = () => new Response('', { status: 503 });
    expect(await tab.ask()).toBe('none');
  });

  test('a 401 is a sign, unless the user is already nobody', async () => {
    const { origin, tab, wait } = await visit(options);
    origin.cookie = null;
    origin.respond = (query) => (query.includes('letters') ? new Response('', { status: 401 }) : undefined);
    await tab.ask();
    await wait(1000);
    await tab.ask('{ parcels { id } }');
    await tab.ask();
    origin.isDown = true;
    expect([await tab.ask(), await tab.ask('{ parcels { id } }')]).toEqual(['none', 'for anyone from cache']);
  });

  test.each([
    ['a mutation', (tab) => tab.client.mutate(LOG_IN, { variables: { name: 'ida' } })],
    ['changeUser', (tab, origin) => changeUser(tab.client, () => (origin.cookie = 'ida'))],
  ])('after an expiry, the same user gets past the login form by %s', async (_, logIn) => {
    const { origin, tab, until, wait } = await visit(options);
    await until(tab.client.setScope('ida'));
    origin.cookie = null;
    const screen = await tab.watch(ME, FIRST);
    await wait(3000);
    await until(logIn(tab, origin));
    await wait(3000);
    expect([screen.includes('nobody'), screen.at(-1)]).toEqual([true, 'ida']);
  });

  test("Apollo's login mutation is answered, and its screens follow", async () => {
    const { tab, until, wait } = await visit(options);
    const apollo = new ApolloClient({ cache: new InMemoryCache(), link: gqlboxLink(tab.client) });
    const screen = [];
    apollo
      .watchQuery({ query: gql(LETTERS) })
      .subscribe(({ data }) => data && screen.push(data.letters[0].id));
    await wait(1000);
    const { data } = await until(apollo.mutate({ mutation: gql(LOG_IN), variables: { name: 'max' } }));
    await wait(1000);
    expect([data.logIn.id, screen[0], screen.at(-1)]).toEqual(['max', 'to ida', 'to max']);
  });
});

test("Apollo's own query for the user is answered, although it reveals a new one", async () => {
  const { origin, tab, until } = await visit();
  const apollo = new ApolloClient({ cache: new InMemoryCache(), link: gqlboxLink(tab.client) });
  await until(apollo.query({ query: gql(LETTERS) }));
  origin.cookie = 'max';
  expect((await until(apollo.query({ query: gql(ME) }))).data.me.id).toBe('max');
  expect((await until(apollo.query({ query: gql(LETTERS) }))).data.letters[0].id).toBe('to max');
});

test.each([
  ['confirms the user', () => Response.json({ data: { me: { id: 'ida' } } }), 'to ida'],
  ['fails', () => Promise.reject(new TypeError('Timed out')), 'to ida'],
  ['names another', () => Response.json({ data: { me: { id: 'max' } } }), undefined],
])("while a new page's watch hangs, it follows a late user query that %s", async (_, answer, shown) => {
  const { origin, load, wait } = await visit();
  origin.respond = (query) =>
    new Promise((resolve) => query === ME && setTimeout(() => resolve(answer()), 8000));
  const screen = await (await load()).watch();
  await wait(7000);
  expect([...screen]).toEqual([]);
  await wait(2000);
  expect(screen.find((frame) => frame !== 'blank')).toBe(shown);
  origin.respond = undefined;
});

test('a path that has left the user unchanged is no sign again, and what was fetched meanwhile is kept', async () => {
  const { tab, wait } = await visit();
  await tab.fetch('POST /api/notes/1');
  await tab.ask('{ parcels { id } }');
  await wait(10_500);
  await tab.fetch('POST /api/notes/2');
  expect(await tab.ask('{ parcels { id } }', FIRST)).toBe('for ida from cache');
});

test('an open screen follows the cache through a mere POST, and a new one waits for the origin', async () => {
  const { origin, tab, until } = await visit();
  const screen = await tab.watch();
  await tab.fetch('POST /api/notes');
  await until(
    tab.client.store.writeOperation(LETTERS, { data: { letters: [{ __typename: 'Letter', id: 'new' }] } }),
  );
  origin.isDown = true;
  expect([screen, await tab.watch()]).toEqual([['to ida', 'new'], ['blank']]);
});

describe('an app that calls setScope', () => {
  async function named(options) {
    const browser = start(options);
    const tab = await browser.load();
    await browser.until(tab.client.setScope('user 1'));
    await tab.ask();
    await browser.wait(1000);
    return { ...browser, tab };
  }

  test('keeps its name, and a user query ends it after an expiry', async () => {
    const { origin, load, store, wait } = await named(NAMED);
    expect(await (await load()).send('user')).toMatchObject({ name: 'user 1', standing: 'confirmed' });
    origin.cookie = null;
    await wait(1000);
    expect(await (await load()).ask(LETTERS, FIRST)).toBe('to anyone from network');
    expect(await everythingIn(store)).not.toContain('to ida');
  });

  test.each(['user 1', undefined])(
    'has no signs from a page that has named %s, also after a restart',
    async (name) => {
      const { tab, restartWorker, until } = await named({});
      await until(tab.client.setScope(name));
      await tab.ask();
      await restartWorker();
      await tab.fetch('POST /login');
      expect(await tab.ask(LETTERS, FIRST)).toBe('to ida from cache');
    },
  );

  test("has only new pages in doubt after a navigation's sign, and its outbox held for ten seconds", async () => {
    const { origin, tab, load, until, wait } = await named({});
    const next = await load({ hops: ['POST /'] });
    await until(tab.outbox.mutate(POST, { variables: { text: 'a' } }));
    expect([await standingOf(tab), await standingOf(next)]).toEqual(['confirmed', 'doubt']);
    await until(next.client.setScope('user 1'));
    await wait(5000);
    expect([await next.ask(LETTERS, FIRST), origin.posted]).toEqual(['to ida from cache', []]);
    await wait(9000);
    expect(origin.posted).toEqual(['a by ida']);
  });

  test("does not leave under the last user's name what a page fetched before it named the next", async () => {
    const { origin, load, until, store } = await named({});
    origin.cookie = 'max';
    const next = await load();
    await next.ask();
    await until(next.client.setScope('user 2'));
    expect(await everythingIn(store)).not.toContain('to max');
  });

  test('has its data and its logout in other tabs while a login hangs, but sends nothing', async () => {
    const { origin, tab, load, until, wait, store } = await named({});
    void changeUser((await load()).client, () => new Promise(() => {}));
    await until(tab.outbox.mutate(POST, { variables: { text: 'a' } }));
    await wait(7000);
    expect([await tab.ask(LETTERS, FIRST), origin.posted]).toEqual(['to ida from cache', []]);
    expect(await until(tab.client.logout())).toEqual({ unsent: 1 });
    expect(await everythingIn(store)).not.toContain('to ida');
  });
});

describe('the outbox', () => {
  async function queued(options, prepare = async () => {}) {
    const browser = await visit(options);
    await browser.until(prepare(browser.tab));
    browser.origin.isDown = true;
    await browser.until(browser.tab.outbox.mutate(POST, { variables: { text: 'a' } }));
    return browser;
  }

  test('asks who the user is before it drains, and keeps the entries for their return', async () => {
    const { origin, tab, until, wait } = await queued(NAMED);
    Object.assign(origin, { isDown: false, cookie: 'max' });
    await wait(10_000);
    expect([origin.posted, await until(tab.outbox.list())]).toEqual([[], []]);
    await until(tab.client.mutate(LOG_IN, { variables: { name: 'ida' } }));
    await wait(4000);
    expect(origin.posted).toEqual(['a by ida']);
  });

  test("takes the last user's entries off the screen at once, though the user query hangs", async () => {
    const { origin, tab, until, wait } = await queued(NAMED);
    const counts = [];
    onTestFinished(tab.outbox.watch((entries) => counts.push(entries.length)));
    await wait(1000);
    Object.assign(origin, {
      isDown: false,
      respond: () => new Promise((_, fail) => setTimeout(fail, 10_000)),
    });
    await until(tab.client.logout());
    await wait(500);
    expect([counts[0], counts.at(-1)]).toEqual([1, 0]);
  });

  test('takes FORBIDDEN for an expired login if the user is then nobody', async () => {
    const { origin, tab, until, wait } = await queued(NAMED);
    origin.isDown = false;
    origin.respond = (query) => {
      if (!query.includes('post')) return undefined;
      origin.cookie = null;
      return errorOf('FORBIDDEN', ['post']);
    };
    await wait(10_000);
    origin.respond = undefined;
    await until(tab.client.mutate(LOG_IN, { variables: { name: 'ida' } }));
    await wait(4000);
    expect(origin.posted).toEqual(['a by ida']);
  });

  test('sends under a token that the query has named, with the next token too', async () => {
    let token = 'ida-1';
    const { origin, tab, until, wait } = await visit(NAMED, {
      headers: () => ({ authorization: `Bearer ${token}` }),
    });
    Object.assign(origin, { isDown: true, cookie: null });
    await until(tab.outbox.mutate(POST, { variables: { text: 'a' } }));
    [token, origin.isDown] = ['ida-2', false];
    await wait(10_000);
    expect(origin.posted).toEqual(['a by ida']);
  });

  test.each([
    ['online', false, []],
    ['offline', true, ['a by ida']],
  ])('with no query, in a page that loaded %s and names nobody, sends %s', async (_, isDown, posted) => {
    const { origin, tab, load, wait, until } = await queued({}, ({ client }) => client.setScope('ida'));
    tab.close();
    origin.isDown = isDown;
    const next = await load();
    await next.ask();
    origin.isDown = false;
    await until(next.outbox.flush());
    await wait(5000);
    expect(origin.posted).toEqual(posted);
    await until(next.client.setScope('ida'));
    await wait(5000);
    expect(origin.posted).toEqual(['a by ida']);
  });

  test('needs no name under user: false, unless there is a token', async () => {
    const { origin, load, until, wait } = await queued({ user: false });
    origin.isDown = false;
    await wait(5000);
    expect(origin.posted).toEqual(['a by ida']);
    const { outbox } = await load({ headers: { authorization: 'Bearer ida' } });
    await expect(until(outbox.mutate(POST, { variables: { text: 'b' } }))).rejects.toMatchObject({
      code: 'outbox-no-scope',
    });
  });
});

test('partitions that have long gone unused are collected, and those in use stay', async () => {
  let token = 'old';
  const { tab, store, scheduler, until, restartWorker } = await visit(
    {},
    { headers: () => ({ authorization: `Bearer ${token}` }) },
  );
  token = 'kept';
  await tab.ask();
  await restartWorker();
  scheduler.step(31 * 86_400_000);
  await tab.ask(LETTERS, FIRST);
  await until(collectGarbage(tab.client));
  expect(await everythingIn(store)).not.toContain('to old');
  expect(await tab.ask(LETTERS, FIRST)).toBe('to kept from cache');
});

test.each([
  ['scope', {}, 'ida'],
  ['token', {}, undefined],
  ['anyone', { user: false }, undefined],
])('what the first release stored for %s opens under %o', async (caller, options, scope) => {
  const store = memoryStore();
  const rows = new Map(released.rows.map(([space]) => [space, new Map()]));
  for (const [space, key, text] of released.rows) rows.get(space).set(key, decodeRow(text));
  await store.commit({ base: (await store.head()).version, drop: new Set(), rows });
  const { load, until } = start(options, store);
  const tab = await load({ headers: released.callers[caller] });
  await until(tab.client.setScope(scope));
  expect(await tab.ask(released.query, { fetchPolicy: 'cache-only' })).toBe(`to ${caller} from cache`);
});

/** Causes each reason, and reads it from the cache's log in the inspector's words. */

import { createSchema } from 'graphql-yoga';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createClient, failFastIfOffline } from '../../client/index.js';
import { sessionOf } from '../../client/transport/session.js';
import { createCache, memoryStore } from '../../core/index.js';
import { allFeatures, createBaseCache } from '../../core/presets.js';
import { nameIn } from '../../devtools/format.js';
import { labelsOf, whyFailed, whyFetched } from '../../devtools/reasons.js';
import { Source } from '../../devtools/source.js';
import { savingsIn } from '../../devtools/summary.js';
import { cookieBrowser, ME } from '../support/cookie-browser.js';
import { startOrigin } from '../support/origin.js';

const BOOKS = 'query Books { books { id title } }';
const ONE = 'query One($id: ID!) { book(id: $id) { id title } }';
const EMMA = { __typename: 'Book', id: '1' };
const IDLE = 'mutation Heartbeat { rename(id: "1", title: "Emma") { id } }';
const REDIRECT = {
  policies: {
    Query: { fields: { book: { redirect: ({ args }) => ({ __typename: 'Book', id: args.id }) } } },
  },
};
const NO_POLICY = { fetchPolicy: undefined };

let cache;
let client;
let source;
let endpoint;
let now;

async function start(options = {}, clientOptions = {}, originOptions = {}) {
  const origin = await startOrigin(originOptions);
  onTestFinished(origin.close);
  [endpoint, now] = [origin.endpoint, Date.now()];
  vi.stubGlobal('window', new EventTarget());
  vi.stubGlobal('document', { hidden: false });
  onTestFinished(() => void vi.unstubAllGlobals());
  cache = createCache({ development: true, now: () => now, ...options });
  client = createClient({ url: endpoint, fetchPolicy: 'cache-first', cache, ...clientOptions });
  onTestFinished(client.close);
  source = new Source(client);
  await source.update();
  return origin;
}

const call = (method) => (text, options?) => client[method](text, options).then(cache.idle);
const [query, mutate] = [call('query'), call('mutate')];
const store = (method, { key = { __typename: 'Query' }, ...target }) => client.store[method](key, target);
const pass = (seconds) => (now += seconds * 1000);
const post = (body, headers = {}) =>
  cache
    .handle(
      new Request(endpoint, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify(body),
      }),
    )
    .then((response) => response.text());

async function rested(watch) {
  await expect.poll(() => cache.idle().then(() => watch.isFetching)).toBe(false);
  return watch;
}

async function watch(text, options?) {
  const { promise, resolve } = Promise.withResolvers();
  const opened = client.watch(text, options, resolve);
  await promise;
  return rested(opened);
}

/** As a subscription delivers it. */
async function event(query, data) {
  const session = sessionOf(client);
  await session.send('ingest', { ...(await session.caller()), query, body: JSON.stringify({ data }) });
}

function lineOf(entry) {
  if (!entry.kind) return `${entry.code} ${entry.type} ${entry.message}`;
  const reasons = [whyFailed(entry), whyFetched(entry)].flatMap((reason) =>
    reason ? [`${reason.title}.`, reason.text, reason.advice] : [],
  );
  const variables = entry.variables !== '{}' && entry.variables;
  return [nameIn(entry), variables, entry.policy ?? 'none', ...labelsOf(entry), ...reasons]
    .filter(Boolean)
    .join(' ');
}

/** Newest first. */
async function lines(name = '', from = source) {
  await from.update();
  return [...from.log.values()]
    .map(lineOf)
    .filter((line) => line.startsWith(name))
    .reverse();
}
const row = (name) => expect.poll(async () => (await lines(`${name} `))[0]);

describe('what is absent', () => {
  test('a root field that was never fetched gets no advice', async () => {
    await start();
    await query(BOOKS, { fetchPolicy: 'cache-only' });
    await row('Books').toMatch(
      /cache-only no answer Not cached\. Query\.books is not in the cache with these arguments\.$/,
    );
  });

  test('a redirect is advised only where it would have answered', async () => {
    await start();
    await query(ONE, { variables: { id: '1' } });
    await row('One').toMatch(/"1".*Not cached\..*arguments\.$/);
    await query(BOOKS);
    await query(ONE, { variables: { id: '2' } });
    await row('One').toMatch(/"2".*No redirect\..*but Book:2 is.*Query\.book .* add a redirect for it\.$/);
    await query('query Likes { book(id: "3") { likes } }');
    await row('Likes').toMatch(/Not cached\..*arguments\.$/);
  });

  test('a redirect that finds nothing is not advised again', async () => {
    await start(REDIRECT);
    await query(ONE, { variables: { id: '1' } });
    await row('One').toMatch(/Not cached\..*arguments\.$/);
  });

  test('a field that was not selected, on an entity and on an object without a key', async () => {
    await start({ policies: { Author: { keyFields: false } } });
    await query('{ books { id author { id } } }');
    await query(BOOKS);
    await row('Books').toMatch(/Field not cached\. Book:1 has no cached field title\. Select Book\.title/);
    await query('query Names { books { author { name } } }');
    await row('Names').toMatch(/No key\. Author has no cached field name\./);
  });

  test('a record that the store dropped', async () => {
    const rows = memoryStore();
    await start({ store: rows });
    await query(BOOKS);
    const changes = (await rows.spaces()).map((space) => [space, new Map([['Book:2', null]])]);
    await rows.commit({ base: (await rows.head()).version, drop: new Set(), rows: new Map(changes) });
    await query(BOOKS);
    await row('Books').toMatch(/Record gone\. Book:2 is not in the cache.*maxBytes/);
  });

  test.each([
    ['an entity', { key: EMMA }, /Evicted\. Book:1\.id was evicted\.$/],
    ['a type', { key: { __typename: 'Book' } }, /Evicted\. Book:1\.id was evicted\.$/],
    ["an entity's field", { key: EMMA, field: 'title' }, /Evicted\. Book:1\.title was evicted\.$/],
    ['a root field', { field: 'books' }, /Evicted\. Query\.books was evicted\.$/],
    ['the root', {}, /Evicted\. Query\.books was evicted\.$/],
  ])('the eviction of %s, which is not blamed for what was never fetched', async (_, target, reason) => {
    await start();
    await query(BOOKS);
    await store('evict', target);
    await query(BOOKS);
    await row('Books').toMatch(reason);
    await query('query Me { me }');
    await row('Me').toContain('Not cached');
  });

  test.each([
    ['its record', { key: EMMA }, /Evicted\. Book:1 was evicted\.$/],
    ['its type', { key: { __typename: 'Book' } }, /Evicted\. Book:1 was evicted\.$/],
    ['its field', { field: 'book' }, /Evicted\. Query\.book was evicted\.$/],
  ])('a watch that a redirect answered, after the eviction of %s', async (_, target, reason) => {
    await start(REDIRECT);
    await query(BOOKS);
    await watch(ONE, { variables: { id: '1' } });
    await row('One').toContain('no request');
    await store('evict', target);
    await row('One').toMatch(reason);
  });

  test('a redirect that an invalidation has barred', async () => {
    await start(REDIRECT);
    await query(BOOKS);
    await store('invalidate', { field: 'book' });
    await query(ONE, { variables: { id: '1' } });
    await row('One').toMatch(/Invalidated\. Query\.book was invalidated\.$/);
  });

  test.each([
    [
      'subscription',
      () => event('subscription { liked { __typename id likes } }', { liked: { ...EMMA, likes: 1 } }),
    ],
    ['mutation', () => mutate('mutation { like(id: "1") { __typename id likes } }')],
    [
      'store write',
      () => client.store.writeFragment('fragment L on Book { id likes }', { data: { ...EMMA, likes: 1 } }),
    ],
  ])('a record that a %s made in part brings no advice, also in the next worker', async (writer, write) => {
    const options = { ...REDIRECT, store: memoryStore() };
    await start(options);
    await write();
    await cache.idle();
    cache = createCache(options);
    client = createClient({ url: endpoint, fetchPolicy: 'cache-first', cache });
    onTestFinished(client.close);
    source = new Source(client);
    await query(ONE, { variables: { id: '1' } });
    await row('One').toMatch(
      new RegExp(`Partly cached. All that is cached of Book:1 came from a ${writer}, without title.$`),
    );
  });

  test('a field that is never stored', async () => {
    await start({ policies: { Book: { fields: { title: { store: false } } } } });
    await query(BOOKS);
    await query(BOOKS);
    await row('Books').toMatch(
      /Never stored\. A policy says store: false for Book:1\.title, or it is named like a secret\.$/,
    );
  });

  test('a type condition that cannot be decided', async () => {
    await start();
    await query(BOOKS);
    await query('query Nodes { books { ... on Node { id } } }', { fetchPolicy: 'cache-only' });
    await row('Nodes').toMatch(/Type unknown\. It is not known whether Book:1 is a Node\./);
  });

  test('a whole response that is not there, and one whose record changed', async () => {
    await start();
    const typed = 'query Books { books { __typename id title } }';
    await query(typed, { normalize: false });
    await row('Books').toContain('Not cached. This call takes only a whole response');
    await client.store.writeFragment('fragment Title on Book { title }', {
      key: EMMA,
      data: { title: 'New' },
    });
    await query(typed, { normalize: false });
    await row('Books').toContain('Response outdated.');
  });

  test('a cache that is not in use, whatever the policy', async () => {
    await start({ requireScope: true });
    await query(BOOKS, { fetchPolicy: 'network-only' });
    await row('Books').toMatch(/network-only bypass Cache not in use\..*requireScope/);
  });
});

describe('what is stale', () => {
  test('names the mutation that made a list stale, and warns of one that keeps doing so for nothing', async () => {
    const origin = await start();
    const books = await watch(BOOKS);
    const fetches = () => origin.requests.filter(({ body }) => body.query.includes('Books')).length;
    for (let round = 1; round <= 4; round++) {
      await mutate(IDLE);
      await expect.poll(fetches).toBe(1 + round);
      await rested(books);
    }
    await row('Books').toMatch(
      /Mutation\. Query\.books may have been changed by Heartbeat\. Declare the updates of Heartbeat/,
    );
    await row('idle-refresh').toMatch(/warning The mutation Heartbeat .* updates: \[\]/);
  });

  test.each([
    ['declared updates', { updates: [] }],
    ['declared none', {}],
  ])('a mutation whose answer was lost, and that %s, brings no advice', async (_, options) => {
    const origin = await start({}, NO_POLICY);
    await query(ONE, { variables: { id: '2' } });
    await watch(BOOKS);
    origin.once(() => undefined);
    await mutate(IDLE, options);
    const lost = /Answer lost\. .* by Heartbeat, whose answer was lost or could not be read\.$/;
    await row('Books').toMatch(lost);
    await query(ONE, { variables: { id: '2' }, fetchPolicy: 'cache-first' });
    await row('One').toMatch(lost);
  });

  test('nor does a mutation whose values may not be stored', async () => {
    await start();
    await query(BOOKS);
    await mutate(IDLE, { updates: [], store: false });
    await query(BOOKS);
    await row('Books').toMatch(/by Heartbeat, whose answer could not be written here\.$/);
  });

  test("a subscription's event is not called a mutation", async () => {
    await start({}, NO_POLICY);
    await watch(BOOKS);
    await event('subscription Added { bookAdded { __typename id } }', { bookAdded: { ...EMMA, id: '9' } });
    await row('Books').toMatch(/Subscription\. .* by an event of Added\.$/);
  });

  test("an invalidation by the store, and by a mutation's updates", async () => {
    await start();
    await query(BOOKS);
    await store('invalidate', { key: EMMA });
    await query(BOOKS);
    await row('Books').toMatch(/Invalidated\. Book:1\.id was invalidated\.$/);
    await mutate(IDLE, { updates: [{ invalidate: { field: 'books' } }] });
    await query(BOOKS);
    await row('Books').toMatch(/Invalidated\. Query\.books was invalidated by the updates of Heartbeat\.$/);
  });

  test('a copy without a key of an entity that a query found changed', async () => {
    const origin = await start({ rewrite: false });
    const copy = 'query Copy { book(id: "1") { __typename title } }';
    const keyed = () => query('{ books { __typename id title } }', { fetchPolicy: 'network-only' });
    await keyed();
    await query(copy);
    origin.books[0].title = 'New';
    await keyed();
    await query(copy);
    await row('Copy').toContain('No key. Some Book has changed');
  });

  test('after the cache was passed through', async () => {
    await start();
    await query(BOOKS);
    for (const on of [true, false]) await sessionOf(client).send('setPassThrough', { on });
    await query(BOOKS);
    await row('Books').toContain('Changes missed.');
  });
});

describe('what a watch did', () => {
  test('started without a request, or showed the cache and fetched behind it', async () => {
    await start();
    await query(BOOKS);
    await watch(BOOKS);
    await row('Books').toBe('Books cache-first normalized no request');
    await watch(BOOKS, { fetchPolicy: 'cache-and-network' });
    expect((await lines('Books')).slice(0, 2)).toEqual([
      'Books cache-and-network network unchanged Policy. cache-and-network answers from the cache, and asks the server behind it.',
      'Books cache-and-network normalized shown first',
    ]);
  });

  test('refreshed, refetched, or fetched more', async () => {
    await start();
    const one = await watch(ONE, { variables: { id: '1' } });
    await one.refresh();
    await row('One').toMatch(/cache-first network Refresh\./);
    await one.refetch();
    await row('One').toMatch(/cache-first network Refetch\./);
    await one.fetchMore({ variables: { id: '2' } });
    await row('One').toMatch(/"2"\} cache-first network Next page\./);
  });

  test('under cache-only, fetches when the app asks, and says so', async () => {
    const origin = await start();
    const books = await watch(BOOKS, { fetchPolicy: 'cache-only' });
    expect(origin.requests).toEqual([]);
    for (const method of ['refetch', 'refresh']) {
      await books[method]();
      await row('Books').toMatch(
        new RegExp(`^Books cache-only network .* called ${method}. .* even under cache-only.$`),
      );
    }
    await watch(ONE, { fetchPolicy: 'cache-only', variables: { id: '1' }, pollInterval: 50 });
    await row('One').toMatch(/cache-only network Poll\..* even under cache-only\.$/);
  });

  test('keeps its own policy where its request has another', async () => {
    await start();
    await watch(BOOKS, { refetchPolicy: 'network-only' });
    await store('invalidate', { key: EMMA });
    await row('Books').toMatch(/^Books cache-first network unchanged Invalidated\./);
    await watch(ONE, { fetchPolicy: 'cache-only', variables: { id: '1' }, refetchOnFocus: true });
    window.dispatchEvent(new Event('visibilitychange'));
    await row('One').toMatch(/cache-only network Shown\./);
    await query(BOOKS, { interceptors: [failFastIfOffline({ monitor: { isOnline: () => false } })] });
    await row('Books').toBe('Books cache-first normalized Offline. failFastIfOffline asked only the cache.');
  });

  test('opened where the cache is not in use', async () => {
    await start({ requireScope: true }, NO_POLICY);
    await watch(BOOKS);
    await row('Books').toMatch(/^Books none bypass Cache not in use\..*requireScope/);
  });
});

describe('a revalidation', () => {
  const MAX_AGE = 'Give Books a max age.';
  const UPDATES = 'Declare the updates of Heartbeat, or updates: [] if it changes nothing else.';

  test('names its trigger and whether it changed anything, and the summary ranks the cures', async () => {
    const origin = await start({}, NO_POLICY);
    await query(BOOKS);
    pass(5);
    const books = await watch(BOOKS);
    await row('Books').toBe(`Books none network unchanged Opened. The watch opened. ${MAX_AGE}`);

    pass(5);
    origin.books[0].title = 'New';
    window.dispatchEvent(new Event('visibilitychange'));
    await row('Books').toBe(`Books none network changed Shown. Its tab was shown again. ${MAX_AGE}`);
    await rested(books);
    // An answer from this very millisecond would count as one from after the reconnection.
    await expect.poll(Date.now).toBeGreaterThan(Date.now());
    window.dispatchEvent(new Event('online'));
    await row('Books').toMatch(/^Books none network unchanged Reconnected\./);

    for (const label of ['changed', 'unchanged', 'unchanged', 'unchanged']) {
      const count = (await rested(books).then(() => lines('Books'))).length;
      pass(5);
      await mutate(IDLE);
      await expect.poll(() => lines('Books')).toHaveLength(count + 1);
      await row('Books').toBe(
        `Books none network ${label} Mutation. What it shows may have been changed by Heartbeat. ${UPDATES}`,
      );
    }
    // The first query had no max age either.
    expect(savingsIn([...source.log.values()])).toEqual([
      { advice: UPDATES, requests: 4, unchanged: 3 },
      { advice: MAX_AGE, requests: 4, unchanged: 2 },
    ]);
  });

  test('of a list gives the reason for each page, and says which one changed', async () => {
    const books = [...'abc'].map((id) => ({ id, title: id }));
    const schema = createSchema({
      typeDefs: 'type Book { id: ID!, title: String } type Query { books(offset: Int, limit: Int): [Book] }',
      resolvers: { Query: { books: (_, { offset }) => books.slice(offset, offset + 1) } },
    });
    await start({}, NO_POLICY, { schema });
    const list = await watch('query Books($at: Int) { books(offset: $at, limit: 1) { id title } }', {
      variables: { at: 0 },
    });
    await list.fetchMore({ variables: { at: 1 } });
    pass(5);
    books[1].title = 'New';
    window.dispatchEvent(new Event('visibilitychange'));
    await row('Books {"at":1}').toMatch(/network changed Shown\. .* a max age\.$/);
    await row('Books {"at":0}').toMatch(/network unchanged Shown\. .* a max age\.$/);
  });

  test('advises no max age where there is one, or where it would not help', async () => {
    await start({ policies: { Book: { maxAge: 60 } } }, NO_POLICY);
    await query(BOOKS);
    pass(90);
    await watch(BOOKS);
    await row('Books').toMatch(
      /Opened\. The watch opened\. .* is 90 s old.* Raise the max age of Query\.books/,
    );
    await watch('query Me { me }', { refetchOnFocus: true });
    pass(5);
    window.dispatchEvent(new Event('visibilitychange'));
    await row('Me').toMatch(/Shown\. Its tab was shown again\.$/);
  });

  test('that failed is called neither refreshed nor unchanged', async () => {
    const origin = await start({}, NO_POLICY);
    await query(BOOKS);
    pass(5);
    origin.down = true;
    await watch(BOOKS);
    const [request, read] = await lines('Books');
    expect(request).toMatch(/^Books none normalized fallback Network\. .* Opened\./);
    expect(read).toBe('Books none normalized shown first');
  });
});

describe("gqlbox's own requests", () => {
  test('asking who the user is, and the probes of the lookout and the outbox', async () => {
    const browser = cookieBrowser({ user: ME });
    onTestFinished(browser.close);
    const tab = await browser.load();
    const own = new Source(tab.client);
    const count = async (pattern) =>
      (await browser.until(lines('', own))).filter((line) => pattern.test(line)).length;
    await tab.ask();
    await browser.wait(20_000);
    await tab.fetch('POST /upload');
    await browser.until(tab.outbox.mutate('mutation { post(text: "Hi") }'));
    await browser.wait(20_000);
    expect(await count(/User\. gqlbox asked who the user is\.$/)).toBe(browser.countOf(ME));
    expect(await count(/Probe\. gqlbox checked/)).toBe(browser.countOf('{__typename}'));
    expect(await count(/User\./)).toBeGreaterThan(0);
    expect(await count(/ none network Probe\./)).toBe(1);
    expect(await count(/no-cache network Probe\./)).toBeGreaterThan(0);
  });

  test('a hint that names no reason explains nothing', async () => {
    await start();
    for (const hints of [{ purpose: 'constructor' }, { watch: 'nonsense' }])
      await post({ query: BOOKS }, { 'gqlbox-hints': JSON.stringify(hints) });
    expect(await lines()).toEqual(['Books none network', 'Books none network']);
  });
});

test('a cache without the inspection feature is not called absent', async () => {
  const without = createBaseCache({ features: allFeatures.filter(({ name }) => name !== 'inspection') });
  const url = 'https://api.test/graphql';
  const sources = [createClient({ url, cache: without }), createClient({ url })].map((each) => {
    onTestFinished(each.close);
    return new Source(each);
  });
  await Promise.all(sources.map((each) => each.update()));
  expect(sources[0].whyNoLog).toContain('Add inspection to its features');
  expect(sources[1].whyNoLog).toContain('No cache serves this page');
});

describe('what has expired', () => {
  test("gives the age of the field that ran out, not the answer's", async () => {
    await start({ policies: { Book: { fields: { title: { maxAge: 30 } } } } });
    await query('{ books { id } }');
    pass(1000);
    await query('{ book(id: "1") { id title } b: book(id: "2") { id title } c: book(id: "3") { id title } }');
    pass(45);
    await query(BOOKS);
    await row('Books').toMatch(
      /Expired\. Book:1\.title is 45 s old, and its max age is 30 s\. Raise the max age of Book\.title/,
    );
  });

  test("by the origin's max age, and by the call's", async () => {
    const origin = await start();
    origin.headers['cache-control'] = 'max-age=20';
    await query(BOOKS);
    pass(25);
    await query(BOOKS);
    await row('Books').toMatch(
      /Query\.books is 25 s old, and the max age that it was stored with is 20 s\. Raise the server's/,
    );
    pass(10);
    await query(BOOKS, { maxAge: 5 });
    await row('Books').toMatch(/The answer is 10 s old, and the maxAge of this call or operation is 5 s/);
  });

  test('a whole response, and data from before the clock was set back', async () => {
    await start({ maxAge: 60, normalize: false });
    await query(BOOKS);
    pass(90);
    await query(BOOKS);
    await row('Books').toContain('Expired. The answer is 90 s old, and its max age is 60 s.');
    pass(-3600);
    await query(BOOKS);
    await row('Books').toContain('before the clock was set back');
  });

  test('under cache-only, where a mark alone would not have stopped it', async () => {
    await start({ maxAge: 60 });
    await query(BOOKS);
    await store('invalidate', { key: EMMA });
    pass(90);
    await query(BOOKS, { fetchPolicy: 'cache-only' });
    await row('Books').toContain('Expired. Query.books is 90 s old');
  });

  test('within stale-while-revalidate', async () => {
    await start({ maxAge: 60, staleWhileRevalidate: 60 });
    await query(BOOKS);
    pass(90);
    await query(BOOKS);
    await row('Books').toMatch(/normalized refreshed unchanged stale Revalidating\./);
  });
});

describe('what the request asked for', () => {
  test('a policy that always fetches, before the answer or behind it', async () => {
    await start();
    await query(BOOKS, { fetchPolicy: 'no-cache' });
    await row('Books').toMatch(/network not stored Policy\. no-cache always asks the server\.$/);
    await query(BOOKS);
    await query(BOOKS, { fetchPolicy: 'cache-and-network' });
    await row('Books').toMatch(/cache-and-network normalized refreshed .* asks the server behind it\.$/);
  });

  test('no policy and no max age', async () => {
    await start();
    await post({ query: BOOKS });
    await row('Books').toMatch(/^Books none network No policy\..*Give Books a max age/);
  });

  test('what is passed on: a request that cannot be read, a stream and an upload', async () => {
    await start();
    await post({ query: '{ books {' });
    await row('(unknown)').toContain('Passed on. The cache could not read');
    await post({ query: BOOKS }, { accept: 'text/event-stream' });
    await row('Books').toContain('Passed on. The request asks for a stream');
    const body = new FormData();
    body.set('operations', JSON.stringify({ query: 'query Scan { me }', variables: { file: null } }));
    body.set('map', JSON.stringify({ 0: ['variables.file'] }));
    body.set('0', new Blob(['text']));
    await cache.handle(new Request(endpoint, { method: 'POST', body }));
    await row('Scan').toContain('Passed on. The request holds files');
  });

  test('a persisted query whose text the cache asks for', async () => {
    await start({ askForDocuments: true });
    await post({ extensions: { persistedQuery: { version: 1, sha256Hash: 'a'.repeat(64) } } });
    await row('(unknown)').toContain('Unknown hash.');
  });
});

describe('what the server did', () => {
  test('no answer, with nothing cached, keeps the policy and the miss', async () => {
    const origin = await start();
    origin.down = true;
    for (const fetchPolicy of ['cache-first', 'network-first']) {
      await query(BOOKS, { fetchPolicy });
      await row('Books').toMatch(
        new RegExp(
          `^Books ${fetchPolicy} no answer Network\\. No answer came from the server: .* Not cached\\.`,
        ),
      );
    }
  });

  test('a fallback names what it stood in for', async () => {
    const origin = await start();
    const options = { fetchPolicy: 'network-first' };
    await query(BOOKS);
    origin.once(() => new Response('Busy', { status: 503 }));
    await query(BOOKS, options);
    await row('Books').toMatch(/normalized fallback Not GraphQL\. .*\(HTTP 503\)/);

    const held = origin.hold();
    const slow = query(BOOKS, { ...options, networkTimeout: 1 });
    await row('Books').toMatch(/normalized fallback Timeout\./);
    held.release();
    await slow;

    origin.down = true;
    await query(BOOKS, options);
    await row('Books').toMatch(/normalized fallback Network\./);
  });

  test('a request that the page gave up is not blamed on the origin', async () => {
    const origin = await start();
    const held = origin.hold();
    const leaving = new AbortController();
    client.query(BOOKS, { signal: leaving.signal });
    await held.arrived;
    leaving.abort();
    await row('Books').toMatch(/no answer Aborted\./);
    held.release();
  });

  const errors = [{ message: 'Sold out', path: ['rename'] }];
  const page = () => new Response('<p>Log in to the Wi-Fi', { headers: { 'content-type': 'text/html' } });

  test.each([
    [
      'errors and no data',
      () => Response.json({ errors }),
      'failed Failed. The server gave no data: Sold out',
    ],
    [
      'a null for its one field',
      () => Response.json({ data: { rename: null, _g0_t: 'Query' }, errors }),
      'failed Failed.',
    ],
    [
      'a refusal',
      () => Response.json({ errors }, { status: 403 }),
      'failed Failed. The server gave no data (HTTP 403): Sold out',
    ],
    ['a long error', () => Response.json({ errors: [{ message: 'x'.repeat(50_000) }] }), 'failed Failed.'],
    ["a portal's page", page, 'failed Not GraphQL.'],
    ['data with errors', () => Response.json({ data: { books: [], rename: EMMA }, errors }), 'errors '],
  ])('%s does not look like a success', async (_, answer, expected) => {
    const origin = await start({ rewrite: false });
    origin.once(answer);
    await mutate(IDLE);
    await row('Heartbeat').toContain(`network ${expected}`);
    origin.once(answer);
    await query(BOOKS);
    await row('Books').toContain(`network ${expected}`);
  });

  test("an error's text is kept only where the variables are", async () => {
    const origin = await start();
    cache = createCache();
    origin.once(() => Response.json({ errors: [{ message: 'Bad password hunter2' }] }));
    await post({ query: IDLE });
    client = createClient({ url: endpoint, cache });
    onTestFinished(client.close);
    expect(await lines('', new Source(client))).toEqual([
      'Heartbeat none network failed Failed. The server gave no data.',
    ]);
  });

  test.each([
    ['is cut off', () => undefined, /normalized refresh failed Network\./],
    ['has only errors', () => Response.json({ errors }), /normalized refresh failed Failed\./],
    ['succeeds', (response) => response, /normalized refreshed unchanged Policy\./],
  ])('a refresh behind a cached answer that %s', async (_, answer, expected) => {
    const origin = await start({ rewrite: false });
    await query(BOOKS);
    const { promise, resolve } = Promise.withResolvers();
    origin.once((response) => promise.then(() => answer(response)));
    await post({ query: BOOKS }, { 'graphql-fetch-policy': 'cache-and-network' });
    await row('Books').toContain('normalized refreshing');
    resolve();
    await row('Books').toMatch(expected);
    expect(await lines('Books')).toHaveLength(2);
  });

  test('a hit at the edge', async () => {
    const origin = await start();
    origin.headers['cache-status'] = 'gqlbox; hit; detail=normalized';
    await query(BOOKS);
    await row('Books').toMatch(/^Books cache-first edge /);
    origin.headers['cache-status'] = 'gqlbox; fwd=miss; stored';
    await query('query Me { me }');
    await row('Me').toMatch(/^Me cache-first network /);
  });
});

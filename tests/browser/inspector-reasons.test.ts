/** Causes each reason, and reads it in the inspector. The core runs in the page, so that each test has its own options and clock. */

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { inspectorOf } from './inspector-screen.js';

const PAGE = `
  import { createClient } from 'gqlbox/client';
  import { createCache, memoryStore } from 'gqlbox/core';
  import { openInspector } from 'gqlbox/devtools';
  window.memoryStore = memoryStore;
  window.start = (options) => {
    document.querySelector('gqlbox-inspector')?.remove();
    window.client?.close();
    const time = (window.time = { now: Date.now() });
    window.cache = createCache({ development: true, now: () => time.now, ...options });
    window.client = createClient({ url: window.endpoint, fetchPolicy: 'cache-first', cache });
    openInspector(client);
  };`;
const BOOKS = 'query Books { books { id title } }';
const ONE = 'query One($id: ID!) { book(id: $id) { id title } }';
const EMMA = { __typename: 'Book', id: '1' };

let browser;
let site;
let page;
beforeAll(async () => {
  browser = await launchChromium();
  site = await startOrigin({ files: await bundleSite({ page: PAGE }) });
  page = await browser.open(site.url);
});
afterAll(() => Promise.all([browser?.close(), site?.close()]));

/** `options` is source text, since policies hold functions. */
async function start(options = '{}') {
  const origin = await startOrigin({ cors: { origin: '*' } });
  origin.headers['access-control-expose-headers'] = '*';
  onTestFinished(origin.close);
  await page.evaluate(`window.endpoint = '${origin.endpoint}'; start(${options})`);
  return origin;
}

const call = (method) => (text, options?) =>
  page.evaluate(
    async ([method, ...args]) => {
      await client[method](...args);
      await cache.idle();
    },
    [method, text, options],
  );
const [query, mutate] = [call('query'), call('mutate')];
const watch = (text, options?) =>
  page.evaluate(
    ([text, options]) =>
      new Promise((resolve) => {
        window.watch = client.watch(text, options, ({ isLast }) => isLast && resolve(undefined));
      }),
    [text, options],
  );
const store = (method, { key = { __typename: 'Query' }, ...target }) =>
  page.evaluate(([method, ...args]) => client.store[method](...args), [method, key, target]);
const pass = (seconds) => page.evaluate((ms) => (time.now += ms), seconds * 1000);
const post = (body, headers = {}) =>
  page.evaluate(
    ([body, headers]) =>
      cache
        .handle(
          new Request(endpoint, {
            method: 'POST',
            headers: { 'content-type': 'application/json', ...headers },
            body,
          }),
        )
        .then((response) => response.text()),
    [JSON.stringify(body), headers],
  );
const row = (name) => inspectorOf(page).row(name);

describe('what is absent', () => {
  test('a root field that was never fetched gets no advice', async () => {
    await start();
    await query(BOOKS, { fetchPolicy: 'cache-only' });
    await row('Books').toMatch(
      /cache-only no answer .* Not cached\. Query\.books is not in the cache with these arguments\.$/,
    );
  });

  test('a redirect is advised only where it would have answered', async () => {
    await start();
    await query(ONE, { variables: { id: '1' } });
    await row('One').toMatch(/"1".*Not cached\..*arguments\.$/);
    await query(BOOKS);
    await query(ONE, { variables: { id: '2' } });
    await row('One').toMatch(/"2".*No redirect\..*but Book:2 is.*add a redirect for Query\.book\.$/);
    await query('query Likes { book(id: "3") { likes } }');
    await row('Likes').toMatch(/Not cached\..*arguments\.$/);
  });

  test('a redirect that finds nothing is not advised again', async () => {
    await start(
      `{ policies: { Query: { fields: { book: { redirect: ({ args }) => ({ __typename: 'Book', id: args.id }) } } } } }`,
    );
    await query(ONE, { variables: { id: '1' } });
    await row('One').toMatch(/Not cached\..*arguments\.$/);
  });

  test('a field that was not selected, on an entity and on an object without a key', async () => {
    await start(`{ policies: { Author: { keyFields: false } } }`);
    await query('{ books { id author { id } } }');
    await query(BOOKS);
    await row('Books').toMatch(/Field not cached\. Book:1 has no cached field title\. Select title/);
    await query('query Names { books { author { name } } }');
    await row('Names').toMatch(/No key\. Author has no cached field name\./);
  });

  test('a record that the store dropped', async () => {
    await start(`{ store: (window.rows = memoryStore()) }`);
    await query(BOOKS);
    await page.evaluate(async () => {
      const changes = (await rows.spaces()).map((space) => [space, new Map([['Book:2', null]])]);
      await rows.commit({ base: (await rows.head()).version, drop: new Set(), rows: new Map(changes) });
    });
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

  test('a field that is never stored', async () => {
    await start(`{ policies: { Book: { fields: { title: { store: false } } } } }`);
    await query(BOOKS);
    await query(BOOKS);
    await row('Books').toMatch(/Never stored\. A policy says store: false for Book:1\.title\.$/);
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
    await page.evaluate(
      (key) =>
        client.store.writeFragment('fragment Title on Book { title }', { key, data: { title: 'New' } }),
      EMMA,
    );
    await query(typed, { normalize: false });
    await row('Books').toContain('Response outdated.');
  });

  test('a cache that is not in use, whatever the policy', async () => {
    await start('{ requireScope: true }');
    await query(BOOKS, { fetchPolicy: 'network-only' });
    await row('Books').toMatch(/network-only bypass .* Cache not in use\..*requireScope/);
  });
});

describe('what is stale', () => {
  const IDLE = 'mutation Heartbeat { rename(id: "1", title: "Emma") { id } }';

  test('names the mutation that made a list stale, and warns of one that keeps doing so for nothing', async () => {
    const origin = await start();
    await watch(BOOKS);
    const fetches = () => origin.requests.filter(({ body }) => body.query.includes('Books')).length;
    for (let round = 1; round <= 4; round++) {
      await mutate(IDLE);
      await expect.poll(fetches).toBe(1 + round);
      await expect.poll(() => page.evaluate(() => cache.idle().then(() => watch.isFetching))).toBe(false);
    }
    await row('Books').toMatch(
      /Mutation\. Query\.books may have been changed by Heartbeat\. .*updates: \[\]/,
    );
    await row('idle-refresh').toMatch(/warning The mutation Heartbeat .* updates: \[\]/);
    await inspectorOf(page).tab('Summary').click();
    await inspectorOf(page)
      .shows()
      .toMatch(/Warning\. The mutation Heartbeat/);
  });

  test('names a mutation whose answer was lost', async () => {
    const origin = await start();
    await query(BOOKS);
    origin.once(() => undefined);
    await mutate(IDLE);
    await query(BOOKS);
    await row('Books').toContain('may have been changed by Heartbeat');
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
    const origin = await start('{ rewrite: false }');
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
    for (const on of [true, false])
      await page.evaluate((on) => cache.port.send({ gqlbox: 2, op: 'setPassThrough', on }), on);
    await query(BOOKS);
    await row('Books').toContain('Changes missed.');
  });
});

describe('what a watch did', () => {
  test('started without a request, or showed the cache and fetched behind it', async () => {
    await start();
    await query(BOOKS);
    await watch(BOOKS);
    await row('Books').toMatch(/^Books cache-first normalized no request \d+ s [\d.]+ m?s$/);
    await watch(BOOKS, { fetchPolicy: 'cache-and-network' });
    await inspectorOf(page)
      .shows()
      .toMatch(/Books cache-and-network network .* Books cache-and-network normalized refreshed/);
    await inspectorOf(page).tab('Summary').click();
    await row('Books').toContain('2 of 3 (67%)');
  });

  test('refreshed, refetched, or fetched more', async () => {
    await start();
    await watch(ONE, { variables: { id: '1' } });
    await page.evaluate(() => watch.refresh());
    await row('One').toMatch(/cache-first network .* Refresh\./);
    await page.evaluate(() => watch.refetch());
    await row('One').toMatch(/cache-first network .* Refetch\./);
    await page.evaluate(() => watch.fetchMore({ variables: { id: '2' } }));
    await inspectorOf(page)
      .shows()
      .toMatch(/"2"\} cache-first network .* Next page\./);
  });
});

describe('what has expired', () => {
  test("gives the age of the field that ran out, not the answer's", async () => {
    await start(`{ policies: { Book: { fields: { title: { maxAge: 30 } } } } }`);
    await query('{ books { id } }');
    await pass(1000);
    await query('{ book(id: "1") { id title } b: book(id: "2") { id title } c: book(id: "3") { id title } }');
    await pass(45);
    await query(BOOKS);
    await row('Books').toMatch(
      /Expired\. Book:1\.title is 45 s old, and its max age is 30 s\. Raise its max age/,
    );
  });

  test("by the origin's max age, and by the call's", async () => {
    const origin = await start();
    origin.headers['cache-control'] = 'max-age=20';
    await query(BOOKS);
    await pass(25);
    await query(BOOKS);
    await row('Books').toMatch(
      /Query\.books is 25 s old, and the max age that it was stored with is 20 s\. Raise the origin's/,
    );
    await pass(10);
    await query(BOOKS, { maxAge: 5 });
    await row('Books').toMatch(/The answer is 10 s old, and the maxAge of this call or operation is 5 s/);
  });

  test('a whole response, and data from before the clock was set back', async () => {
    await start('{ maxAge: 60, normalize: false }');
    await query(BOOKS);
    await pass(90);
    await query(BOOKS);
    await row('Books').toContain('Expired. The answer is 90 s old, and its max age is 60 s.');
    await pass(-3600);
    await query(BOOKS);
    await row('Books').toContain('before the clock was set back');
  });

  test('under cache-only, where a mark alone would not have stopped it', async () => {
    await start('{ maxAge: 60 }');
    await query(BOOKS);
    await store('invalidate', { key: EMMA });
    await pass(90);
    await query(BOOKS, { fetchPolicy: 'cache-only' });
    await row('Books').toContain('Expired. Query.books is 90 s old');
  });

  test('within stale-while-revalidate', async () => {
    await start('{ maxAge: 60, staleWhileRevalidate: 60 }');
    await query(BOOKS);
    await pass(90);
    await query(BOOKS);
    await row('Books').toMatch(/normalized refreshed stale 90 s .* Revalidating\./);
  });
});

describe('what the request asked for', () => {
  test('a policy that always fetches, before the answer or behind it', async () => {
    await start();
    await query(BOOKS, { fetchPolicy: 'no-cache' });
    await row('Books').toMatch(/network not stored .* Policy\. no-cache always asks the origin\.$/);
    await query(BOOKS);
    await query(BOOKS, { fetchPolicy: 'cache-and-network' });
    await row('Books').toMatch(/cache-and-network normalized refreshed .* asks the origin behind it\.$/);
  });

  test('no policy and no max age', async () => {
    await start();
    await post({ query: BOOKS });
    await row('Books').toMatch(/^Books none network .* No policy\..*Set defaultFetchPolicy/);
  });

  test('what is passed on: a request that cannot be read, a stream and an upload', async () => {
    await start();
    await post({ query: '{ books {' });
    await row('(unknown)').toContain('Passed on. The cache could not read');
    await post({ query: BOOKS }, { accept: 'text/event-stream' });
    await row('Books').toContain('Passed on. The request asks for a stream');
    await page.evaluate(async () => {
      const body = new FormData();
      body.set('operations', JSON.stringify({ query: 'query Scan { me }', variables: { file: null } }));
      body.set('map', JSON.stringify({ 0: ['variables.file'] }));
      body.set('0', new Blob(['text']));
      await cache.handle(new Request(endpoint, { method: 'POST', body }));
    });
    await row('Scan').toContain('Passed on. The request holds files');
  });

  test('a persisted query whose text the cache asks for', async () => {
    await start('{ askForDocuments: true }');
    await post({ extensions: { persistedQuery: { version: 1, sha256Hash: 'a'.repeat(64) } } });
    await inspectorOf(page).shows().toContain('Unknown hash.');
  });
});

describe('what the origin did', () => {
  test('no answer, with nothing cached, keeps the policy and the miss', async () => {
    const origin = await start();
    origin.down = true;
    for (const fetchPolicy of ['cache-first', 'network-first']) {
      await query(BOOKS, { fetchPolicy });
      await row('Books').toMatch(
        new RegExp(
          `^Books ${fetchPolicy} no answer .* Network\\. No answer came from the origin: .* Not cached\\.`,
        ),
      );
    }
  });

  test('a fallback names what it stood in for', async () => {
    const origin = await start();
    const options = { fetchPolicy: 'network-first' };
    await query(BOOKS);
    origin.once(
      ({ headers }) =>
        new Response('{}', {
          status: 503,
          headers: { 'access-control-allow-origin': headers.get('access-control-allow-origin') },
        }),
    );
    await query(BOOKS, options);
    await row('Books').toMatch(/normalized fallback .* Server error\./);

    const held = origin.hold();
    const slow = query(BOOKS, { ...options, networkTimeout: 1 });
    await row('Books').toMatch(/normalized fallback .* Timeout\./);
    held.release();
    await slow;

    origin.down = true;
    await query(BOOKS, options);
    await row('Books').toMatch(/normalized fallback .* Network\./);
  });

  test('a request that the page gave up is not blamed on the origin', async () => {
    const origin = await start();
    const held = origin.hold();
    await page.evaluate((text) => {
      window.leaving = new AbortController();
      client.query(text, { signal: leaving.signal });
    }, BOOKS);
    await held.arrived;
    await page.evaluate(() => leaving.abort());
    await row('Books').toMatch(/no answer .* Aborted\./);
    held.release();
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

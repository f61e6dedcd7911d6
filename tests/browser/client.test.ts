/** The client in Chromium: how it meets its worker, and what tabs see of each other. */

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { startCrossOrigin, startOrigin } from '../support/origin.js';

const PAGE = `
  import * as gqlbox from 'gqlbox/client';
  import { inPageCache } from 'gqlbox/in-page';
  import * as scalars from 'gqlbox/scalars';
  const BOOK = '{ book(id: "1") { id title } }';
  Object.assign(window, gqlbox, scalars, {
    inPageCache,
    seen: [],
    client: gqlbox.createClient({ url: '/graphql', fetchPolicy: 'cache-first' }),
    register: async () => (await gqlbox.registerServiceWorker('/sw.js', { timeout: 80_000 })).controlled,
    async ask(options, query = BOOK) {
      const { data, source, exception } = await client.query(query, options);
      return exception?.code ?? [data.me ?? data.book.title, source];
    },
    watch: (query = BOOK) =>
      void client.watch(query, {}, ({ data }) => seen.push(data ? (data.me ?? data.book.title) : null)),
    async rename(title, optimisticTitle) {
      const optimistic = optimisticTitle && { rename: { __typename: 'Book', id: '1', title: optimisticTitle } };
      const document = 'mutation ($title: String!) { rename(id: "1", title: $title) { __typename id title } }';
      return (await client.mutate(document, { variables: { title }, optimistic })).exception?.code;
    },
  });`;
const WORKER = `
  import { installCache } from 'gqlbox/sw';
  installCache({ endpoints: [/\\/graphql$/], user: false });`;

let browser: Chromium;
let files: Record<string, string>;
beforeAll(async () => {
  [browser, files] = await Promise.all([launchChromium(), bundleSite({ page: PAGE, worker: WORKER })]);
});
afterAll(() => browser?.close());

/** Each site has its own port, and so its own worker and storage. */
async function startSite(overrides = {}) {
  const origin = await startOrigin({ files: { ...files, ...overrides } });
  onTestFinished(origin.close);
  async function open({ controlled = true } = {}) {
    const tab = await browser.open(origin.url);
    onTestFinished(() => tab.close());
    if (controlled) expect(await tab.evaluate(() => register())).toBe(true);
    return tab;
  }
  return { origin, open };
}

const seenIn = (tab) => expect.poll(() => tab.evaluate(() => seen));
const hintsIn = ({ requests }) =>
  requests.flatMap(({ headers }) => [...headers.keys()].filter((name) => name.startsWith('graphql')));

async function hardReload(tab) {
  const loaded = tab.waitForEvent('load');
  await (await browser.cdp(tab)).send('Page.reload', { ignoreCache: true });
  await loaded;
  expect(await tab.evaluate(() => navigator.serviceWorker.controller)).toBeNull();
}

describe('meeting the worker', () => {
  test('on a first visit calls work at once, and the scope and watches carry over to the worker', async () => {
    const { origin, open } = await startSite();
    const tab = await open({ controlled: false });
    await tab.evaluate(() => client.setScope('ana'));
    expect(await tab.evaluate(() => ask())).toEqual(['Emma', 'network']);
    await tab.evaluate(() => watch());
    await seenIn(tab).toEqual(['Emma']);

    expect(await tab.evaluate(() => register())).toBe(true);
    expect(await tab.evaluate(() => cacheStatus(client))).toMatchObject({ scope: 'ana' });
    await expect
      .poll(() => tab.evaluate(() => ask({ fetchPolicy: 'cache-only' })))
      .toEqual(['Emma', 'cache']);
    await tab.evaluate(() => rename('Sanditon'));
    await seenIn(tab).toEqual(['Emma', 'Sanditon']);
    expect(hintsIn(origin)).toEqual([]);
  });

  test('after a hard reload calls work, a clear is not lost, and registering takes control again', async () => {
    const { origin, open } = await startSite();
    const tab = await open();
    await tab.evaluate(() => ask());
    await hardReload(tab);
    expect(await tab.evaluate(() => ask())).toEqual(['Emma', 'network']);
    expect(await tab.evaluate(() => register())).toBe(true);
    expect(await tab.evaluate(() => ask())).toEqual(['Emma', 'cache']);

    await hardReload(tab);
    await tab.evaluate(() => client.store.clear());
    expect(await (await open()).evaluate(() => ask({ fetchPolicy: 'cache-only' }))).toBe('CACHE_MISS');
    expect(hintsIn(origin)).toEqual([]);
  });

  test('without service workers, calls go to the origin', async () => {
    const page = `delete Navigator.prototype.serviceWorker; ${files['/page.js']}`;
    const { origin, open } = await startSite({ '/page.js': page });
    const tab = await open({ controlled: false });
    expect(await tab.evaluate(() => register())).toBe(false);
    await tab.evaluate(() =>
      Promise.all([client.setScope('ana'), client.store.clear(), rename('Sanditon', '?')]),
    );
    await tab.evaluate(() => watch());
    await seenIn(tab).toEqual(['Sanditon']);
    expect(await tab.evaluate(() => ask({ fetchPolicy: 'cache-only' }))).toBe('CACHE_MISS');
    expect(hintsIn(origin)).toEqual([]);
  });

  test.each([
    ['is missing', undefined],
    ['fails to install', `addEventListener('install', (event) => event.waitUntil(Promise.reject()));`],
  ])('registering a worker that %s ends without waiting for the timeout', async (_, worker) => {
    const tab = await (await startSite({ '/sw.js': worker })).open({ controlled: false });
    const controlled = await tab.evaluate(
      async () => (await registerServiceWorker('/sw.js', { timeout: 1e9 })).controlled,
    );
    expect(controlled).toBe(false);
  });

  test('a page that is already controlled does not wait for a check for updates that hangs', async () => {
    const { origin, open } = await startSite();
    const tab = await open();
    const script = origin.holdFile('/sw.js');
    await tab.evaluate(async () => void (await navigator.serviceWorker.ready).update());
    await script.arrived;
    const registered = await tab.evaluate(async () => {
      const { controlled, registration } = await registerServiceWorker('/sw.js', { timeout: 1e9 });
      return [controlled, registration.scope];
    });
    script.release();
    expect(registered).toEqual([true, `${origin.url}/`]);
  });

  test('a worker without gqlbox gets no hints, and its successor gets the scope', async () => {
    const { origin, open } = await startSite({ '/sw.js': `onactivate = () => clients.claim();` });
    const tab = await open();
    expect(await tab.evaluate(() => client.setScope('ana').catch((error) => error.code))).toBe('no-reply');
    expect(await tab.evaluate(() => ask())).toEqual(['Emma', 'network']);
    expect(hintsIn(origin)).toEqual([]);
    origin.files['/sw.js'] = files['/sw.js'];
    await tab.evaluate(async () => {
      const changed = new Promise((done) =>
        navigator.serviceWorker.addEventListener('controllerchange', done),
      );
      await (await navigator.serviceWorker.ready).update();
      await changed;
    });
    expect(await tab.evaluate(() => cacheStatus(client))).toMatchObject({ scope: 'ana' });
  });

  test('no hint reaches another origin, in a request or in a preflight', async () => {
    const api = await startCrossOrigin();
    onTestFinished(api.close);
    const narrow = await bundle(
      `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`,
    );
    const connect = (tab) =>
      tab.evaluate(
        (url) => void Object.assign(window, { client: createClient({ url, fetchPolicy: 'cache-first' }) }),
        api.endpoint,
      );
    const askIn = (tab) => tab.evaluate(() => ask({ maxAge: 600 }));

    const tab = await (await startSite()).open({ controlled: false });
    await connect(tab);
    expect(await askIn(tab)).toEqual(['Emma', 'network']);
    await tab.evaluate(() => register());
    await askIn(tab);
    expect(await askIn(tab)).toEqual(['Emma', 'cache']);

    const elsewhere = await (await startSite({ '/sw.js': narrow })).open();
    await connect(elsewhere);
    await askIn(elsewhere);
    expect(await askIn(elsewhere)).toEqual(['Emma', 'network']);
    expect(hintsIn(api)).toEqual([]);
    const asked = api.preflights.map(({ headers }) => headers.get('access-control-request-headers'));
    expect(new Set(asked)).toEqual(new Set(['content-type']));
  });

  test("a server's results answer a first visit, and reach the worker when it comes", async () => {
    const { origin, open } = await startSite();
    const state = await (await open({ controlled: false })).evaluate(async () => {
      const server = createClient({
        url: '/graphql',
        fetchPolicy: 'cache-first',
        cache: inPageCache({ cacheVersion: 'server' }),
      });
      await preload(server, '{ book(id: "1") { id title } }');
      await server.store.clear();
      return dehydrate(server);
    });
    const tab = await open({ controlled: false });
    await tab.evaluate((state) => hydrate(client, state).then(() => watch()), state);
    await seenIn(tab).toEqual(['Emma']);
    await tab.evaluate(() => register());
    expect(await tab.evaluate(() => ask())).toEqual(['Emma', 'cache']);
    await tab.evaluate(() => rename('Sanditon'));
    await seenIn(tab).toEqual(['Emma', 'Sanditon']);
    expect(origin.requests).toHaveLength(2);
  });
});

describe('across tabs', () => {
  test('an optimistic update and its rollback are seen in a second tab', async () => {
    const { origin, open } = await startSite();
    const [first, second] = [await open(), await open()];
    await second.evaluate(() => watch());
    await seenIn(second).toEqual(['Emma']);
    const answer = origin.hold();
    const failure = first.evaluate(() => rename('Emma', 'Optimistic'));
    await seenIn(second).toEqual(['Emma', 'Optimistic']);
    answer.cut();
    expect(await failure).toBe('NETWORK');
    await seenIn(second).toEqual(['Emma', 'Optimistic', 'Emma']);
  });

  test('an optimistic update does not outlive the worker, and the watch does', async () => {
    const { origin, open } = await startSite();
    const [first, second] = [await open(), await open()];
    await second.evaluate(() => watch());
    await seenIn(second).toEqual(['Emma']);
    const answer = origin.hold();
    await first.evaluate(() => void rename('Emma', 'Optimistic'));
    await answer.arrived;
    await seenIn(second).toEqual(['Emma', 'Optimistic']);
    await first.close();
    await browser.stopWorkers();
    const shown = () => expect.poll(() => second.evaluate(() => seen.at(-1)));
    await shown().toBe('Emma');
    answer.cut();
    await browser.stopWorkers();
    await (await open()).evaluate(() => rename('Sanditon'));
    await shown().toBe('Sanditon');
  });

  test('a logout while offline clears every tab, and after a restart nothing of that user is left', async () => {
    // Going offline is unreliable in a browser that has had workers stopped.
    await browser.restart();
    const { origin, open } = await startSite();
    const [first, second] = [await open(), await open()];
    await browser.context.addCookies([{ name: 'user', value: 'ana', url: origin.url }]);
    await first.evaluate(() => client.setScope('ana'));
    await first.evaluate(() => ask({ headers: { 'accept-language': 'fr' } }, '{ me }'));
    await second.evaluate(() => watch('{ me }'));
    await seenIn(second).toEqual(['user=ana']);
    await browser.setOffline(true);
    await first.evaluate(() => client.logout());
    await seenIn(second).toEqual(['user=ana', null, null]);

    await browser.restart();
    const tab = await open();
    await browser.setOffline(true);
    onTestFinished(() => browser.setOffline(false));
    expect((await tab.evaluate(() => cacheStatus(client))).scope).toBeUndefined();
    for (const scope of [undefined, 'ana']) {
      await tab.evaluate((scope) => client.setScope(scope), scope);
      for (const headers of [{}, { 'accept-language': 'fr' }]) {
        expect(await tab.evaluate((headers) => ask({ headers }, '{ me }'), headers)).toBe('OFFLINE');
      }
    }
    expect(origin.requests).toHaveLength(2);
  });

  test('in-page cores update each other, work offline, and share their data with the worker', async () => {
    const { origin, open } = await startSite();
    async function openInPage() {
      const tab = await open({ controlled: false });
      await tab.evaluate(
        () =>
          void Object.assign(window, {
            client: createClient({
              url: '/graphql',
              fetchPolicy: 'cache-first',
              cache: inPageCache({ user: false }),
            }),
          }),
      );
      return tab;
    }
    const [first, second] = [await openInPage(), await openInPage()];
    await second.evaluate(() => watch());
    await seenIn(second).toEqual(['Emma']);
    await first.evaluate(() => rename('Sanditon'));
    await seenIn(second).toEqual(['Emma', 'Sanditon']);

    const third = await openInPage();
    const askOffline = (tab) => tab.evaluate(() => ask({ fetchPolicy: 'network-first' }));
    origin.down = true;
    expect(await askOffline(third)).toEqual(['Sanditon', 'cache']);
    origin.down = false;
    const served = await open();
    origin.down = true;
    expect(await askOffline(served)).toEqual(['Sanditon', 'cache']);
  });
});

test("scalars are decoded by the worker's schema, as Temporal values too", async () => {
  const schema = `scalar Instant scalar Day scalar Local
    type Query { book(id: ID!): Book } type Book { id: ID!, title: Instant, likes: Int, author: Author }
    type Author { id: Day, name: Local }`;
  const worker = await bundle(
    `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false, schema: \`${schema}\` });`,
  );
  const { origin, open } = await startSite({ '/sw.js': worker });
  Object.assign(origin.books[0], {
    title: '2026-03-01T12:00:00Z',
    author: { id: '2026-03-01', name: '2026-03-01T08:30' },
  });
  const decoded = await (await open()).evaluate(async () => {
    const adapters = { Instant: instantScalar, Day: plainDateScalar, Local: plainDateTimeScalar };
    const typed = createClient({
      url: '/graphql',
      fetchPolicy: 'cache-first',
      scalars: createScalars(adapters),
    });
    const { book } = dataOrThrow(await typed.query('{ book(id: "1") { title author { id name } } }'));
    return [
      book.title.epochMilliseconds,
      book.author.id.dayOfWeek,
      plainDateTimeScalar.encode(book.author.name),
    ];
  });
  expect(decoded).toEqual([Date.UTC(2026, 2, 1, 12), 7, '2026-03-01T08:30:00']);
});

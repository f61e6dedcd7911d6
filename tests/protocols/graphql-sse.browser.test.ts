/** An app that sends everything through graphql-sse, against that library's own server. */

import { createHandler } from 'graphql-sse/lib/use/fetch';
import { createPubSub, createSchema } from 'graphql-yoga';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Browser, engines, launchBrowser } from '../support/browser-engines.js';
import { bundleSite } from '../support/bundle.js';
import { startCrossOrigin, startOrigin } from '../support/origin.js';

const files = await bundleSite({
  page: `
    import { createClient, registerServiceWorker } from 'gqlbox/client';
    import { createClient as createSse } from 'graphql-sse';
    window.start = async ({ url, singleConnection }) => {
      await registerServiceWorker('/sw.js', { timeout: 90_000 });
      const headers = { authorization: 'ana' };
      const sse = createSse({ url, headers: { ...headers }, singleConnection, retryAttempts: 0 });
      window.seen = { titles: [], events: [] };
      window.ask = async (query) => (await sse.iterate({ query }).next()).value;
      const next = ({ data }) => seen.events.push(data.mutation);
      sse.subscribe({ query: 'subscription { mutation }' }, { next, error: console.error, complete() {} });
      // WebDriver's tabs in WebKit are hidden, and there only a watch with a policy fetches.
      createClient({ url, headers, fetchPolicy: 'cache-first' }).watch('{ book { id title } }', {}, ({ data }) => seen.titles.push(data?.book.title));
    };`,
  worker: `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: [/\\/graphql$/], user: false });`,
});

/** With `isSlow`, the mutation runs only once the book has been fetched again. */
function createServer(isSlow) {
  const book = { id: '1', title: 'Emma' };
  const events = createPubSub();
  const state = { subscribers: 0, renames: 0 };
  const refetched = Promise.withResolvers<void>();
  let reads = 0;
  const schema = createSchema({
    typeDefs: `type Book { id: ID!, title: String! } type Query { book: Book }
      type Mutation { rename: Book } type Subscription { mutation: String }`,
    resolvers: {
      Query: {
        book() {
          if (++reads > 1) setImmediate(refetched.resolve);
          return { ...book };
        },
      },
      Mutation: {
        async rename() {
          if (isSlow) await refetched.promise;
          state.renames++;
          events.publish('mutation', { mutation: 'rename' });
          return Object.assign(book, { title: 'Sanditon' });
        },
      },
      Subscription: { mutation: { subscribe: () => ++state.subscribers && events.subscribe('mutation') } },
    },
  });
  const handler = createHandler({ schema });
  const isSse = ({ method, headers }) =>
    method === 'PUT' ||
    headers.get('accept') === 'text/event-stream' ||
    headers.has('x-graphql-event-stream-token');
  const plugin = {
    async onRequest({ request, endResponse }) {
      if (request.method !== 'OPTIONS' && isSse(request)) endResponse(await handler(request));
    },
  };
  return { state, options: { schema, plugins: [plugin] } };
}

describe.each(engines)('in %s', (engine) => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser(engine);
  });
  afterAll(() => browser?.close());

  test.each([
    ['a connection for each operation', false, false],
    ['a connection for each operation, to another origin', false, true],
    ['a single connection', true, false],
    // WebKit's worker cannot take such a request, so it does not know when the mutation has run.
    ...(engine === 'webkit' ? [['a mutation slower than the refetch', false, false, true]] : []),
  ])(
    'with %s, a mutation runs once and reaches watches, and a subscription goes on',
    async (_, singleConnection, isCross, isSlow) => {
      const { state, options } = createServer(isSlow);
      const site = await startOrigin({ files, ...options });
      const api = isCross ? await startCrossOrigin(options) : site;
      for (const origin of new Set([site, api])) onTestFinished(origin.close);
      const tab = await browser.open(site.url);
      onTestFinished(() => tab.close());
      await tab.evaluate((options) => start(options), { url: api.endpoint, singleConnection });
      const current = () => tab.evaluate(() => ({ title: seen.titles.at(-1) ?? null, events: seen.events }));
      await expect.poll(current).toEqual({ title: 'Emma', events: [] });
      await expect.poll(() => state.subscribers).toBe(1);

      const result = await tab.evaluate(() => ask('mutation { rename { id title } }'));
      expect(result).toEqual({ data: { rename: { id: '1', title: 'Sanditon' } } });
      await expect.poll(current).toEqual({ title: 'Sanditon', events: ['rename'] });
      expect(state).toEqual({ subscribers: 1, renames: 1 });
      expect(api.requests.filter(({ headers }) => headers.get('authorization') !== 'ana')).toEqual([]);
    },
  );
});

/** Other clients and React in Chromium, over a real service worker. */

import { createClient, dehydrate, preload } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { libraryTypeDefs } from '../support/origin-schema.js';
import { startServer } from '../support/protocols/server.js';
import { compileForRelay } from '../support/relay-compiler.js';

const BOOKS = '{ books { id title } }';
const RENAME =
  'mutation ($id: ID!, $title: String!) { rename(id: $id, title: $title) { __typename id title } }';
const FIRST = 'Emma,Persuasion,Frankenstein';
const PRELUDE = `
  const [BOOKS, RENAME] = ${JSON.stringify([BOOKS, RENAME])};
  const titlesOf = (data) => data?.books.map(({ title }) => title).join();
  const show = (text) => { document.getElementById('root').textContent = text; };`;

let browser: Chromium;
let worker: string;
beforeAll(async () => {
  browser = await launchChromium();
  worker = await bundle(
    `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`,
  );
});
afterAll(() => browser?.close());

/** Serves each app at its name. An app starts when `start()` is called. */
async function startApps(apps: Record<string, string>, server?) {
  const { '/': html } = await bundleSite({});
  const files = { '/sw.js': worker };
  for (const [name, code] of Object.entries(apps)) {
    files[`/${name}`] = html.replace('/page.js', `/${name}.js`);
    files[`/${name}.js`] = await bundle(PRELUDE + code, {
      define: { 'process.env.NODE_ENV': '"development"', global: 'globalThis' },
    });
  }
  const origin = server ? Object.assign(server, { files }) : await startOrigin({ files });
  if (!server) onTestFinished(origin.close);
  async function open(name: string) {
    const tab = await browser.open(`${origin.url}/${name}`);
    onTestFinished(() => tab.close());
    await tab.evaluate(() => navigator.serviceWorker.register('/sw.js').then(() => {}));
    await tab.waitForFunction(() => navigator.serviceWorker.controller);
    return tab;
  }
  return { origin, open };
}

const textIn = (tab, selector = '#root') => expect.poll(() => tab.textContent(selector));

test.each(
  Object.entries({
    'Apollo Client': `
      import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
      const apollo = new ApolloClient({ cache: new InMemoryCache(), link: new HttpLink({ uri: '/graphql' }) });
      window.start = async () => titlesOf((await apollo.query({ query: gql(BOOKS) })).data);`,
    urql: `
      import { cacheExchange, Client, fetchExchange } from '@urql/core';
      const urql = new Client({ url: '/graphql', exchanges: [cacheExchange, fetchExchange] });
      window.start = async () => titlesOf((await urql.query(BOOKS, {})).data);`,
    'graphql-request': `
      import { request } from 'graphql-request';
      window.start = async () => titlesOf(await request(location.origin + '/graphql', BOOKS));`,
  }),
)('an unmodified %s app is fresh online and works offline, with the worker alone', async (_, app) => {
  const { origin, open } = await startApps({ app });
  expect(await (await open('app')).evaluate(() => start())).toBe(FIRST);
  origin.books[0].title = 'Sanditon';
  const renamed = FIRST.replace('Emma', 'Sanditon');
  expect(await (await open('app')).evaluate(() => start())).toBe(renamed);

  const tab = await open('app');
  await browser.setOffline(true);
  onTestFinished(() => browser.setOffline(false));
  expect(await tab.evaluate(() => start())).toBe(renamed);
  expect(origin.requests).toHaveLength(2);
});

test.for(['yoga', 'apollo'] as const)(
  "with the recipe's network layer, Relay gets a deferred fragment from %s and from the cache",
  async (kind) => {
    const artifacts = compileForRelay(
      `${libraryTypeDefs} directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD`,
      {
        BookQuery: 'query BookQuery { book(id: 1) { __typename title ...Likes_book @defer } }',
        Likes: 'fragment Likes_book on Book { likes }',
      },
    );
    const app = `
    import { createOperationDescriptor, Environment, getSelector } from 'relay-runtime';
    import { network } from './tests/support/relay-network.js';
    const { BookQuery, Likes_book } = ${JSON.stringify(artifacts)};
    const environment = new Environment({ network });
    const operation = createOperationDescriptor(BookQuery, {});
    window.start = () => new Promise((complete, error) => environment.execute({ operation }).subscribe({ complete, error })).then(() => {
      const { book } = environment.lookup(operation.fragment).data;
      return [book.title, environment.lookup(getSelector(Likes_book, book)).data.likes];
    });`;
    const { origin, open } = await startApps({ app }, await startServer(kind));
    origin.books[0].likes = 7;
    expect(await (await open('app')).evaluate(() => start())).toEqual(['Emma', 7]);
    expect(origin.requests.map(({ body }) => body.query)).toEqual([expect.stringContaining('@defer')]);
    const tab = await open('app');
    origin.down = true;
    expect(await tab.evaluate(() => start())).toEqual(['Emma', 7]);
  },
);

test("TanStack Query gets the worker's answer offline only with networkMode offlineFirst", async () => {
  const app = `
    import { onlineManager, QueryClient } from '@tanstack/query-core';
    import { request } from 'graphql-request';
    const client = new QueryClient();
    client.mount();
    const queryFn = () => request(location.origin + '/graphql', BOOKS);
    window.isOnline = () => onlineManager.isOnline();
    window.start = (networkMode) => client.fetchQuery({ queryKey: [networkMode], queryFn, networkMode }).then(titlesOf);
    window.statusOf = (networkMode) => client.getQueryState([networkMode]).fetchStatus;`;
  const { open } = await startApps({ app });
  expect(await (await open('app')).evaluate(() => start('online'))).toBe(FIRST);
  const tab = await open('app');
  await browser.setOffline(true);
  onTestFinished(() => browser.setOffline(false));
  await tab.waitForFunction(() => !isOnline());
  await tab.evaluate(() => void start('online'));
  expect(await tab.evaluate(() => start('offlineFirst'))).toBe(FIRST);
  expect(await tab.evaluate(() => statusOf('online'))).toBe('paused');
});

test('an Apollo Client app and a urql app in two tabs update each other', async () => {
  const { origin, open } = await startApps({
    apollo: `
      import { ApolloClient, gql, InMemoryCache } from '@apollo/client';
      import { gqlboxLink } from 'gqlbox/apollo';
      import { createClient } from 'gqlbox/client';
      const apollo = new ApolloClient({ cache: new InMemoryCache(), link: gqlboxLink(createClient({ url: '/graphql' })) });
      window.start = () => void apollo.watchQuery({ query: gql(BOOKS) }).subscribe(({ data }) => show(titlesOf(data)));
      window.rename = (id, title) => void apollo.mutate({ mutation: gql(RENAME), variables: { id, title } });`,
    urql: `
      import { Client, fetchExchange } from '@urql/core';
      import { createClient } from 'gqlbox/client';
      import { gqlboxExchange } from 'gqlbox/urql';
      const urql = new Client({ url: '/graphql', exchanges: [gqlboxExchange(createClient({ url: '/graphql', fetchPolicy: 'cache-first' })), fetchExchange] });
      window.start = () => void urql.query(BOOKS, {}).subscribe(({ data }) => show(titlesOf(data)));
      window.rename = (id, title) => void urql.mutation(RENAME, { id, title }).toPromise();`,
  });
  const tabs = [await open('apollo'), await open('urql')];
  for (const tab of tabs) {
    await tab.evaluate(() => start());
    await textIn(tab).toBe(FIRST);
  }
  await tabs[0].evaluate(() => rename('1', 'A'));
  await tabs[1].evaluate(() => rename('2', 'U'));
  for (const tab of tabs) await textIn(tab).toBe('A,U,Frankenstein');
  expect(origin.requests).toHaveLength(3);
});

describe('React, in StrictMode', () => {
  const app = `
    import { createClient, hydrate } from 'gqlbox/client';
    import { GqlboxProvider, useFragment, useMutation, useQuery } from 'gqlbox/react';
    import { StrictMode } from 'react';
    import { createRoot, hydrateRoot } from 'react-dom/client';
    const client = createClient({ url: '/graphql', fetchPolicy: 'cache-first' });
    window.renders = [];
    window.problems = [];
    console.error = (...words) => problems.push(words.join(' '));

    function List() {
      const { data, loading, refetch } = useQuery(BOOKS);
      window.refetch = refetch;
      renders.push(loading ? 'loading' : titlesOf(data));
      return <p id="list">{renders.at(-1)}</p>;
    }
    function Detail({ id }) {
      const query = useQuery('query ($id: ID!) { book(id: $id) { id likes } }', { variables: { id }, skip: !id });
      const { data } = useFragment('fragment F on Book { title }', { key: { __typename: 'Book', id }, skip: !id });
      const [rename, { loading, data: renamed }] = useMutation(RENAME, { variables: { id, title: 'Sanditon' } });
      const optimistic = { rename: { __typename: 'Book', id, title: 'Optimistic' } };
      return <>
        <p id="detail">{[query.data?.book.id, data?.title].join()}</p>
        <button onClick={() => rename({ optimistic })}>{loading ? 'saving' : renamed ? 'saved' : 'save'}</button>
      </>;
    }
    const wrap = (children) => <StrictMode><GqlboxProvider client={client}>{children}</GqlboxProvider></StrictMode>;
    const element = document.getElementById('root');
    let root;
    window.start = (id) => void (root ??= createRoot(element)).render(wrap(<><List /><Detail id={id} /></>));
    window.unmount = () => root.unmount();
    window.client = client;
    window.resume = async (html, state) => {
      element.innerHTML = html;
      await hydrate(client, state);
      hydrateRoot(element, wrap(<List />), { onRecoverableError: console.error });
    };`;

  test('hooks fetch once, follow their variables and mutations, and rest when unmounted', async () => {
    const { origin, open } = await startApps({ app });
    const tab = await open('app');
    await tab.evaluate(() => start());
    await textIn(tab, '#list').toBe(FIRST);
    expect(origin.requests).toHaveLength(1);
    for (const [id, detail] of [
      ['2', '2,Persuasion'],
      ['1', '1,Emma'],
    ]) {
      await tab.evaluate((id) => start(id), id);
      await textIn(tab, '#detail').toBe(detail);
    }

    const answer = origin.hold();
    await tab.click('button');
    await textIn(tab).toBe('Optimistic,Persuasion,Frankenstein1,Optimisticsaving');
    answer.release();
    await textIn(tab).toBe('Sanditon,Persuasion,Frankenstein1,Sanditonsaved');
    origin.books.pop();
    await tab.evaluate(() => refetch());
    await textIn(tab, '#list').toBe('Sanditon,Persuasion');

    await tab.evaluate(() => unmount());
    expect(await tab.evaluate(async () => (await refetch()).exception.code)).toBe('ABORTED');
    expect([origin.requests.length, await tab.evaluate(() => problems)]).toEqual([5, []]);
  });

  test('a server render hydrates with no mismatch, no loading state and no second fetch', async () => {
    const { origin, open } = await startApps({ app });
    const server = createClient({ url: origin.endpoint, cache: createCache({ store: memoryStore() }) });
    await preload(server, BOOKS);
    const tab = await open('app');
    await tab.evaluate(
      ([html, state]) => resume(html, state),
      [`<p id="list">${FIRST}</p>`, dehydrate(server)],
    );
    await tab.waitForFunction(() => renders.length > 0);
    await tab.evaluate(
      (query) => client.mutate(query, { variables: { id: '1', title: 'Sanditon' } }),
      RENAME,
    );
    await textIn(tab, '#list').toBe(FIRST.replace('Emma', 'Sanditon'));
    expect(await tab.evaluate(() => [renders.includes('loading'), problems])).toEqual([false, []]);
    expect(origin.requests).toHaveLength(2);
  });
});

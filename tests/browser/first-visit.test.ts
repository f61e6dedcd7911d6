/** A first visit waits for nothing, and what it fetched reaches the worker once that has downloaded. */

import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { libraryTypeDefs } from '../support/origin-schema.js';

const PAGE = `
  import { ApolloClient, gql, InMemoryCache } from '@apollo/client';
  import { gqlboxLink } from 'gqlbox/apollo';
  import { createClient, registerServiceWorker } from 'gqlbox/client';
  registerServiceWorker('/sw.js');
  window.client = createClient({ url: '/graphql' });
  const apollo = new ApolloClient({ cache: new InMemoryCache(), link: gqlboxLink(client) });
  const book = (id) => '{ book(id: ' + id + ') { id title } }';
  window.ways = {
    query: (id, options) => client.query(book(id), options),
    watch: (id) => new Promise((resolve) => client.watch(book(id), {}, resolve)),
    apollo: (id) => apollo.query({ query: gql(book(id)) }),
  };
  window.title = async (way, ...args) => (await ways[way](...args)).data?.book.title;
  const session = client[Symbol.for('gqlbox')];
  window.purposes = async () =>
    (await session.send('log', await session.caller())).entries.flatMap(([, entry]) => entry.purpose ?? []);
  window.stored = (id) => client.store.readOperation(book(id));`;
const WORKER = "import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'] });";

let browser: Chromium;
let files: Record<string, string>;
beforeAll(async () => {
  [browser, files] = await Promise.all([launchChromium(), bundleSite({ page: PAGE, worker: WORKER })]);
});
afterAll(() => browser?.close());

async function visit(site = files) {
  const origin = await startOrigin({ files: site });
  onTestFinished(origin.close);
  const worker = origin.holdFile('/sw.js');
  const tab = await browser.open(origin.url);
  onTestFinished(() => tab.close());
  const isStored = (id: number) => expect.poll(() => tab.evaluate(`stored(${id})`)).toBeDefined();
  const asked = () => origin.requests.flatMap(({ body }) => body.query.match(/book\(id: ?(\d)/)?.[1] ?? []);
  return { origin, worker, tab, isStored, asked };
}

test('data shows while the worker downloads, and is there offline after one more request each', async () => {
  const { origin, worker, tab, isStored, asked } = await visit();
  const titles = () =>
    tab.evaluate("Promise.all([title('watch', 1), title('apollo', 2), title('query', 3)])");
  expect(await titles()).toEqual(['Emma', 'Persuasion', 'Frankenstein']);
  worker.release();
  for (const id of [1, 2, 3]) await isStored(id);
  // The inspector's log names them as gqlbox's own, but for the watch's.
  await expect.poll(() => tab.evaluate('purposes()')).toEqual(Array(2).fill('first-visit'));
  await tab.reload({ waitUntil: 'load' });
  origin.down = true;
  expect(await titles()).toEqual(['Emma', 'Persuasion', 'Frankenstein']);
  expect(asked().sort().join('')).toBe('112233');
});

test('the query of a watch that has stopped is asked again too', async () => {
  const { worker, tab, isStored, asked } = await visit();
  await tab.evaluate(async () => {
    for await (const _ of client.watch('{ book(id: 1) { id title } }', {})) break;
  });
  worker.release();
  await isStored(1);
  expect(asked().join('')).toBe('11');
});

test.each([
  ['no-cache', "title('query', 1, { fetchPolicy: 'no-cache' })"],
  ['store: false', "title('query', 1, { store: false })"],
  ['a password', "title('query', 1, { variables: { password: 'x' } })"],
  ['a logout', "title('query', 1).then(() => client.logout())"],
  [
    'a logout by mutation',
    "title('query', 1).then(() => client.mutate('mutation { logout }')).then(() => 0)",
  ],
])('a query is not asked again after %s', async (_, steps) => {
  const { worker, tab, isStored, asked } = await visit();
  await tab.evaluate(steps);
  await tab.evaluate("title('query', 2)");
  worker.release();
  await isStored(2);
  expect(asked().join('')).toBe('122');
});

test('custom scalars wait for the worker, which has the schema', async () => {
  const page = `
    import { createClient, registerServiceWorker } from 'gqlbox/client';
    import { createScalars } from 'gqlbox/scalars';
    registerServiceWorker('/sw.js');
    const scalars = createScalars({ String: { decode: (text) => text.toUpperCase() } });
    window.result = createClient({ url: '/graphql', scalars }).query('{ book(id: 1) { title } }');`;
  const worker = WORKER.replace('endpoints', `schema: ${JSON.stringify(libraryTypeDefs)}, endpoints`);
  const visited = await visit(await bundleSite({ page, worker }));
  await visited.worker.arrived;
  visited.worker.release();
  expect(await visited.tab.evaluate('result.then(({ data }) => data)')).toEqual({ book: { title: 'EMMA' } });
});

test('a mutation that is under way when the worker arrives still reaches the screen and the cache', async () => {
  const { origin, worker, tab, isStored } = await visit();
  await tab.evaluate(
    "void client.watch('{ book(id: 1) { id title } }', {}, ({ data }) => (window.shown = data))",
  );
  await expect.poll(() => tab.evaluate('window.shown?.book.title')).toBe('Emma');
  const answer = origin.hold();
  await tab.evaluate(`void client.mutate('mutation { rename(id: 1, title: "Emma") { id } }')`);
  await answer.arrived;
  worker.release();
  await isStored(1);
  // It takes effect only now, after the worker has had its answer.
  origin.books[0].title = 'Sanditon';
  answer.release();
  await expect.poll(() => tab.evaluate('window.shown?.book.title')).toBe('Sanditon');
});

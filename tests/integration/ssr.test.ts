import { createClient, dehydrate, hydrate, preload } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { GqlboxProvider, useQuery } from 'gqlbox/react';
import { HttpResponse } from 'msw';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { expect, test } from 'vitest';
import { RENAME, sdl, setUp, TASKS, titles, url } from './client-support.js';

const pageClient = (options = {}) =>
  createClient({ url, fetchPolicy: 'cache-first', cache: createCache({ store: memoryStore(), ...options }) });
const rename = (client) => client.mutate(RENAME, { variables: { id: '1', title: 'X' } });

test.each([
  ['no schema', {}, TASKS],
  ['a schema, and a query that forgets ids', { schema: sdl }, '{ tasks { title } }'],
])('with %s, the page has live data without a second fetch', async (_, options, query) => {
  const { client: server, origin, watched, rest } = setUp(options);
  await preload(server, query);
  const page = pageClient(options);
  await hydrate(page, dehydrate(server));
  const watch = await watched(query, {}, page);
  expect([titles(watch.last()), watch.last().source, origin.requests.length]).toEqual(['abcdef', 'cache', 1]);
  await rename(page);
  await expect.poll(() => titles(watch.last())).toBe('Xbcdef');
  await rest();
  expect(origin.requests).toHaveLength(2);
});

test("with no cache, the server's results answer cache-first calls until a mutation", async () => {
  const { client: server, origin } = setUp();
  const { data } = await preload(server, TASKS);
  await preload(server, '{ ticks }');
  const page = createClient({ url, fetchPolicy: 'cache-first' });
  await hydrate(page, dehydrate(server));
  expect([(await page.query(TASKS)).data, origin.requests.length]).toEqual([data, 2]);
  expect((await page.query('{ ticks }', { fetchPolicy: 'network-first' })).data).toEqual({ ticks: 2 });
  expect((await page.query('{ ticks }')).data).toEqual({ ticks: 3 });
  await rename(page);
  expect(titles(await page.query(TASKS))).toBe('Xbcdef');
});

test.each([
  ['signs in', (page) => page.query('{ me }', { headers: { authorization: 'ben' } })],
  ['is named', (page) => page.setScope('ben').then(() => page.query('{ me }'))],
])('with no cache, they do not answer a user who %s later', async (_, ask) => {
  const { client: server, backend } = setUp();
  await preload(server, '{ me }');
  const page = createClient({ url, fetchPolicy: 'cache-first' });
  await hydrate(page, dehydrate(server));
  backend.cookie = 'ben';
  expect((await ask(page)).data).toEqual({ me: 'ben' });
});

test('the state is safe in HTML, keeps digits, and holds no credentials and no failed result', async () => {
  const { client: server, backend, origin } = setUp({}, { headers: { authorization: 'Bearer secret' } });
  const title = '</script><!-- & \u2028';
  Object.assign(backend.tasks[0], { title, weight: 'DIGITS' });
  origin.once((result) =>
    HttpResponse.text(JSON.stringify(result).replace('"DIGITS"', '9007199254740993'), {
      headers: { 'content-type': 'application/json' },
    }),
  );
  const query = '{ task(id: 1) { id title weight } }';
  await preload(server, query);
  await preload(server, '{ broken }');
  const state = dehydrate(server);
  expect(state).not.toMatch(/[<>&\u2028]|secret|broken/);
  expect(state).toContain('9007199254740993');
  const page = pageClient();
  await hydrate(page, state);
  expect((await page.store.readOperation(query)).task.title).toBe(title);
});

const TITLE = 'query ($id: ID!) { task(id: $id) { title } }';

function Title({ id }) {
  const { data, loading } = useQuery(TITLE, { variables: { id } });
  return createElement('p', null, loading ? 'loading' : data.task.title);
}

test('React renders what was preloaded, and fetches nothing itself', async () => {
  const { client, origin, rest } = setUp();
  await preload(client, TITLE, { variables: { id: '1' } });
  const children = ['1', '2'].map((id) => createElement(Title, { id, key: id }));
  expect(renderToString(createElement(GqlboxProvider, { client }, children))).toBe('<p>a</p><p>loading</p>');
  await rest();
  expect(origin.requests).toHaveLength(1);
});

test('bad input is refused by name', async () => {
  const { client } = setUp();
  await expect(hydrate(client, '<html>')).rejects.toThrow(/dehydrate/);
  await expect(preload(client, TASKS, { headers: {} } as object)).rejects.toThrow(/headers/);
});

test('of results that disagree, the page keeps the one that was preloaded last', async () => {
  const { client: server } = setUp();
  await preload(server, TASKS);
  await preload(server, '{ task(id: "1") { id title } }');
  await rename(server);
  await preload(server, TASKS);
  const page = pageClient();
  await hydrate(page, dehydrate(server));
  expect(titles(await page.query(TASKS, { fetchPolicy: 'cache-only' }))).toBe('Xbcdef');
});

test("with no cache, the server's result answers whatever the order of the variables", async () => {
  const { client: server, origin } = setUp();
  const query = 'query ($a: ID!, $b: ID!) { a: task(id: $a) { id } b: task(id: $b) { id } }';
  await preload(server, query, { variables: { a: '1', b: '2' } });
  const page = createClient({ url, fetchPolicy: 'cache-first' });
  await hydrate(page, dehydrate(server));
  await page.query(query, { variables: { b: '2', a: '1' } });
  expect(origin.requests).toHaveLength(1);
});

test('on a server, a client with a relative URL can be made, and says why it cannot be used', async () => {
  const { exception } = await createClient({ url: '/graphql', fetchPolicy: 'cache-first' }).query('{ me }');
  expect(exception?.message).toBe('Outside a page, /graphql must be absolute');
});

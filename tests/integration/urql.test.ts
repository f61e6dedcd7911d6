import { Client, subscriptionExchange } from '@urql/core';
import { gqlboxExchange } from 'gqlbox/urql';
import { HttpResponse } from 'msw';
import { expect, onTestFinished, test } from 'vitest';
import { RENAME, setUp, TASKS, task, titles, url } from './client-support.js';

function setUpUrql() {
  const context = setUp();
  const forwarded = [];
  const rest = subscriptionExchange({
    enableAllOperations: true,
    forwardSubscription: (_, { kind }) => ({
      subscribe() {
        forwarded.push(kind);
        return { unsubscribe() {} };
      },
    }),
  });
  const newUrql = () => new Client({ url, exchanges: [gqlboxExchange(context.newClient()), rest] });
  const urql = newUrql();
  async function observe(query, options = {}) {
    const results = [];
    const { unsubscribe } = urql.query(query, {}, options).subscribe((result) => results.push(result));
    onTestFinished(unsubscribe);
    await expect.poll(() => results.at(-1)?.stale).toBe(false);
    return { results, last: () => results.at(-1), unsubscribe };
  }
  return { ...context, urql, newUrql, observe, forwarded };
}

test("another tab's mutation and its guess come up live, with no request", async () => {
  const { observe, newUrql, origin } = setUpUrql();
  const { last } = await observe(TASKS);
  const answer = origin.hold();
  const gqlbox = { optimistic: { rename: { ...task('1'), title: '?' } } };
  const pending = newUrql().mutation(RENAME, { id: '1', title: 'X' }, { gqlbox }).toPromise();
  await expect.poll(() => titles(last())).toBe('?bcdef');
  answer.release();
  expect((await pending).data.rename.title).toBe('X');
  await expect.poll(() => titles(last())).toBe('Xbcdef');
  expect(origin.requests).toHaveLength(2);
});

test('request policies and hints pass down', async () => {
  const { urql, observe, backend, advance } = setUpUrql();
  expect(await urql.query(TASKS, {}, { requestPolicy: 'cache-only' })).toMatchObject({
    data: null,
    error: undefined,
  });
  await urql.query(TASKS, {});
  backend.tasks[0].title = 'X';
  expect(titles(await urql.query(TASKS, {}))).toBe('abcdef');
  advance(60);
  expect(titles(await urql.query(TASKS, {}, { gqlbox: { maxAge: 10 } }))).toBe('Xbcdef');
  backend.tasks[0].title = 'Y';
  const { results } = await observe(TASKS, { requestPolicy: 'cache-and-network' });
  expect(results.map((result) => [titles(result), result.stale])).toEqual([
    ['Xbcdef', true],
    ['Ybcdef', false],
  ]);
});

test('a refetch of a shown query reaches the network, and offline says that it fell back', async () => {
  const { urql, observe, backend, origin } = setUpUrql();
  const { last } = await observe(TASKS);
  const refetch = () => urql.query(TASKS, {}, { requestPolicy: 'network-only' });
  backend.tasks[0].title = 'X';
  expect((await refetch()).extensions.gqlbox).toEqual({ source: 'network', stale: false, fallback: false });
  expect(titles(last())).toBe('Xbcdef');
  origin.offline = true;
  expect((await refetch()).extensions.gqlbox).toMatchObject({ source: 'cache', fallback: true });
});

test('a query that was torn down is not fetched again', async () => {
  const { observe, client, origin, rest } = setUpUrql();
  (await observe(TASKS)).unsubscribe();
  await client.store.clear();
  await rest();
  expect(origin.requests).toHaveLength(1);
});

test("headers pass down, and errors come up as urql's own", async () => {
  const { urql, origin } = setUpUrql();
  const fetchOptions = () => ({ headers: { authorization: 'ana' } });
  expect((await urql.query('{ me }', {}, { fetchOptions })).data).toEqual({ me: 'ana' });
  expect((await urql.query('{ broken }', {})).error.graphQLErrors[0].message).toBe('out of order');
  origin.once(() => new HttpResponse(null, { status: 401 }));
  expect((await urql.query(TASKS, {})).error).toMatchObject({
    networkError: { code: 'HTTP' },
    response: { status: 401 },
  });
});

test('subscriptions, uploads and other URLs go to the next exchange', async () => {
  const { urql, forwarded } = setUpUrql();
  const sources = [
    urql.subscription('subscription { ticks }', {}),
    urql.mutation(RENAME, { id: '1', title: [new Blob(['x'])] }),
    urql.query(TASKS, {}, { url: `${url}/other` }),
  ];
  for (const source of sources) onTestFinished(source.subscribe(() => {}).unsubscribe);
  await expect.poll(() => forwarded).toEqual(['subscription', 'mutation', 'query']);
});

test('a query that is shown still refetches after a cache-only look at it', async () => {
  const { urql, observe, client, backend } = setUpUrql();
  const { last } = await observe(TASKS);
  expect(titles(await urql.query(TASKS, {}, { requestPolicy: 'cache-only' }))).toBe('abcdef');
  backend.tasks[0].title = 'X';
  await client.store.invalidate(task('1'));
  await expect.poll(() => titles(last())).toBe('Xbcdef');
});

import { Client, fetchExchange, mapExchange, subscriptionExchange } from '@urql/core';
import { authExchange } from '@urql/exchange-auth';
import { persistedExchange } from '@urql/exchange-persisted';
import { createScalars, dateScalar } from 'gqlbox/scalars';
import { gqlboxExchange } from 'gqlbox/urql';
import { HttpResponse } from 'msw';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { RENAME, sdl, setUp, TASKS, task, titles, url } from './client-support.js';

function setUpWith(after: any[], ...options) {
  const context = setUp(...options);
  const newUrql = () => new Client({ url, exchanges: [gqlboxExchange(context.newClient()), ...after] });
  const urql = newUrql();
  async function observe(query, options = {}) {
    const results = [];
    const { unsubscribe } = urql.query(query, {}, options).subscribe((result) => results.push(result));
    onTestFinished(unsubscribe);
    await expect.poll(() => results.at(-1)?.stale).toBe(false);
    return { results, last: () => results.at(-1), unsubscribe };
  }
  return { ...context, urql, newUrql, observe };
}

describe('before fetchExchange', () => {
  const setUpUrql = () => setUpWith([fetchExchange]);

  test("another tab's mutation and its optimistic update come up live, with no request", async () => {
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

  test('a query that is shown still refetches after a cache-only look at it', async () => {
    const { urql, observe, client, backend } = setUpUrql();
    const { last } = await observe(TASKS);
    expect(titles(await urql.query(TASKS, {}, { requestPolicy: 'cache-only' }))).toBe('abcdef');
    backend.tasks[0].title = 'X';
    await client.store.invalidate(task('1'));
    await expect.poll(() => titles(last())).toBe('Xbcdef');
  });
});

test('subscriptions, uploads and other URLs go to the next exchange', async () => {
  const forwarded = [];
  const forwardSubscription = (_, { kind }) => ({
    subscribe: () => forwarded.push(kind) && { unsubscribe() {} },
  });
  const { urql } = setUpWith([subscriptionExchange({ enableAllOperations: true, forwardSubscription })]);
  const sources = [
    urql.subscription('subscription { ticks }', {}),
    urql.mutation(RENAME, { id: '1', title: [new Blob(['x'])] }),
    urql.query(TASKS, {}, { url: `${url}/other` }),
  ];
  for (const source of sources) onTestFinished(source.subscribe(() => {}).unsubscribe);
  await expect.poll(() => forwarded).toEqual(['subscription', 'mutation', 'query']);
});

const auth = (ready = async () => {}) =>
  authExchange(async ({ appendHeaders }) => {
    await ready();
    return {
      addAuthToOperation: (operation) => appendHeaders(operation, { authorization: 'ana' }),
      didAuthError: () => false,
      refreshAuth: async () => {},
    };
  });

test.each([
  ['nothing', () => []],
  ['authExchange and persistedExchange', () => [auth(), persistedExchange()]],
])('with %s after it and no fetchExchange, an operation fails and says why', async (_, exchanges) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const { urql, origin } = setUpWith(exchanges());
  for (const source of [urql.query('{ me }', {}), urql.mutation(RENAME, { id: '1', title: 'X' })])
    expect((await source).error.message).toContain("needs urql's fetchExchange");
  expect(origin.requests).toEqual([]);
});

test('an operation waits for its token, however long that takes', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const token = Promise.withResolvers<void>();
  const { urql, origin } = setUpWith([auth(() => token.promise), fetchExchange]);
  const result = urql.query('{ me }', {}).toPromise();
  await vi.advanceTimersByTimeAsync(60_000);
  vi.useRealTimers();
  token.resolve();
  expect([(await result).data, origin.requests.length]).toEqual([{ me: 'ana' }, 1]);
});

test('a later exchange sees each operation once, with its response, and may change the result', async () => {
  const seen = [];
  const map = mapExchange({
    onOperation: ({ kind }) => void seen.push(kind),
    onError: ({ response }) => seen.push(response.headers.get('x-reason')),
    onResult: (result) => ({ ...result, data: { ...result.data, mapped: true } }),
  });
  const { urql, origin } = setUpWith([map, fetchExchange]);
  origin.once(() =>
    HttpResponse.json({ errors: [{ message: 'No' }] }, { status: 401, headers: { 'x-reason': 'old' } }),
  );
  const { data, error } = await urql.query('{ me }', {});
  expect([data, error.response.status, seen]).toEqual([{ mapped: true }, 401, ['query', 'old']]);
});

test("the client's scalars pass through the exchanges", async () => {
  const scalars = createScalars({ DateTime: dateScalar });
  const { urql } = setUpWith([fetchExchange], { schema: sdl }, { scalars });
  const due = new Date(Date.UTC(2027, 0, 1));
  const { data } = await urql.mutation('mutation ($plan: Plan!) { plan(id: 1, plan: $plan) { id due } }', {
    plan: { due },
  });
  expect(data.plan.due).toEqual(due);
});

test('a query with an id that the cache cannot read is fetched once, with no error', async () => {
  const generateHash = async () => 'me';
  const persisted = persistedExchange({ generateHash, preferGetForPersistedQueries: false });
  const { observe, origin, rest } = setUpWith([persisted, fetchExchange]);
  origin.once(() => HttpResponse.json({ data: { me: 'ana' } }));
  const { last } = await observe('{ me }');
  await rest();
  expect([last().data, last().error, origin.requests.length]).toEqual([{ me: 'ana' }, undefined, 1]);
});

describe("under urql's default policy", () => {
  async function afterReload() {
    const context = setUpWith([fetchExchange], {}, { fetchPolicy: undefined });
    await context.newUrql().query(TASKS, {});
    context.backend.tasks[0].title = 'X';
    context.advance(60);
    return context;
  }

  test('stored data shows as stale, and is revalidated, as it is after a mutation', async () => {
    const { observe, urql } = await afterReload();
    const { results, last } = await observe(TASKS);
    expect(results.map((result) => [titles(result), result.stale])).toEqual([
      ['abcdef', true],
      ['Xbcdef', false],
    ]);
    await urql.mutation('mutation { add(title: "g") { title } }', {});
    await expect.poll(() => [titles(last()), last().stale]).toEqual(['Xbcdefg', false]);
  });

  test.each([false, true])(
    "an awaited query gives the server's data, with the tab hidden: %s",
    async (hidden) => {
      const { urql, origin } = await afterReload();
      vi.stubGlobal('document', { hidden });
      onTestFinished(() => void vi.unstubAllGlobals());
      expect(titles(await urql.query(TASKS, {}))).toBe('Xbcdef');
      expect(origin.requests).toHaveLength(2);
    },
  );
});

import { ApolloClient, gql, InMemoryCache, ServerError } from '@apollo/client';
import { relayStylePagination } from '@apollo/client/utilities';
import { gqlboxLink } from 'gqlbox/apollo';
import { HttpResponse } from 'msw';
import { expect, onTestFinished, test } from 'vitest';
import { FEED, feedTitles, RENAME, setUp, TASKS, task, titles } from './client-support.js';

function setUpApollo(linkOptions = {}, cacheConfig = {}) {
  const context = setUp();
  const newApollo = () =>
    new ApolloClient({
      cache: new InMemoryCache(cacheConfig),
      link: gqlboxLink(context.newClient(), linkOptions),
    });
  const apollo = newApollo();
  async function observe(query, options = {}) {
    const observable = apollo.watchQuery<any>({ query: gql(query), ...options });
    const subscription = observable.subscribe(() => {});
    onTestFinished(() => subscription.unsubscribe());
    await expect.poll(() => observable.getCurrentResult().loading).toBe(false);
    return { observable, last: () => observable.getCurrentResult(), leave: () => subscription.unsubscribe() };
  }
  return { ...context, apollo, newApollo, observe };
}

test("another tab's mutation comes up live, with no request", async () => {
  const { observe, newApollo, origin } = setUpApollo();
  const { last } = await observe('{ tasks { id ...T } } fragment T on Task { name: title }');
  await newApollo().mutate({ mutation: gql(RENAME), variables: { id: '2', title: 'X' } });
  await expect.poll(() => last().data.tasks[1].name).toBe('X');
  expect(origin.requests).toHaveLength(2);
});

test("a live change leaves Apollo's merged pages alone", async () => {
  const typePolicies = { Query: { fields: { feed: relayStylePagination() } } };
  const { observe, rename } = setUpApollo({}, { typePolicies });
  const { observable, last } = await observe(FEED);
  await observable.fetchMore({ variables: { after: '@2' } });
  await rename('1', 'X');
  await rename('4', 'Y');
  await expect.poll(() => feedTitles(last())).toBe('XbcY');
});

test('a list that changed is written whole, and an invalidated query is fetched again only while shown', async () => {
  const typePolicies = { Query: { fields: { tasks: { merge: false } } } };
  const { observe, client, backend, origin, rest } = setUpApollo({}, { typePolicies });
  const { last, leave } = await observe(TASKS);
  backend.tasks.pop();
  await client.store.invalidate(undefined, { field: 'tasks' });
  await expect.poll(() => titles(last())).toBe('abcde');
  leave();
  await client.store.invalidate(undefined, { field: 'tasks' });
  await rest();
  expect(origin.requests).toHaveLength(2);
});

test('hints pass down, but a refetch and a poll reach the network', async () => {
  const { observe, client, backend, origin } = setUpApollo();
  await client.query(TASKS);
  const { observable, last } = await observe(TASKS, { context: { gqlbox: { fetchPolicy: 'cache-first' } } });
  expect(origin.requests).toHaveLength(1);
  backend.tasks[0].title = 'X';
  expect(titles(await observable.refetch())).toBe('Xbcdef');
  backend.tasks[0].title = 'Y';
  observable.startPolling(10);
  await expect.poll(() => titles(last())).toBe('Ybcdef');
  observable.stopPolling();
});

test('an offline fallback can be told from a fresh answer', async () => {
  const seen = [];
  const { apollo, newApollo, origin } = setUpApollo({
    onResult: ({ source, fallback }) => seen.push([source, fallback]),
  });
  await apollo.query({ query: gql(TASKS) });
  origin.offline = true;
  expect(titles(await newApollo().query({ query: gql(TASKS) }))).toBe('abcdef');
  expect(seen).toEqual([
    ['network', false],
    ['cache', true],
  ]);
});

test("headers pass down, and errors come up as Apollo's own", async () => {
  const { apollo, origin } = setUpApollo();
  const context = { headers: { authorization: 'ana' } };
  expect((await apollo.query({ query: gql('{ me }'), context })).data).toEqual({ me: 'ana' });
  await expect(apollo.query({ query: gql('{ broken }') })).rejects.toThrow('out of order');
  origin.once(() => new HttpResponse(null, { status: 401 }));
  const error = await apollo.query({ query: gql(TASKS) }).catch((thrown) => thrown);
  expect([ServerError.is(error), error.statusCode]).toEqual([true, 401]);
});

test("another tab's guess shows, and is taken back", async () => {
  const { observe, origin, rename } = setUpApollo();
  const { last } = await observe(TASKS);
  const answer = origin.hold();
  rename('1', '!', { optimistic: { rename: { ...task('1'), title: '!' } } });
  await expect.poll(() => titles(last())).toBe('!bcdef');
  answer.release();
  await expect.poll(() => titles(last())).toBe('abcdef');
});

test("a change of user resets Apollo's cache", async () => {
  const { observe, client, backend } = setUpApollo();
  backend.cookie = 'ana';
  const { last } = await observe('{ me }');
  backend.cookie = 'ben';
  await client.setScope('ben');
  await expect.poll(() => last().data?.me).toBe('ben');
});

test("a change of user after a failed refetch still resets Apollo's cache", async () => {
  const { apollo, client, backend, origin } = setUpApollo();
  const me = async (options = {}) => (await apollo.query<any>({ query: gql('{ me }'), ...options })).data.me;
  backend.cookie = 'ana';
  await me();
  origin.once(() => new HttpResponse(null, { status: 401 }));
  await expect(me({ fetchPolicy: 'network-only' })).rejects.toThrow('401');
  backend.cookie = 'ben';
  await client.setScope('ben');
  await expect.poll(me).toBe('ben');
});

test("the last user's mutation, answered late, does not reach Apollo's cache", async () => {
  const { observe, apollo, client, backend, origin } = setUpApollo();
  const { last } = await observe('{ me }');
  const answer = origin.hold();
  const sent = apollo.mutate({ mutation: gql(RENAME), variables: { id: '2', title: 'Secret' } });
  await answer.arrived;
  backend.cookie = 'ben';
  await client.setScope('ben');
  await expect.poll(() => last().data?.me).toBe('ben');
  answer.release();
  await expect(sent).rejects.toThrow('The user changed');
  expect(JSON.stringify(apollo.extract())).not.toContain('Secret');
});

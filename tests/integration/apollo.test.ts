import { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache, ServerError } from '@apollo/client';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { relayStylePagination } from '@apollo/client/utilities';
import { gqlboxLink } from 'gqlbox/apollo';
import { HttpResponse } from 'msw';
import { tap } from 'rxjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FEED, feedTitles, RENAME, setUp, TASKS, task, titles, url } from './client-support.js';

function setUpApollo(
  linkOptions = {},
  cacheConfig = {},
  { links = [], cacheOptions = {}, isPlain, ...rest }: any = {},
) {
  const context = setUp(cacheOptions, { fetchPolicy: undefined });
  const newApollo = () =>
    new ApolloClient({
      cache: new InMemoryCache(cacheConfig),
      link: isPlain
        ? new HttpLink({ uri: url })
        : ApolloLink.from([...links, gqlboxLink(context.newClient(), linkOptions)]),
      ...rest,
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

test("another tab's optimistic update shows, and is taken back", async () => {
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

test.each([
  ['setScope', (client) => client.setScope('ben')],
  ['logout', (client) => client.logout()],
])("%s resets Apollo's cache although no query is live", async (_, changeUser) => {
  const { apollo, client, rest } = setUpApollo();
  await client.setScope('ana');
  await apollo.mutate({ mutation: gql(RENAME), variables: { id: '2', title: 'Secret' } });
  await client.setScope('ana');
  await rest();
  expect(JSON.stringify(apollo.extract())).toContain('Secret');
  await changeUser(client);
  await expect.poll(() => apollo.extract()).toEqual({});
});

test('naming the user while the first query is under way does not fail it', async () => {
  const { apollo, client, origin } = setUpApollo();
  const answer = origin.hold();
  const asked = apollo.query({ query: gql(TASKS) });
  await answer.arrived;
  await client.setScope('ana');
  answer.release();
  expect(titles(await asked)).toBe('abcdef');
});

test('a masked fragment and an unmasked one stay live', async () => {
  const { observe, apollo, rename } = setUpApollo({}, {}, { dataMasking: true });
  const fragment = 'fragment Masked on Task { title }';
  await observe(`{ task(id: 1) { id ...Masked } } ${fragment}`);
  const { last } = await observe(`{ task(id: 2) { id ...Masked @unmask } } ${fragment}`);
  await rename('1', 'X');
  await rename('2', 'Y');
  await expect.poll(() => last().data.task.title).toBe('Y');
  expect(apollo.readFragment({ id: 'Task:1', fragment: gql(fragment) })).toMatchObject({ title: 'X' });
});

test("the context's uri, credentials and fetchOptions reach the request, and its query stays live", async () => {
  const sent = [];
  const interceptors = [(request, next) => sent.push(request) && next(request)];
  const { observe, apollo } = setUpApollo({}, {}, { cacheOptions: { interceptors } });
  const context = { uri: `${url}?shop=1`, credentials: 'omit', fetchOptions: { redirect: 'error' } };
  const { last } = await observe(TASKS, { context });
  expect(sent[0]).toMatchObject({ url: context.uri, credentials: 'omit', redirect: 'error' });
  const other = {
    mutation: gql(RENAME),
    variables: { id: '1', title: 'X' },
    fetchPolicy: 'no-cache' as const,
  };
  await apollo.mutate({ ...other, context });
  await expect.poll(() => titles(last())).toBe('Xbcdef');
});

test("the page's memory of one uri does not answer another", async () => {
  const { apollo, backend, rest } = setUpApollo({ fetchPolicy: 'cache-first' });
  for (const shop of ['1', '2']) {
    backend.cookie = shop;
    const options = { context: { uri: `${url}?shop=${shop}` }, fetchPolicy: 'no-cache' as const };
    expect((await apollo.query({ query: gql('{ me }'), ...options })).data).toEqual({ me: shop });
    await rest();
  }
});

test("a uri of another endpoint gets neither hints nor the client's headers", async () => {
  const { newClient, origin, serveAlsoAt } = setUpApollo();
  const link = gqlboxLink(newClient({ headers: { authorization: 'ana' } }));
  const apollo = new ApolloClient({ cache: new InMemoryCache(), link });
  serveAlsoAt(`${url}/other`);
  const { data } = await apollo.query({ query: gql('{ me }'), context: { uri: `${url}/other` } });
  expect(data).toEqual({ me: null });
  expect([...origin.requests[0].headers.keys()].join()).not.toMatch(/gqlbox|policy/);
});

test("fetchOptions' signal aborts a query", async () => {
  const { apollo, origin } = setUpApollo();
  const [answer, controller] = [origin.hold(), new AbortController()];
  const asked = apollo.query({ query: gql(TASKS), context: { fetchOptions: { signal: controller.signal } } });
  await answer.arrived;
  controller.abort();
  await expect(asked).rejects.toMatchObject({ name: 'AbortError' });
});

test("links see the origin's response, and a hit has one too", async () => {
  const seen = [];
  const links = [
    new ApolloLink((operation, forward) => {
      const note = () => seen.push(operation.getContext().response);
      return forward(operation).pipe(tap({ next: note, error: note }));
    }),
  ];
  const { apollo, newApollo, origin } = setUpApollo({ fetchPolicy: 'cache-first' }, {}, { links });
  origin.once((result) => HttpResponse.json(result, { headers: { 'x-left': '9' } }));
  await apollo.query({ query: gql(TASKS) });
  await newApollo().query({ query: gql(TASKS) });
  origin.once(() => new HttpResponse('Sign in', { status: 401, headers: { 'x-left': '8' } }));
  await expect(apollo.query({ query: gql('{ me }') })).rejects.toMatchObject({ bodyText: 'Sign in' });
  expect(seen.map(({ status, headers }) => [status, headers.get('x-left')])).toEqual([
    [200, '9'],
    [200, null],
    [401, '8'],
  ]);
});

test.each([
  ['is live if the manifest has it', { manifest: { tasks: '{ tasks { __typename id title } }' } }, 'Xbcdef'],
  ['does not refetch for ever if the cache cannot read it', {}, expect.stringMatching(/^[aX]bcdef$/)],
])('a query with an id of its own %s', async (_, cacheOptions, shown) => {
  const links = [new PersistedQueryLink({ generateHash: () => 'tasks' })];
  const { observe, client, origin, backend, rename, rest } = setUpApollo({}, {}, { links, cacheOptions });
  await client.query('{ tasks { id done } }');
  const data = { tasks: backend.tasks.map(({ id, title }) => ({ ...task(id), title })) };
  origin.once(() => HttpResponse.json({ data }));
  const { last } = await observe(TASKS);
  await rename('1', 'X');
  await rest();
  expect(JSON.parse(origin.requests[1].text)).not.toHaveProperty('query');
  expect([titles(last()), origin.requests.length]).toEqual([shown, 3]);
});

test("what the client's interceptors do to a request's body is kept", async () => {
  const { newClient, origin } = setUpApollo();
  const sign = async (request, next) =>
    next(
      new Request(request, {
        body: JSON.stringify({ ...(await request.json()), extensions: { signed: true } }),
      }),
    );
  const apollo = new ApolloClient({
    cache: new InMemoryCache(),
    link: gqlboxLink(newClient({ interceptors: [sign] })),
  });
  await apollo.query({ query: gql(TASKS) });
  expect(JSON.parse(origin.requests[0].text).extensions).toEqual({ signed: true });
});

describe('with no fetch policy', () => {
  const ADD = gql('mutation { add(title: "g") { id title } }');
  const OTHER = '{ tasks { id done } }';

  test('it makes the requests that plain Apollo makes, and never shows stored data first', async () => {
    async function play(isPlain: boolean) {
      const { observe, apollo, origin, client, backend, rest } = setUpApollo({}, {}, { isPlain });
      await client.query(TASKS);
      backend.tasks[0].title = 'X';
      const { last } = await observe(TASKS);
      expect(titles(last())).toBe('Xbcdef');
      await observe('{ feed { nodes { id } } }');
      await apollo.mutate({ mutation: ADD, refetchQueries: [gql(TASKS)], awaitRefetchQueries: true });
      await apollo.mutate({ mutation: gql(RENAME), variables: { id: '2', title: 'Y' } });
      await rest();
      return [titles(last()), origin.requests.map(({ text }) => text.match(/tasks|feed|add|rename/)[0])];
    }
    const plain = await play(true);
    expect(plain).toEqual(['XYcdefg', ['tasks', 'tasks', 'feed', 'add', 'tasks', 'rename']]);
    expect(await play(false)).toEqual(plain);
  });

  test("another tab's create shows, and so does what the app invalidates after its own", async () => {
    const { observe, apollo, newApollo, client } = setUpApollo();
    const { last } = await observe(OTHER);
    await newApollo().mutate({ mutation: ADD });
    await expect.poll(() => last().data.tasks).toHaveLength(7);
    await apollo.mutate({ mutation: ADD });
    await client.store.invalidate(undefined, { field: 'tasks' });
    await expect.poll(() => last().data.tasks).toHaveLength(8);
  });

  test("the app's links see each operation once", async () => {
    let count = 0;
    const links = [new ApolloLink((operation, forward) => count++ >= 0 && forward(operation))];
    const { observe, rest } = setUpApollo({}, {}, { links });
    await observe(TASKS);
    await rest();
    expect(count).toBe(1);
  });
});

test("with the manual's option, a reload shows stored data while the server is still asked", async () => {
  const { observe, client, backend, origin } = setUpApollo({ fetchPolicy: 'cache-and-network' });
  await client.query('{ tasks { __typename id title } }');
  backend.tasks[0].title = 'X';
  const answer = origin.hold();
  const { last } = await observe(TASKS);
  expect(titles(last())).toBe('abcdef');
  answer.release();
  await expect.poll(() => titles(last())).toBe('Xbcdef');
});

/** What watches do with no fetch policy, on a simulated clock. */

import { afterEach, describe, expect, test, vi } from 'vitest';
import { createClient, dehydrate, hydrate, preload } from '../../client/index.js';
import { sessionOf } from '../../client/transport/session.js';
import { createCache, memoryStore } from '../../core/index.js';
import { rig, URL } from '../support/rig.js';

const SDL = `
  type Query {
    tasks(done: Boolean): [Task!]!, task(id: ID!): Task, count: Int!, slot: Int!, greeting: Text!, search: Found!
    firm(id: ID!): Firm!, me: User!, post: Post!, page(page: Int): [Task!]!
  }
  type Mutation {
    rename(id: ID!, title: String!): Task, add(title: String!): Task, addWithOwner(title: String!): Added
    deleteTask(id: ID!): Task, removeFromOwner(id: ID!): User, fail: Task, setRole(role: String!): Member
  }
  type Subscription { taskCreated: Task, taskChanged: Task, gone: Event }
  type Event { action: String, task: Task }
  type Added { task: Task, owner: User }
  type Found { totalItems: Int! }
  type Text { id: ID!, text: String! }
  type Task { id: ID!, title: String!, done: Boolean!, updatedAt: Int! }
  type Firm { id: ID!, members: [Member!]! }
  type Member { id: ID!, role: String! }
  type Post { id: ID!, author: User! }
  type User { id: ID!, phone: String, taskCount: Int!, tasks: [Task!]! }`;
const TASKS = '{ tasks { id title } }';
const COUNT = '{ count }';
const ADD = 'mutation { add(title: "N") { id title } }';
const FIRM = 'query ($id: ID!) { firm(id: $id) { id members { id role } } }';
const rename = (title) => `mutation { rename(id: "a", title: "${title}") { id title } }`;
const titles = ({ data }) => data?.tasks.map(({ title }) => title).join('');

/** Orders follow the clock, so it never goes back from one test to the next. */
let latest = Date.now();

afterEach(() => {
  latest = Date.now() + 1;
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

function start(cacheOptions = {}, clientOptions = {}) {
  const tasks = [...'abc'].map((id) => ({ id, title: id.toUpperCase(), done: false, updatedAt: 0 }));
  const find = (id) => tasks.find((task) => task.id === id);
  const take = (id) => tasks.splice(tasks.indexOf(find(id)), 1)[0];
  const add = ({ title }) =>
    tasks[tasks.push({ id: `${tasks.length}`, title, done: false, updatedAt: 0 }) - 1];
  const me = { id: 'u', phone: '000', tasks, taskCount: () => tasks.length };
  const roles = { a: 'VIEWER', b: 'ADMIN', c: 'OWNER' };
  let slots = 0;
  const root = {
    tasks: () => tasks,
    task: ({ id }) => find(id),
    count: () => tasks.length,
    slot: () => ++slots,
    search: () => ({ totalItems: tasks.length }),
    greeting: (_, headers) => ({ id: 'g', text: headers.get('x-tongue') ?? 'hello' }),
    firm: ({ id }) => ({ id, members: [{ id: 'u', role: roles[id] }] }),
    me,
    post: { id: 'p', author: { ...me, phone: null } },
    page: ({ page = 1 }) => tasks.slice(page - 1, page),
    rename: ({ id, title }) => Object.assign(find(id), { title }),
    add,
    addWithOwner: (args) => ({ task: add(args), owner: me }),
    deleteTask: ({ id }) => Object.assign(take(id), { updatedAt: 1 }),
    removeFromOwner: ({ id }) => take(id) && me,
    setRole: ({ role }) => ({ id: 'u', role: Object.assign(roles, { b: role }).b }),
    fail: () => add({ title: 'F' }) && Promise.reject(new Error('Too late')),
  };
  const [window, document] = [new EventTarget(), { hidden: false }];
  vi.stubGlobal('window', window);
  vi.stubGlobal('document', document);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'], now: latest });
  const app = rig(SDL, root, { now: () => Date.now(), ...cacheOptions });
  let calls = 0;
  const counted = (call) => (argument) => {
    calls++;
    return call(argument).finally(() => calls--);
  };
  const newTab = (options = {}) => {
    const { handle, port, now } = app.cache;
    const cache = { handle, now, port: { ...port, send: counted(port.send) } };
    return createClient({ url: URL, cache, ...clientOptions, ...options });
  };
  const client = newTab();
  const self = {
    ...app,
    root,
    tasks,
    client,
    newTab,
    queries: () => app.origin.log.filter(({ query }) => !query.startsWith('mutation')).length,
    async pass(ms = 200) {
      for (let left = ms; left > 0; left -= 10) {
        for (let calm = 0; calm < 3; calm = calls > 0 ? 0 : calm + 1) await new Promise(setImmediate);
        await vi.advanceTimersByTimeAsync(10);
      }
    },
    async watch(query, options = {}, from = client) {
      const results = [];
      const watch = from.watch(query, options, (result) => results.push(result));
      await self.pass();
      return Object.assign(watch, { results });
    },
    async mutate(document, options = {}) {
      await client.mutate(document, options);
      await self.pass();
    },
    async setHidden(hidden) {
      document.hidden = hidden;
      window.dispatchEvent(new Event('visibilitychange'));
      await self.pass();
    },
    async goOnline() {
      window.dispatchEvent(new Event('online'));
      await self.pass();
    },
    async event(field, selection, value, more = {}) {
      root[field] = value;
      const query = `subscription { ${field} ${selection} }`;
      const body = JSON.stringify(await app.origin.truth(query));
      await sessionOf(client).send('ingest', { ...(await sessionOf(client).caller()), query, body, ...more });
      await self.pass();
    },
  };
  return self;
}

describe('triggers', () => {
  test('a hidden tab asks nothing, and catches up when it is shown, even with refetchOnFocus off', async () => {
    const app = start();
    const watch = await app.watch(COUNT, { refetchOnFocus: false });
    await app.setHidden(true);
    await app.mutate(ADD);
    await app.goOnline();
    expect(app.queries()).toBe(1);
    await app.setHidden(false);
    expect([watch.current.data.count, app.queries()]).toEqual([4, 2]);
  });

  test.each([
    [{}, 0, 1],
    [{}, 3000, 2],
    [{ refetchOnFocus: false }, 3000, 1],
    [{ maxAge: 60 }, 3000, 1],
    [{ fetchPolicy: 'cache-first' }, 3000, 1],
  ])('a tab with %o that is shown after %d ms has made %d requests', async (options, ms, count) => {
    const app = start();
    await app.watch(COUNT, options);
    await app.setHidden(true);
    await vi.advanceTimersByTimeAsync(ms);
    await app.setHidden(false);
    expect(app.queries()).toBe(count);
  });

  test('a failed revalidation is stale until the network is back, and then one request serves both tabs', async () => {
    const app = start();
    const watches = [await app.watch(COUNT), await app.watch(COUNT, {}, app.newTab())];
    const before = app.queries();
    await app.client.mutate(ADD);
    app.origin.down = true;
    await app.pass();
    expect(watches.map(({ current }) => [current.data.count, current.stale])).toEqual(
      Array(2).fill([3, true]),
    );
    app.origin.down = false;
    await app.goOnline();
    expect(watches.map(({ current }) => [current.data.count, current.stale])).toEqual(
      Array(2).fill([4, false]),
    );
    expect(app.queries() - before).toBe(1);
  });

  test('a request that hangs does not hold up the next revalidation', async () => {
    const app = start();
    const watch = await app.watch(COUNT);
    app.origin.gate();
    await app.goOnline();
    await app.pass(2500);
    await app.mutate(ADD);
    expect([watch.current.data.count, watch.isFetching]).toEqual([4, false]);
  });

  test.each([
    ['failed after it ran', {}, 'mutation { fail { id } }', {}, 2],
    ['declared its updates', {}, ADD, { updates: [] }, 1],
    [
      'has updates in its policy',
      { policies: { Mutation: { fields: { add: { updates: [] } } } } },
      ADD,
      {},
      1,
    ],
    ['runs with inferUpdates off', { inferUpdates: false }, ADD, {}, 1],
  ])('a mutation that %s', async (_, cacheOptions, mutation, options, count) => {
    const app = start(cacheOptions);
    await app.watch(COUNT);
    await app.mutate(mutation, options);
    expect(app.queries()).toBe(count);
  });

  test("a mutation that did not run causes no request, and another client's does", async () => {
    const app = start();
    const watch = await app.watch(COUNT);
    app.origin.respond = () => new Response('Busy', { status: 503 });
    await app.mutate(rename('A'));
    expect(app.queries()).toBe(1);
    app.origin.respond = undefined;
    await app.send(ADD, { policy: null });
    await app.pass();
    expect(watch.current.data.count).toBe(4);
  });

  const task = (id) => ({ id, title: 'X', done: false });
  test.each([
    ['an entity that is new', 'taskChanged', '{ __typename id title }', task('n'), {}, 2],
    ['a known entity under a name that creates', 'taskCreated', '{ __typename id }', task('a'), {}, 2],
    [
      'an action that deletes',
      'gone',
      '{ action task { __typename id } }',
      { action: 'DELETED', task: task('a') },
      {},
      2,
    ],
    ['an edit', 'taskChanged', '{ __typename id title }', task('a'), {}, 1],
    ['declared updates', 'taskCreated', '{ __typename id }', task('n'), { updates: [] }, 1],
  ])('an event with %s', async (_, field, selection, value, more, count) => {
    const app = start();
    await app.watch(TASKS);
    await app.event(field, selection, value, more);
    expect(app.queries()).toBe(count);
  });

  test('a value that another query changes makes a watch ask, and that answer makes no other ask', async () => {
    const app = start();
    const list = await app.watch(TASKS);
    Object.assign(app.tasks[0], { title: 'Z' });
    app.root.add({ title: 'N' });
    await app.watch('{ task(id: "a") { id title } }');
    expect([titles(list.current), app.queries()]).toEqual(['ZBCN', 3]);
  });

  test('a replica that stays behind has the last word after two seconds', async () => {
    const app = start();
    const replica = structuredClone(app.tasks);
    app.root.tasks = () => replica;
    const watch = await app.watch(TASKS);
    await app.mutate(rename('Z'));
    expect([titles(watch.current), app.queries()]).toEqual(['ZBC', 2]);
    await app.pass(4500);
    expect([titles(watch.current), app.queries()]).toEqual(['ABC', 3]);
  });

  test('a burst that goes on is revalidated every two seconds, and at its end', async () => {
    const app = start();
    const watch = await app.watch(COUNT);
    const counts = new Set();
    for (let count = 0; count < 50; count++) {
      await app.client.mutate(ADD);
      await app.pass(100);
      counts.add(watch.current.data.count);
    }
    await app.pass(500);
    expect([counts.size, watch.current.data.count, app.queries()]).toEqual([3, 53, 5]);
  });

  test('with no cache at all, a mutation reaches the screen', async () => {
    const app = start();
    vi.stubGlobal('fetch', app.origin.fetch);
    const client = createClient({ url: URL });
    const watches = [
      await app.watch(COUNT, {}, client),
      await app.watch(COUNT, { fetchPolicy: 'cache-first' }, client),
    ];
    await client.mutate(ADD, { updates: [] });
    await app.pass();
    expect(watches.map(({ current }) => current.data.count)).toEqual([4, 4]);
  });

  test('a poll that fails says so', async () => {
    const app = start();
    const watch = await app.watch(COUNT, { fetchPolicy: 'cache-first', pollInterval: 300 });
    app.origin.down = true;
    await app.pass(300);
    expect(watch.current).toMatchObject({ data: { count: 3 }, stale: true, suppressed: { code: 'NETWORK' } });
    app.origin.down = false;
    await app.pass(400);
    expect(watch.current.stale).toBe(false);
  });
});

describe('a call', () => {
  test.each([undefined, 'network-only'])(
    "under %s reads what an interceptor's header asks for",
    async (fetchPolicy) => {
      let tongue;
      let passes = 0;
      const translate = (request, next) => {
        passes++;
        if (tongue) request.headers.set('x-tongue', tongue);
        return next(request);
      };
      const app = start({}, { interceptors: [translate] });
      const GREETING = '{ greeting { id text } }';
      await app.newTab({ interceptors: [] }).query(GREETING);
      for (tongue of ['hallo', 'salut', 'hallo']) {
        const watch = await app.watch(GREETING, { fetchPolicy });
        expect(new Set(watch.results.map(({ data }) => data.greeting.text))).toEqual(new Set([tongue]));
        watch.stop();
        expect(app.client.peek(GREETING)).toBeUndefined();
      }
      expect([passes, app.queries()]).toEqual([3, fetchPolicy ? 4 : 3]);
    },
  );

  test('reads with the variables that an interceptor adds', async () => {
    const inFirmB = async (request, next) => {
      const body = await request.json();
      return next(new Request(request, { body: JSON.stringify({ ...body, variables: { id: 'b' } }) }));
    };
    const app = start();
    await app.client.query(FIRM, { variables: { id: 'a' } });
    const watch = await app.watch(FIRM, { variables: { id: 'a' }, interceptors: [inFirmB] });
    expect(watch.results.map(({ data }) => data.firm.id)).toEqual(['b']);
  });

  test("with maxAge: undefined keeps the client's", async () => {
    const app = start({}, { maxAge: 60 });
    await app.client.query(COUNT);
    expect((await app.client.query(COUNT, { maxAge: undefined })).source).toBe('cache');
  });

  test.each([
    [undefined, 3],
    ['network-first', 3],
    ['cache-first', 1],
  ])('under %s, three at once make %d requests', async (fetchPolicy, count) => {
    const app = start();
    await Promise.all([1, 2, 3].map(() => app.client.query('{ slot }', { fetchPolicy })));
    expect(app.queries()).toBe(count);
  });

  test('that comes back after an hour has its expired data at once', async () => {
    const app = start({ maxAge: 60 });
    (await app.watch(TASKS)).stop();
    await vi.advanceTimersByTimeAsync(3_600_000);
    const { current } = app.client.watch(TASKS);
    expect([titles(current), current.stale]).toEqual(['ABC', true]);
  });
});

describe('one id on several paths', () => {
  const role = (watch) => watch.current.data.firm.members[0].role;
  const roles = (watch) => [...new Set(watch.results.map(({ data }) => data.firm.members[0].role))];

  test('each firm keeps its own role, offline too', async () => {
    const app = start();
    const watches = [];
    for (const id of 'abc') watches.push(await app.watch(FIRM, { variables: { id } }));
    expect(watches.map(roles)).toEqual([['VIEWER'], ['ADMIN'], ['OWNER']]);
    expect(app.queries()).toBe(4);
    expect(await app.client.store.dump()).toMatchObject({ records: { 'Member:u': { role: 'OWNER' } } });
    await app.restart();
    app.origin.down = true;
    for (const [id, expected] of Object.entries({ a: 'VIEWER', b: 'ADMIN', c: 'OWNER' }))
      expect((await app.send(FIRM, { variables: { id }, policy: null })).data.firm.members[0].role).toBe(
        expected,
      );
  });

  test('also where the answers cross', async () => {
    const app = start();
    const slow = app.origin.gate();
    const first = await app.watch(FIRM, { variables: { id: 'a' } });
    const second = await app.watch(FIRM, { variables: { id: 'b' } });
    slow.open();
    await app.pass();
    expect([first, second].map(roles)).toEqual([['VIEWER'], ['ADMIN']]);
  });

  test('after a mutation, each path ends with its own value', async () => {
    const app = start();
    const watches = [
      await app.watch(FIRM, { variables: { id: 'a' } }),
      await app.watch(FIRM, { variables: { id: 'b' } }),
    ];
    await app.mutate('mutation { setRole(role: "GUEST") { id role } }', { updates: [] });
    expect(watches.map(role)).toEqual(['VIEWER', 'GUEST']);
  });

  test('a field that a public path hides is kept apart once the origin has repeated it', async () => {
    const app = start();
    const POST = '{ post { id author { id phone } } }';
    const me = await app.watch('{ me { id phone } }');
    const post = await app.watch(POST);
    expect([me.current.data.me.phone, post.current.data.post.author.phone]).toEqual(['000', null]);
    const [shown, asked] = [me.results.length, app.queries()];
    await app.client.query(POST);
    await app.pass();
    expect([me.results.length, app.queries()]).toEqual([shown, asked + 1]);
  });

  test('a value that goes back and forth on one path still reaches the others', async () => {
    const app = start();
    const list = await app.watch(TASKS);
    for (const title of 'ZAZA') {
      app.tasks[0].title = title;
      await app.client.query('{ task(id: "a") { id title } }');
      await app.pass();
      expect(titles(list.current)).toBe(`${title}BC`);
    }
  });
});

describe('under cache-first', () => {
  const trusting = (options = {}) => start(options, { fetchPolicy: 'cache-first' });

  test.each([
    ['a changed updatedAt', 'mutation { deleteTask(id: "b") { id updatedAt } }'],
    ['only its parent', 'mutation { removeFromOwner(id: "b") { id taskCount } }'],
  ])('a delete that returns %s takes the row out', async (_, mutation) => {
    const app = trusting();
    await app.client.query('{ me { id taskCount tasks { id updatedAt } } }');
    const watch = await app.watch(TASKS);
    await app.mutate(mutation);
    expect(titles(watch.current)).toBe('AC');
  });

  test('a create counts though a query saw its entity first', async () => {
    const app = trusting();
    await app.client.query('{ me { id taskCount } }');
    const watch = await app.watch(TASKS);
    const slow = app.origin.gate();
    const adding = app.mutate(
      'mutation { addWithOwner(title: "N") { task { id title } owner { id taskCount } } }',
    );
    await slow.reached;
    await app.client.query('{ task(id: "3") { id title } }');
    slow.open();
    await adding;
    expect(titles(watch.current)).toBe('ABCN');
  });

  test('a query of only a total follows a create', async () => {
    const app = trusting();
    const watch = await app.watch('{ search { totalItems } }');
    await app.mutate(ADD);
    expect(watch.current.data.search.totalItems).toBe(4);
  });

  test('of two saves whose answers cross, the one that ran last stays', async () => {
    const app = trusting();
    const watch = await app.watch(TASKS);
    const slow = app.origin.gate();
    const first = app.client.mutate(rename('1'));
    await slow.reached;
    await app.mutate(rename('2'));
    slow.open();
    await first;
    await app.pass();
    expect(titles(watch.current)).toBe('2BC');
  });

  test('a first page that came without a number and as page 1 shows once', async () => {
    const app = trusting({ policies: { Query: { fields: { page: { pagination: { args: ['page'] } } } } } });
    const PAGE = 'query ($page: Int) { page(page: $page) { id } }';
    await app.client.query(PAGE);
    app.tasks.reverse();
    await app.client.query(PAGE, { variables: { page: 1 } });
    expect((await app.watch(PAGE)).current.data.page).toEqual([{ id: 'c' }]);
  });
});

describe('hydrate', () => {
  async function rendered(app) {
    const server = createClient({
      url: URL,
      cache: createCache({ store: memoryStore(), fetch: app.origin.fetch }),
    });
    await preload(server, TASKS);
    return dehydrate(server);
  }

  test.each([
    [0, 1],
    [5000, 2],
  ])('HTML that is %d ms old costs %d requests in all', async (age, count) => {
    const app = start();
    const html = await rendered(app);
    await vi.advanceTimersByTimeAsync(age);
    await hydrate(app.client, html);
    expect([titles((await app.watch(TASKS)).results[0]), app.queries()]).toEqual(['ABC', count]);
  });

  test.each([
    ['mutation', (app) => app.client.mutate(rename('Z'), { updates: [] })],
    ['query', (app) => Object.assign(app.tasks[0], { title: 'Z' }) && app.client.query(TASKS)],
  ])('old HTML does not undo a later %s, and newer HTML replaces it', async (_, change) => {
    const app = start();
    await app.client.query(TASKS);
    const html = await rendered(app);
    await app.pass();
    await change(app);
    await hydrate(app.client, html);
    expect(titles({ data: await app.cached(TASKS) })).toBe('ZBC');
    await app.pass();
    app.tasks[0].title = 'Y';
    await hydrate(app.client, await rendered(app));
    expect(titles({ data: await app.cached(TASKS) })).toBe('YBC');
  });
});

test('a watch with expireAfterRead uses a cached answer once', async () => {
  const app = start({}, { fetchPolicy: 'cache-first' });
  await app.client.query(TASKS);
  const first = await app.watch(TASKS, { expireAfterRead: true });
  expect([first.results[0].source, app.queries()]).toEqual(['cache', 1]);
  first.stop();
  const second = await app.watch(TASKS);
  expect([second.results[0].source, app.queries()]).toEqual(['network', 2]);
});

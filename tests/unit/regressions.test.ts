/** Faults that the cache has had, each as the shortest history that shows it. */

import { expect, test } from 'vitest';
import { updateOperation } from '../../client/index.js';
import { memoryStore } from '../../core/index.js';
import { bakery, PRICES, reprice } from '../support/bakery.js';
import { rig } from '../support/rig.js';

const whole = { hints: { normalize: false } };
const online = { policy: 'network-only' };

test('a slow answer does not overwrite a root field that a later whole response gave', async () => {
  const { origin, root, ask, send, cached } = bakery();
  const gate = origin.gate();
  const slow = ask('{ customers }');
  await gate.reached;
  root.customers = 4;
  await send('query Whole { customers }', whole);
  gate.open();
  expect((await slow).data).toEqual({ customers: 3 });
  expect(await cached('{ customers }')).toEqual({ customers: 4 });
});

test('a whole response ends when another gives its root field a new value', async () => {
  const { root, ask, cached } = bakery();
  await ask('query First { customers }', whole);
  root.customers = 4;
  await ask('query Second { customers }', whole);
  expect(await cached('query First { customers }', whole)).toBeUndefined();
  expect(await cached('query Second { customers }', whole)).toEqual({ customers: 4 });
  expect(await cached('{ customers }')).toBeUndefined();
});

test('an outdated whole response does not come back when its root field is evicted', async () => {
  const { root, store, ask, cached } = bakery();
  await ask('query Whole { customers }', whole);
  root.customers = 4;
  await ask('{ customers }', online);
  const rows = new Map((await store.spaces()).map((space) => [space, new Map([['.customers', null]])]));
  await store.commit({ base: (await store.head()).version, drop: new Set(), rows });
  expect(await cached('{ customers }')).toBeUndefined();
  expect(await cached('query Whole { customers }', whole)).toBeUndefined();
});

test('an outdated whole response does not come back when a later value has no field in common with it', async () => {
  const { root, ask, cached } = bakery();
  await ask('query Whole { hours { opens } }', whole);
  await ask('{ hours { closes } }');
  expect(await cached('query Whole { hours { opens } }', whole)).toEqual({ hours: { opens: 6 } });
  root.hours = null;
  await ask('{ hours { closes } }', online);
  root.hours = { opens: 7, closes: 15 };
  await ask('{ hours { closes } }', online);
  expect(await cached('query Whole { hours { opens } }', whole)).toBeUndefined();
});

test('an answer with errors leaves the whole response before it readable, as stale', async () => {
  const { origin, ask } = bakery();
  await ask('{ customers }', whole);
  origin.respond = () => ({ data: { customers: null }, errors: [{ message: 'Busy', path: ['customers'] }] });
  await ask('{ customers }', { ...whole, ...online });
  const { data, stale } = await ask('{ customers }', { ...whole, policy: 'cache-only' });
  expect([data, stale]).toEqual([{ customers: 3 }, true]);
});

test('a late answer that loses to a newer one still ends an older object that it contradicts', async () => {
  const root = { shop: { offer: { name: 'Rye' } as object | null } };
  const { origin, ask, send, cached } = rig(
    'type Query { shop: Shop } type Shop { offer: Offer } type Offer { name: String price: Int }',
    root,
  );
  await ask('{ shop { offer { name } } }');
  root.shop.offer = null;
  const gate = origin.gate();
  const slow = ask('query Slow { shop { offer { price } } }');
  await gate.reached;
  root.shop.offer = { name: 'Spelt', price: 5 };
  await send('{ shop { offer { price } } }');
  gate.open();
  await slow;
  expect(await cached('{ shop { offer { name } } }')).toBeUndefined();
  expect(await cached('{ shop { offer { price } } }')).toEqual({ shop: { offer: { price: 5 } } });
});

test('an entity that leads back to itself through a copy without its key can be written again', async () => {
  const ann = { id: '1', partner: () => ann };
  const { ask, cached, events } = rig('type Query { me: User } type User { id: ID partner: User }', {
    me: ann,
  });
  await ask('{ me { id partner { partner { id } } } }');
  await ask('{ me { id partner { id partner { id } } } }', online);
  expect(events.filter(({ type }) => type === 'fault')).toEqual([]);
  expect(await cached('{ me { partner { id } } }')).toEqual({ me: { partner: { id: '1' } } });
});

test('a watch that lacks only a fact about types hears when it is learned', async () => {
  const { ask, watch } = bakery();
  const query = '{ special { id ... on Node { id } } }';
  await ask('{ special { id } }');
  const watching = watch(query, { fetchPolicy: 'cache-only' });
  await expect.poll(() => watching.current?.exception?.code).toBe('CACHE_MISS');
  await ask(query, online);
  await expect.poll(() => watching.current?.data).toEqual({ special: { id: '1' } });
});

test('a cache-only watch shows data that became readable just after its miss', async () => {
  const { ask, watch } = bakery();
  const query = '{ special { id ... on Node { id } } }';
  await ask('{ special { id } }');
  async function learnMeanwhile(request, next) {
    const miss = await next(request);
    // As another watch would fetch it.
    await ask(query, { ...online, hints: { depth: 1 } });
    return miss;
  }
  const watching = watch(query, { fetchPolicy: 'cache-only', interceptors: [learnMeanwhile] });
  await expect.poll(() => watching.current?.data).toEqual({ special: { id: '1' } });
});

test('a watch keeps what a mutation wrote when its own slow answer arrives and the data is stale', async () => {
  const { origin, ask, send, watch } = bakery();
  const query = '{ loaves { id price } hours { opens } }';
  await ask(query);
  const gate = origin.gate();
  const watching = watch(query, { fetchPolicy: 'cache-and-network', refetchPolicy: 'cache-only' });
  await gate.reached;
  await send('mutation { reprice(id: "1", price: 9) { id price } setHours(opens: 7) { opens } }');
  await expect.poll(() => watching.current?.data.loaves[0].price).toBe(9);
  gate.open();
  await expect.poll(() => watching.current?.isLast).toBe(true);
  expect(watching.current.data.loaves[0].price).toBe(9);
});

test('no read sees old data as fresh while a refused commit is being replayed', async () => {
  const inner = memoryStore();
  let isFull = false;
  let calls = 0;
  /** Each call takes from none to four turns of the event loop. */
  const slowly =
    (call) =>
    async (...args) => {
      for (let turns = (calls++) ** 2 % 5; turns > 0; turns--) await new Promise(setImmediate);
      return call(...args);
    };
  const commit = (changes) => (isFull ? Promise.reject(new Error('Quota exceeded')) : inner.commit(changes));
  const store = {
    ...inner,
    peek: undefined,
    head: slowly(inner.head),
    read: slowly(inner.read),
    commit: slowly(commit),
  };
  const { ask, send, cache } = bakery({ store });
  await ask(PRICES);
  isFull = true;
  await send(reprice(9));
  const reads = [];
  for (let turn = 0; turn < 200; turn++) {
    reads.push(send(PRICES, { policy: 'cache-only' }));
    await new Promise(setImmediate);
  }
  expect((await Promise.all(reads)).filter(({ stale }) => !stale)).toEqual([]);
  await cache.idle();
});

test('a mutation that its core did not live to hear is remembered though the first commit fails', async () => {
  const { origin, store, ask, send, core } = bakery();
  await ask(PRICES);
  const gate = origin.gate();
  void send(reprice(9));
  await gate.reached;

  const commits: PromiseWithResolvers<never>[] = [];
  const commit = (changes) =>
    commits.length > 0 ? store.commit(changes) : commits[commits.push(Promise.withResolvers()) - 1].promise;
  const next = { cache: core({ store: { ...store, commit } }), policy: 'cache-only' };
  const first = send(PRICES, next);
  await expect.poll(() => commits.length).toBe(1);
  await send(PRICES, next);
  commits[0].reject(new Error('Quota exceeded'));
  await first;
  expect((await ask(PRICES, next)).stale).toBe(true);
});

test('a slow look at the store does not revive an answer that another core has changed', async () => {
  const inner = memoryStore();
  const delays: Promise<void>[] = [];
  async function head() {
    const [seen, delay] = [await inner.head(), delays.shift()];
    await delay;
    return seen;
  }
  const { ask, send, core } = bakery({ store: { ...inner, head } });
  await ask(PRICES);
  await ask(PRICES);
  const [older, newer] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];

  delays.push(older.promise);
  const before = send(PRICES);
  await expect.poll(() => delays).toEqual([]);
  await ask(reprice(9, '__typename id price'), { cache: core({ store: inner }) });
  delays.push(newer.promise);
  const after = send(PRICES);
  await expect.poll(() => delays).toEqual([]);
  newer.resolve();
  older.resolve();
  await before;
  expect((await after).data.loaves[0].price).toBe(9);
});

test('a watch comes to rest though each cached page that it asks for joins its list again', async () => {
  const item = { __typename: 'Note', id: '1', text: 'Milk' };
  const { origin, events, cache, ask, watch } = rig(
    `interface Item { id: ID text: String }  type Note implements Item { id: ID text: String }
     type Query { items(offset: Int): [Item] }  type Mutation { touch: Note }`,
    { items: ({ offset }) => (offset ? null : [item]), touch: item },
    { rewrite: false, policies: { Query: { fields: { items: { pagination: { args: ['offset'] } } } } } },
  );
  // Its first page can only be kept whole, so a read of the second never finds the list.
  const list = watch('query ($offset: Int = 0) { items(offset: $offset) { ... on Item { text } } }', {
    interceptors: [(request, next) => (events.length < 20 ? next(request) : new Promise(() => {}))],
  });
  await list.fetchMore({ variables: { offset: 2 } });
  await ask('mutation { touch { __typename text } }');
  await expect.poll(() => origin.log.length).toBe(5);
  for (let turn = 0; turn < 20; turn++) await cache.idle().then(() => new Promise(setImmediate));
  expect(origin.log).toHaveLength(5);
  expect(events.length).toBeLessThan(10);
});

test('a mutation that shows a field before and after its change does not leave the old value fresh', async () => {
  const { ask } = bakery();
  await ask(PRICES);
  await ask(
    'mutation { a: reprice(id: "1", price: 4) { id price } b: reprice(id: "1", price: 9) { id price } }',
  );
  expect((await ask(PRICES)).data.loaves[0].price).toBe(9);
});

const fail = () => Promise.reject(new Error('down'));

test.each([
  ['without a key', '{ special { price } }', {}],
  ['on a whole response', '{ special { __typename id price } }', { normalize: false }],
  ['with a failed field', '{ special { id price extra } }', {}],
])('a watch %s ends on what a mutation wrote during its first fetch', async (_, query, options) => {
  const { origin, root, send, watch } = bakery();
  root.special.extra = fail;
  const gate = origin.gate();
  const special = watch(query, options);
  await gate.reached;
  await send(reprice(9, '__typename id price'));
  gate.open();
  await expect.poll(() => special.current?.data.special.price).toBe(9);
});

test('a slow refetch with a failed field does not put back what a mutation has changed', async () => {
  const { origin, root, send, watch } = bakery();
  const special = watch('{ special { id price extra } }');
  await expect.poll(() => special.current?.isLast).toBe(true);
  root.special.extra = fail;
  const gate = origin.gate();
  const refetched = special.refetch();
  await gate.reached;
  await send(reprice(9));
  gate.open();
  expect((await refetched).data.special.price).toBe(9);
});

test('a watch on a whole response shows an optimistic update, and loses it', async () => {
  const { origin, client, watch } = bakery();
  const special = watch('{ special { __typename id price } }', { normalize: false });
  await expect.poll(() => special.current?.isLast).toBe(true);
  const gate = origin.gate();
  const optimistic = { reprice: { __typename: 'Loaf', id: '1', price: 8 } };
  const sent = client.mutate(reprice(9, '__typename id price'), { optimistic });
  await expect.poll(() => special.current.data.special.price).toBe(8);
  gate.open();
  await sent;
  await expect.poll(() => special.current.data.special.price).toBe(9);
});

test('a redirect does not answer a field that has a directive for the origin', async () => {
  const redirect = ({ args }) => ({ __typename: 'Loaf', id: args.id });
  const { ask, cached } = bakery({ policies: { Query: { fields: { loaf: { redirect } } } } });
  await ask(PRICES);
  expect(await cached('{ loaf(id: "1") { price } }')).toEqual({ loaf: { price: 4 } });
  expect(await cached('{ loaf(id: "1") @inEuros { price } }')).toBeUndefined();
});

test('an update leaves the fields that it hands back with their digits and their marks', async () => {
  const { origin, root, client, ask } = bakery();
  const query = '{ special { __typename id name extra } }';
  root.special.extra = 'HERE';
  origin.respond = (result) =>
    new Response(JSON.stringify(result).replace('"HERE"', '9007199254740993'), {
      headers: { 'content-type': 'application/json' },
    });
  await ask(query);
  await client.store.invalidate({ __typename: 'Loaf', id: '1' });
  await updateOperation(client, query, {}, ({ special }) => ({ special: { ...special, name: 'Dark rye' } }));
  expect(await ask(query, { policy: 'cache-only' })).toMatchObject({
    text: expect.stringContaining('"name":"Dark rye","extra":9007199254740993'),
    stale: true,
  });
});

test('a change that shows below a type which is never stored makes the stored entity stale', async () => {
  const { root, ask } = bakery({ policies: { Session: { store: false } } });
  const query = '{ special { baker { id name } } }';
  await ask(query);
  root.baker.name = 'Late';
  await ask('{ session { user { id name } } }');
  expect((await ask(query)).data.special.baker.name).toBe('Late');
});

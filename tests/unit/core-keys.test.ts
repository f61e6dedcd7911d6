import { describe, expect, test } from 'vitest';
import { BAKERY, bakery, PRICES, reprice } from '../support/bakery.js';

const keysOf = async (shop) =>
  Object.keys((await shop.client.store.dump()).records).filter((key) => key.startsWith('Loaf'));
const ids = (data) => data?.loaves.map(({ id }) => id).join();

describe('keys', () => {
  test.each([
    [{ keyFields: ['name', 'price'] }, 'Loaf:["Rye","4"]'],
    [{ keyFields: ['baker.id', 'name'] }, 'Loaf:["b1","Rye"]'],
    [{ keyFields: [] }, 'Loaf:'],
    [{ keyFields: ['name'], key: ({ name }) => name.toLowerCase() }, 'Loaf:rye'],
  ])('%o are added to a query that forgets them, and taken out of its answer', async (Loaf, key) => {
    const shop = bakery({ schema: BAKERY, policies: { Loaf } });
    expect((await shop.ask('{ special { size { grams } } }')).text).toBe(
      '{"data":{"special":{"size":{"grams":500}}}}',
    );
    expect(await keysOf(shop)).toEqual([key]);
  });

  test('come from real fields, not from aliases', async () => {
    const shop = bakery({ rewrite: false, policies: { Loaf: { keyFields: ['name'] } } });
    await shop.ask('{ special { __typename name: id title: name } loaf(id: "2") { __typename name: id } }');
    expect(await keysOf(shop)).toEqual(['Loaf:Rye']);
  });

  test('hold arguments and directives meant for the origin', async () => {
    const shop = bakery();
    await shop.ask('{ special { id label(language: "de") } }');
    expect(await shop.cached('query($l: String = "de") { special { label(language: $l) } }')).toBeDefined();
    for (const field of ['label', 'label(language: null)', 'label(language: "de") @upper']) {
      expect(await shop.cached(`{ special { ${field} } }`)).toBeUndefined();
    }
    expect(await shop.cached('query @inContext(country: FR) { special { id } }')).toBeUndefined();
  });

  test('a policy that never applies is reported once in development', async () => {
    const shop = bakery({
      development: true,
      policies: { Query: { fields: { price: { maxAge: 5 } } }, Loaf: { maxAge: 5 } },
    });
    for (let count = 0; count < 60; count++) await shop.ask(PRICES, { policy: 'network-only' });
    expect(shop.events.filter(({ type }) => type === 'warning').map(({ message }) => message)).toEqual([
      'The policy for Query.price has not applied to any answer. The origin has price on Loaf.',
    ]);
  });
});

describe('redirects', () => {
  const schema = `${BAKERY} extend type Query
    @fieldPolicy(forField: "loaf", keyArgs: "id") @fieldPolicy(forField: "byIds", keyArgs: "ids")
    @fieldPolicy(forField: "node", keyArgs: "id") @fieldPolicy(forField: "lookup", keyArgs: "input.loafId")`;

  test.each([
    '{ loaf(id: 2) { price } }',
    '{ byIds(ids: ["2", "1"]) { id price } }',
    '{ node(id: "2") { __typename ... on Loaf { price } } }',
    '{ lookup(input: { loafId: "1" }) { __typename loaf { price } } }',
  ])('answer %s from a list', async (query) => {
    const shop = bakery({ schema });
    await shop.ask(PRICES);
    expect(await shop.cached(query)).toEqual((await shop.origin.truth(query)).data);
  });

  test('miss if one of the entities is not there', async () => {
    const shop = bakery({ schema });
    await shop.ask(PRICES);
    expect(await shop.cached('{ byIds(ids: ["1", "9"]) { id } }')).toBeUndefined();
  });

  test('find an entity by its id alone where ids are global', async () => {
    const redirect = ({ args }) => ({ __typename: 'Node', id: args.id });
    const shop = bakery({ globalIds: true, policies: { Query: { fields: { node: { redirect } } } } });
    await shop.ask(PRICES);
    expect(await shop.cached('{ node(id: "2") { ... on Loaf { price } } }')).toEqual({ node: { price: 5 } });
  });

  test('that throw cost a miss, not the request', async () => {
    const shop = bakery({
      policies: { Query: { fields: { loaf: { redirect: ({ args }) => args.input.id } } } },
    });
    expect((await shop.ask('{ loaf(id: "1") { price } }')).data).toEqual({ loaf: { price: 4 } });
    expect(shop.events).toContainEqual(expect.objectContaining({ type: 'fault' }));
  });
});

describe('updates in policies', () => {
  const list = { field: 'loaves' };
  const Mutation = {
    fields: {
      bake: { updates: [{ add: 'loaf', to: list, at: 'start' }] },
      sell: { updates: ({ args }) => [{ remove: { __typename: 'Loaf', id: args.id }, from: list }] },
      ring: { updates: [{ invalidate: { field: 'customers' } }] },
    },
  };
  const BAKE = 'mutation { made: bake(name: "Oat") { fresh: loaf { id price } } }';

  test('add to a list and remove from it with no request, whatever the aliases, and last', async () => {
    const shop = bakery({ policies: { Mutation } });
    await shop.ask(PRICES);
    await shop.ask(BAKE);
    await shop.ask('mutation { sell(id: "1") }');
    await shop.restart();
    expect(await shop.ask(PRICES)).toMatchObject({
      hit: true,
      data: { loaves: [{ id: 'nOat' }, { id: '2' }] },
    });
  });

  test('reach an answer that was on its way, and yield to a later one', async () => {
    const shop = bakery({ policies: { Mutation } });
    await shop.ask(PRICES);
    const gate = shop.origin.gate();
    const slow = shop.send(PRICES, { policy: 'network-only' });
    await gate.reached;
    await shop.send(BAKE);
    gate.open();
    await slow;
    expect(ids(await shop.cached(PRICES))).toBe('nOat,1,2');
    await shop.ask(PRICES, { policy: 'network-only' });
    expect(ids(await shop.cached(PRICES))).toBe('1,2,nOat');
  });

  test('invalidate one field, and leave the others fresh', async () => {
    const shop = bakery({ policies: { Mutation } });
    await shop.ask('{ customers loaves { id price } }');
    await shop.ask('mutation { ring }');
    expect([(await shop.ask('{ customers }')).hit, (await shop.ask(PRICES)).hit]).toEqual([false, true]);
  });

  test('that point at nothing still leave no old value fresh', async () => {
    const shop = bakery({
      policies: { Mutation: { fields: { reprice: { updates: [{ add: 'nope', to: list }] } } } },
    });
    await shop.ask(PRICES);
    expect((await shop.ask(reprice(9))).data.reprice.price).toBe(9);
    expect((await shop.ask(PRICES)).data.loaves[0].price).toBe(9);
    expect(shop.events).toContainEqual(expect.objectContaining({ message: expect.stringContaining('nope') }));
  });
});

describe('evict', () => {
  const QUERIES = [
    '{ special { name } }',
    '{ special { price } }',
    '{ special { size { grams } } }',
    '{ loaf(id: "2") { price } }',
    '{ customers }',
  ];

  test.each([
    [{ __typename: 'Loaf', id: 1 }, undefined, [0, 1, 2]],
    [{ __typename: 'Loaf', id: '1' }, { field: 'price' }, [1]],
    [{ __typename: 'Loaf' }, undefined, [0, 1, 2, 3]],
    [{ __typename: 'Loaf' }, { field: 'price' }, [1, 3]],
    [{ __typename: 'Size' }, undefined, [2]],
    [undefined, { field: 'loaf', args: { id: '2' } }, [3]],
    [undefined, { field: 'loaf', args: { id: '1' } }, []],
  ])('%o %o removes just that', async (key, target, gone) => {
    const shop = bakery({ schema: BAKERY });
    for (const query of QUERIES) await shop.ask(query);
    await shop.client.store.evict(key, target);
    const hits = [];
    for (const query of QUERIES) hits.push(await shop.ask(query, { policy: 'cache-only' }));
    expect(hits.flatMap(({ hit }, index) => (hit ? [] : [index]))).toEqual(gone);
    expect(hits.filter(({ stale }) => stale)).toEqual([]);
  });

  test('refuses a key that names nothing', async () => {
    await expect(bakery().client.store.evict({ __typename: 'Loaf', name: 'Rye' })).rejects.toThrow(
      'keyed by id',
    );
  });
});

import { describe, expect, test } from 'vitest';
import { collectGarbage, isReadyOffline, prefetch, unpin } from '../../client/index.js';
import { createCache, memoryStore } from '../../core/index.js';
import { BAKERY, bakery, PRICES } from '../support/bakery.js';

const ttlOf = ({ status }) => Number(/ttl=(-?\d+)/.exec(status)?.[1] ?? Infinity);

async function ttl(shop, query = PRICES, more = {}) {
  await shop.ask(query, more);
  return ttlOf(await shop.ask(query, { ...more, policy: 'cache-only' }));
}

describe('max age', () => {
  const schema = `${BAKERY}
    extend type Loaf @cacheControl(maxAge: 100) @cacheControlField(name: "price", maxAge: 5)
      @cacheControlField(name: "baker", inheritMaxAge: true)
    extend type Baker @cacheControl(maxAge: 7)
    extend type Query @cacheControlField(name: "special", maxAge: 200)`;

  test.each([
    ['{ loaves { name } }', 100],
    ['{ loaves { name price } }', 5],
    ['{ loaves { size { grams } } }', 100],
    ['{ loaves { baker { name } } }', 100],
    ['{ loaves(kind: "none") { name } }', 100],
    ['{ session { user { name } } }', 7],
    ['{ special { name } }', 200],
    ['{ customers }', 30],
  ])("is the field's own, else its type's, else its parent's: %s", async (query, seconds) => {
    expect(await ttl(bakery({ schema, maxAge: 30 }), query)).toBe(seconds);
  });

  test.each([
    ['max-age=20', {}, 20],
    ['max-age=20', { maxAge: 10 }, 10],
    ['max-age=20', { maxAge: 60 }, 20],
    ['no-store', {}, Infinity],
    ['max-age=0, must-revalidate', {}, Infinity],
  ])('from the origin (%s) with %o is %d', async (control, options, seconds) => {
    const shop = bakery(options);
    shop.origin.headers = { 'cache-control': control };
    expect(await ttl(shop)).toBe(seconds);
  });

  test("counts the time spent in another cache, and is reported with the answer's age", async () => {
    const shop = bakery();
    shop.origin.headers = { 'cache-control': 'max-age=60', age: '45' };
    await shop.ask(PRICES);
    shop.wait(5);
    const answer = await shop.ask(PRICES);
    expect([ttlOf(answer), answer.response.headers.get('age')]).toEqual([10, '50']);
  });

  test('from extensions.cacheControl binds only the path that it names', async () => {
    const shop = bakery();
    const hints = [
      { path: ['special'], maxAge: 60 },
      { path: ['special', 'price'], maxAge: 5 },
    ];
    shop.origin.respond = (result) => ({ ...result, extensions: { cacheControl: { version: 1, hints } } });
    await shop.ask('{ special { id name price } customers }');
    const ttls = [];
    for (const query of ['{ special { price } }', '{ special { name } }', '{ customers }'])
      ttls.push(await ttl(shop, query));
    expect(ttls).toEqual([5, 60, Infinity]);
  });

  test.each(['no-store', 'no-cache', 'max-age=0, must-revalidate'])(
    'under strictCacheControl, %s never answers',
    async (control) => {
      const shop = bakery({ strictCacheControl: true });
      shop.origin.headers = { 'cache-control': control };
      await shop.ask(PRICES);
      shop.origin.down = true;
      await expect(shop.ask(PRICES, { policy: 'network-first' })).rejects.toThrow(TypeError);
    },
  );

  test('is renewed by a refetch that brings the same value', async () => {
    const shop = bakery({ maxAge: 10 });
    await shop.ask(PRICES);
    shop.wait(8);
    expect(await ttl(shop, PRICES, { policy: 'network-only' })).toBe(10);
  });

  test('has passed once the clock is set back', async () => {
    const shop = bakery({ maxAge: 10 });
    await shop.ask(PRICES);
    shop.wait(-3600);
    expect((await shop.ask(PRICES)).hit).toBe(false);
  });

  test('answers a request without a policy only if the app gave every part one', async () => {
    const shop = bakery({ policies: { Loaf: { maxAge: 60 } } });
    shop.origin.headers = { 'cache-control': 'max-age=60' };
    await shop.ask('{ loaves { id price } customers }');
    expect((await shop.ask(PRICES, { policy: null })).hit).toBe(true);
    expect((await shop.ask('{ customers }', { policy: null })).hit).toBe(false);
  });

  test('and a fetch policy can be given by operation name', async () => {
    const shop = bakery({ operations: { Count: { fetchPolicy: 'cache-first', maxAge: 10 } } });
    const hit = async (name) => (await shop.ask(`query ${name} { customers }`, { policy: null })).hit;
    expect([await hit('Count'), await hit('Count'), await hit('Other')]).toEqual([false, true, false]);
    shop.wait(11);
    expect(await hit('Count')).toBe(false);
  });

  test('that is not a duration is refused by name', () => {
    expect(() => createCache({ operations: { Count: { maxAge: -1 } } })).toThrow('operations.Count.maxAge');
  });
});

describe('expired data', () => {
  async function expired(control, options) {
    const shop = bakery(options);
    shop.origin.headers = { 'cache-control': control };
    await shop.ask('{ customers }');
    shop.root.customers = 4;
    shop.wait(15);
    return shop;
  }

  test('answers within stale-while-revalidate, and is refreshed behind', async () => {
    const shop = await expired('max-age=10, stale-while-revalidate=10');
    expect(await shop.ask('{ customers }')).toMatchObject({ stale: true, data: { customers: 3 } });
    expect(await shop.ask('{ customers }')).toMatchObject({
      hit: true,
      stale: false,
      data: { customers: 4 },
    });
  });

  test('answers a failure within stale-if-error, and not after it', async () => {
    const shop = await expired('max-age=10', { staleIfError: 10 });
    shop.origin.respond = () => new Response('', { status: 503 });
    expect(await shop.ask('{ customers }')).toMatchObject({ stale: true, data: { customers: 3 } });
    shop.wait(10);
    expect((await shop.ask('{ customers }')).response.status).toBe(503);
  });

  test('answers network-first offline, marked stale, but never a 4xx', async () => {
    const shop = await expired('max-age=10');
    shop.origin.respond = () => new Response('', { status: 403 });
    expect((await shop.ask('{ customers }', { policy: 'network-first' })).response.status).toBe(403);
    shop.origin.down = true;
    expect(await shop.ask('{ customers }', { policy: 'network-first' })).toMatchObject({
      stale: true,
      hit: true,
    });
  });

  test('is a miss under cache-only, which names the field', async () => {
    const { errors } = await (await expired('max-age=10')).ask('{ customers }', { policy: 'cache-only' });
    expect(errors[0].message).toBe('The field customers of Query has expired.');
  });
});

describe('bounds', () => {
  const flood = async (shop) => {
    for (let count = 0; count < 60; count++) {
      await shop.ask('query($v: JSON) { echo(value: $v) }', { variables: { v: `${count}`.repeat(200) } });
    }
  };

  test('the least recently used data goes, and pinned data stays until it is let go', async () => {
    const shop = bakery({ store: memoryStore({ maxBytes: 20_000 }) });
    expect((await prefetch(shop.client, PRICES, { pin: true })).pinned).toBe(true);
    await shop.ask('{ hours { opens } }');
    await flood(shop);
    expect((await shop.store.usage()).bytes).toBeLessThanOrEqual(20_000);
    expect([
      await isReadyOffline(shop.client, PRICES),
      await isReadyOffline(shop.client, '{ hours { opens } }'),
    ]).toEqual([true, false]);
    await unpin(shop.client, PRICES);
    await flood(shop);
    expect(await isReadyOffline(shop.client, PRICES)).toBe(false);
  });

  test('collection takes what nothing leads to and what is long expired, and no more', async () => {
    const shop = bakery({ policies: { Query: { fields: { hours: { maxAge: 60 } } } } });
    await shop.ask('{ loaves { id baker { id } } hours { opens } }');
    shop.root.all.pop();
    await shop.ask(PRICES, { policy: 'network-only' });
    expect(await collectGarbage(shop.client)).toBe(0);
    shop.wait(40 * 86_400);
    expect(await collectGarbage(shop.client)).toBe(2);
    const { records } = await shop.client.store.dump();
    expect(Object.keys(records).sort()).toEqual(['Baker:b1', 'Loaf:1', 'Query']);
    expect(records.Query).toEqual({ loaves: [{ __ref: 'Loaf:1' }] });
  });
});

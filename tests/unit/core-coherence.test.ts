import { describe, expect, test } from 'vitest';
import { memoryStore } from '../../core/index.js';
import { BAKERY, bakery, PRICES, reprice } from '../support/bakery.js';

const price = (data) => data?.loaves[0].price;

describe('objects without a key', () => {
  test('answer side by side, and never as one', async () => {
    const shop = bakery();
    await shop.ask('{ hours { opens } }');
    await shop.ask('{ hours { closes } }');
    expect(await shop.cached('{ a: hours { opens } b: hours { closes } }')).toEqual({
      a: { opens: 6 },
      b: { closes: 14 },
    });
    expect(await shop.cached('{ hours { opens closes } }')).toBeUndefined();
  });

  test('merge where a policy says that they are one', async () => {
    const shop = bakery({ schema: `${BAKERY} extend type Query @typePolicy(embeddedFields: "hours")` });
    await shop.ask('{ hours { opens } }');
    await shop.ask('{ hours { closes } }');
    expect(await shop.cached('{ hours { opens closes } }')).toEqual({ hours: { opens: 6, closes: 14 } });
  });

  test('go when a newer one contradicts them', async () => {
    const shop = bakery();
    await shop.ask('{ hours { opens closes } }');
    shop.root.hours = { opens: 7, closes: 15 };
    await shop.ask('{ hours { opens } }', { policy: 'network-only' });
    expect(await shop.cached('{ hours { closes } }')).toBeUndefined();
  });

  test('both stay when their answers cross', async () => {
    const shop = bakery();
    const gate = shop.origin.gate();
    const slow = shop.send('{ hours { opens } }');
    await gate.reached;
    await shop.send('{ hours { closes } }');
    gate.open();
    await slow;
    expect(await shop.cached('{ a: hours { opens } b: hours { closes } }')).toBeDefined();
  });

  test.each([
    ['its entity', reprice(9)],
    ['an object of its type', reprice(9, 'price')],
  ])('go stale when a mutation returns %s, and still answer offline', async (_, mutation) => {
    const shop = bakery();
    await shop.ask('{ special { price } }');
    await shop.ask(mutation);
    shop.origin.down = true;
    expect(await shop.ask('{ special { price } }')).toMatchObject({
      stale: true,
      data: { special: { price: 4 } },
    });
    shop.origin.down = false;
    expect(await shop.ask('{ special { price } }')).toMatchObject({
      hit: false,
      data: { special: { price: 9 } },
    });
  });

  test('go stale when an entity of their type is written by hand', async () => {
    const shop = bakery();
    await shop.ask('{ special { price } }');
    const data = { __typename: 'Loaf', id: '1', price: 9 };
    await shop.client.store.writeFragment('fragment Price on Loaf { __typename id price }', { data });
    expect((await shop.ask('{ special { price } }')).hit).toBe(false);
  });

  test('get their id once the field is known to return entities', async () => {
    const shop = bakery();
    await shop.ask('{ special { id } }');
    await shop.restart();
    await shop.ask('{ special { price } }');
    await shop.ask(reprice(9));
    expect(await shop.ask('{ special { price } }')).toMatchObject({
      hit: true,
      stale: false,
      data: { special: { price: 9 } },
    });
  });
});

describe('a mutation', () => {
  test('that returns an entity without its id makes that type stale', async () => {
    const shop = bakery();
    await shop.ask(PRICES);
    await shop.ask('{ hours { opens } }');
    await shop.ask(reprice(9, 'price'));
    expect(price((await shop.ask(PRICES)).data)).toBe(9);
    expect((await shop.ask('{ hours { opens } }')).hit).toBe(true);
  });

  test.each([
    ['a lost answer', () => Response.json({}, { status: 504 }), false],
    ['an HTML page', () => new Response('<p>'), false],
    ['a refusal', () => new Response('No', { status: 403 }), true],
  ])('with %s leaves the rest fresh only if it cannot have run', async (_, respond, isFresh) => {
    const shop = bakery();
    await shop.ask('{ customers }');
    shop.origin.respond = respond;
    await shop.ask(reprice(9));
    shop.origin.respond = undefined;
    expect((await shop.ask('{ customers }')).hit).toBe(isFresh);
  });

  test("makes its entities stale in the user's other partitions, and nobody else's", async () => {
    const shop = bakery();
    const [french, other] = [{ 'accept-language': 'fr' }, { authorization: 'other' }];
    for (const headers of [french, other, {}]) await shop.ask(PRICES, { headers });
    await shop.ask('{ loaf(id: "2") { id price } }', { headers: french });
    await shop.ask(reprice(9));
    expect(await shop.ask(PRICES, { headers: french })).toMatchObject({ hit: false });
    expect((await shop.ask('{ loaf(id: "2") { id price } }', { headers: french })).hit).toBe(true);
    expect((await shop.ask(PRICES, { headers: other })).hit).toBe(true);
  });

  test('whose core died before the answer leaves everything stale, and one that was refused does not', async () => {
    const shop = bakery();
    await shop.ask(PRICES);
    shop.origin.respond = () => new Response('No', { status: 403 });
    await shop.ask(reprice(4));
    shop.origin.respond = undefined;
    expect((await shop.ask(PRICES, { cache: shop.core() })).hit).toBe(true);

    const gate = shop.origin.gate();
    shop.send(reprice(9));
    await gate.reached;
    expect(price((await shop.ask(PRICES, { cache: shop.core() })).data)).toBe(9);
    expect((await shop.ask(PRICES, { cache: shop.core() })).hit).toBe(true);
  });

  test('under no-cache stores nothing, yet its entity is not served as fresh', async () => {
    const shop = bakery();
    await shop.ask(PRICES);
    await shop.ask(reprice(9), { policy: 'no-cache' });
    expect(price(await shop.cached(PRICES))).toBe(4);
    expect(price((await shop.ask(PRICES)).data)).toBe(9);
  });

  test('leaves neither its arguments nor its root fields in the store', async () => {
    const shop = bakery();
    await shop.client.setScope('one');
    await shop.ask(PRICES);
    await shop.ask('mutation { login(password: "hunter2") { token user { id name } } }');
    const dump = JSON.stringify(await shop.client.store.dump());
    expect(dump).toContain('Loaf:1');
    expect(dump).not.toMatch(/hunter2|secret-token|Early/);
  });
});

describe('the HTTP tier', () => {
  const hints = { normalize: false };
  const TYPED = '{ loaves { __typename id price } }';

  test('answers the same request only', async () => {
    const shop = bakery();
    await shop.ask(TYPED, { hints });
    expect((await shop.ask(TYPED, { hints })).status).toBe('gqlbox; hit; detail=http');
    expect(await shop.cached('{ loaves { id } }')).toBeUndefined();
  });

  test.each([reprice(9, '__typename id price'), '{ special { __typename id price } }'])(
    'does not outlive a change that %s brings',
    async (operation) => {
      const shop = bakery();
      await shop.ask(TYPED, { hints });
      await shop.ask('{ special { __typename id price } }', { policy: 'network-only' });
      expect((await shop.ask(TYPED, { hints })).hit).toBe(true);
      shop.root.special.price = 9;
      await shop.ask(operation, { policy: 'network-only' });
      expect(await shop.cached(TYPED, { hints })).toBeUndefined();
    },
  );

  test('brings the records up to date', async () => {
    const shop = bakery();
    await shop.ask('{ special { id price } }');
    shop.root.special.price = 9;
    await shop.ask(TYPED, { hints });
    expect(await shop.cached('{ special { price } }')).toEqual({ special: { price: 9 } });
  });

  test('goes stale at any mutation when its entities are not known', async () => {
    const shop = bakery({ normalize: false });
    await shop.ask(PRICES);
    await shop.ask('mutation { ring }');
    expect((await shop.ask(PRICES)).hit).toBe(false);
  });

  test('keeps a result that gives one field two values, and what was known before it', async () => {
    const shop = bakery();
    await shop.ask('{ special { id price } }');
    shop.root.loaf = { ...shop.root.special, price: 40 };
    const query = '{ special { id price } loaf(id: "1") { id price } }';
    const { text } = await shop.ask(query);
    expect(await shop.ask(query)).toMatchObject({ text, status: 'gqlbox; hit; detail=http' });
    expect(await shop.cached('{ special { price } }')).toEqual({ special: { price: 4 } });
  });

  test('expires after a time or a read, and clears one entry or all', async () => {
    const shop = bakery({ normalize: false });
    await shop.ask(PRICES, { hints: { expireAfter: 10 } });
    shop.wait(11);
    expect((await shop.ask(PRICES)).hit).toBe(false);
    expect((await shop.ask(PRICES, { hints: { expireAfterRead: true } })).hit).toBe(true);
    expect((await shop.ask(PRICES)).hit).toBe(false);

    await shop.ask('{ customers }');
    const evict = (more) =>
      shop.cache.port.send({
        gqlbox: 2,
        op: 'evictResponse',
        url: 'https://api.test/graphql',
        headers: [],
        ...more,
      });
    await evict({ query: PRICES });
    expect([await shop.cached(PRICES), await shop.cached('{ customers }')]).toEqual([
      undefined,
      { customers: 3 },
    ]);
    await evict();
    expect(await shop.cached('{ customers }')).toBeUndefined();
  });

  test.each([304, 412])('revalidates by ETag against an origin that answers %i', async (status) => {
    const shop = bakery({ normalize: false, maxAge: 10 });
    shop.origin.headers = { etag: '"v1"' };
    shop.origin.respond = (_, __, { headers }) =>
      headers.has('if-none-match') ? new Response(null, { status }) : undefined;
    const { text } = await shop.ask(PRICES);
    shop.wait(11);
    const renewed = await shop.ask(PRICES);
    expect([renewed.response.status, renewed.text]).toEqual([200, text]);
    expect(shop.origin.log[1].headers.get('if-none-match')).toBe('"v1"');
    expect((await shop.ask(PRICES)).hit).toBe(true);
  });
});

describe('order', () => {
  async function overtake(shop, during, cache) {
    const gate = shop.origin.gate();
    const slow = shop.send(PRICES, { policy: 'network-only', cache });
    await gate.reached;
    await during();
    gate.open();
    await slow;
    await cache?.idle();
  }

  test('a slow answer in one core does not undo a mutation in another, even with the clock set back', async () => {
    const shop = bakery();
    await shop.ask(PRICES);
    const mutateEarlier = () => {
      shop.wait(-3600);
      return shop.ask(reprice(9));
    };
    await overtake(shop, mutateEarlier, shop.core());
    expect(price(await shop.cached(PRICES))).toBe(9);
  });

  test('a slow answer does not undo a later query', async () => {
    const shop = bakery();
    await overtake(shop, () => {
      shop.root.special.price = 9;
      return shop.send('{ special { id price } }');
    });
    expect(price(await shop.cached(PRICES))).toBe(9);
  });

  test('a slow answer does not bring back what was evicted', async () => {
    const shop = bakery();
    await overtake(shop, () => shop.client.store.evict({ __typename: 'Loaf', id: '1' }));
    expect(await shop.cached(PRICES)).toBeUndefined();
  });

  test('a query sees the one answered just before it, though its commit is not done', async () => {
    const [store, disk] = [memoryStore(), Promise.withResolvers()];
    let isSlow = false;
    const shop = bakery({
      store: {
        ...store,
        commit: (commit) => Promise.resolve(isSlow && disk.promise).then(() => store.commit(commit)),
      },
    });
    await shop.ask('{ customers }');
    isSlow = true;
    await shop.send(PRICES);
    expect((await shop.send(PRICES, { policy: 'cache-only' })).hit).toBe(true);
    disk.resolve();
  });

  test('a short query goes by while a huge answer is made ready, and the next sees that answer', async () => {
    const [store, reached, disk] = [memoryStore(), Promise.withResolvers(), Promise.withResolvers()];
    const isFar = (key) => key.startsWith('Loaf:far');
    const shop = bakery({
      store: {
        ...store,
        peek: (space, key) => (isFar(key) ? undefined : store.peek(space, key)),
        async read(space, keys) {
          if (keys.some(isFar)) await Promise.all([reached.resolve(), disk.promise]);
          return store.read(space, keys);
        },
      },
    });
    await shop.ask('{ customers }');
    const far = Array.from({ length: 3000 }, (_, at) => ({ id: `far${at}`, name: `${at}`.padEnd(400) }));
    shop.root.loaves = far;
    const huge = shop.send('{ loaves { id name } }');
    await reached.promise;
    expect(await shop.send('{ customers }')).toMatchObject({ hit: true });
    disk.resolve();
    expect((await huge).data).toEqual({ loaves: far });
    expect((await shop.send('{ loaves { name id } }', { policy: 'cache-only' })).data).toEqual({
      loaves: far,
    });
  });

  test('two cores that write one entity at once lose nothing', async () => {
    const shop = bakery();
    const other = shop.core();
    await Promise.all([
      shop.ask('{ special { id name } }'),
      shop.ask('{ special { id price } }', { cache: other }),
    ]);
    expect(await shop.cached('{ special { name price } }')).toEqual({ special: { name: 'Rye', price: 4 } });
  });
});

describe('identical queries in flight', () => {
  test('share a request within a scope only', async () => {
    const shop = bakery();
    const gate = shop.origin.gate();
    const first = shop.send('{ me }', { headers: { authorization: 'a' } });
    await gate.reached;
    const second = shop.send('{ me }', { headers: { authorization: 'a' } });
    expect((await shop.send('{ me }', { headers: { authorization: 'b' } })).data.me).toBe('authorization,b');
    gate.open();
    expect((await second).text).toBe((await first).text);
    expect(shop.origin.log).toHaveLength(2);
  });

  test('outlive the abort of the one that began them', async () => {
    const shop = bakery();
    const [gate, controller] = [shop.origin.gate(), new AbortController()];
    const first = shop.send(PRICES, { signal: controller.signal });
    await gate.reached;
    const second = shop.send(PRICES);
    await shop.send('{ me }');
    controller.abort();
    await expect(first).rejects.toMatchObject({ name: 'AbortError' });
    gate.open();
    expect(price((await second).data)).toBe(4);
  });
});

describe('a broken store', () => {
  function breakable() {
    const store = memoryStore();
    const broken = new Set();
    const guard =
      (name) =>
      (...args) =>
        broken.has(name) ? Promise.reject(new Error(`no ${name}`)) : store[name](...args);
    return {
      broken,
      store: { ...store, peek: undefined, head: guard('head'), read: guard('read'), commit: guard('commit') },
    };
  }

  test.each(['head', 'read', 'commit'])(
    'whose %s fails still lets requests through, and is reported',
    async (name) => {
      const { store, broken } = breakable();
      const shop = bakery({ store });
      broken.add(name);
      expect(price((await shop.ask(PRICES)).data)).toBe(4);
      expect((await shop.ask(reprice(9))).data.reprice.price).toBe(9);
      expect(shop.events).toContainEqual(expect.objectContaining({ type: 'fault', message: `no ${name}` }));
    },
  );

  test.each(['head', 'read', 'commit'])(
    'that missed a mutation (%s) does not serve the old value as fresh once it is back',
    async (name) => {
      const { store, broken } = breakable();
      const shop = bakery({ store });
      await shop.ask(PRICES);
      broken.add(name);
      await shop.ask(reprice(9));
      broken.clear();
      expect((await shop.ask(PRICES, { policy: 'cache-only' })).stale).toBe(true);
      await shop.restart();
      expect(price((await shop.ask(PRICES)).data)).toBe(9);
    },
  );

  test('that refuses a clear says so, and the data is not served', async () => {
    const { store, broken } = breakable();
    const shop = bakery({ store });
    await shop.ask(PRICES);
    broken.add('commit');
    await expect(shop.client.store.clear()).rejects.toThrow('no commit');
    expect(await shop.cached(PRICES)).toBeUndefined();
  });
});

test.each([{}, { rewrite: false }, { normalize: false }])(
  'evicting an entity outdates a copy that was stored without its key: %j',
  async (options) => {
    const shop = bakery(options);
    await shop.ask('{ special { price } }');
    shop.root.special.price = 9;
    await shop.client.store.evict({ __typename: 'Loaf', id: '1' });
    expect((await shop.ask('{ special { price } }')).data).toEqual({ special: { price: 9 } });
  },
);

test('a watch with a failed field follows what another watch fetches', async () => {
  const shop = bakery();
  shop.root.customers = () => Promise.reject(new Error('The counter is broken'));
  const failing = shop.watch('{ loaves { id price } customers }');
  await expect.poll(() => price(failing.current?.data)).toBe(4);
  shop.root.special.price = 9;
  shop.watch('{ special { id price } }');
  await expect.poll(() => price(failing.current.data)).toBe(9);
  expect(shop.origin.log).toHaveLength(2);
});

import { describe, expect, test } from 'vitest';
import { edgeRig, HOUR } from './edge-rig.js';

const setUp = edgeRig();
const BOOKS = '{ books { id title } }';
const keysOf = (calls, kind) => calls.filter((call) => call.kind === kind).flatMap(({ keys }) => keys);

describe('both tiers on KV', () => {
  test('a repeated query is a hit with the same text, from a fresh isolate too', async () => {
    const { ask, origin, restart } = await setUp();
    const first = await ask(BOOKS);
    expect(first.cache).toBe('gqlbox; fwd=miss; stored');
    for (const isFresh of [false, true]) {
      if (isFresh) await restart();
      const again = await ask(BOOKS);
      expect(again.cache).toMatch(/^gqlbox; hit; detail=normalized; ttl=\d+$/);
      expect(again.text).toBe(first.text);
    }
    expect(origin.requests).toHaveLength(1);
  });

  test('a query that was never sent is answered from what several isolates fetched', async () => {
    const { ask, restart } = await setUp();
    for (const query of [
      '{ book(id: 1) { id title } }',
      '{ book(id: 1) { likes } }',
      '{ author(id: "a1") { name } }',
    ]) {
      await ask(query);
      await restart();
    }
    const { isHit, text } = await ask('{ a: author(id: "a1") { name } book(id: 1) { likes t: title } }');
    expect(isHit).toBe(true);
    expect(text).toBe('{"data":{"a":{"name":"Austen"},"book":{"likes":0,"t":"Book 1"}}}');
  });

  test('a fresh isolate knows which fragments apply', async () => {
    const { ask, restart } = await setUp();
    const query = '{ node(id: 1) { ... on Node { id } ... on Book { title } ... on Author { name } } }';
    const { text } = await ask(query);
    await restart();
    expect(await ask(query)).toMatchObject({ isHit: true, text });
  });

  test('whole responses are kept, and go with their entities', async () => {
    const { ask, restart } = await setUp({ normalize: false });
    const query = '{ book(id: 1) { __typename id title } }';
    await ask(query);
    await restart();
    expect((await ask(query)).cache).toMatch(/hit; detail=http/);
    await ask('mutation { rename(id: 1, title: "New") { id } }');
    expect((await ask(query)).data.book.title).toBe('New');
  });

  test('a type that is declared safe is shared across paths', async () => {
    const policies = { Book: { shareAcrossPaths: true } };
    const { ask, restart } = await setUp({ policies });
    await ask(BOOKS);
    await ask('{ book(id: 2) { id } }');
    await restart();
    expect(await ask('{ book(id: 2) { title } }')).toMatchObject({
      isHit: true,
      data: { book: { title: 'Book 2' } },
    });
  });

  test('GET shares the cache with POST', async () => {
    const { ask, edge } = await setUp();
    const { text } = await ask(BOOKS);
    const response = await fetch(`${edge.endpoint}?${new URLSearchParams({ query: BOOKS })}`);
    expect(response.headers.get('cache-status')).toMatch(/hit/);
    expect(await response.text()).toBe(text);
  });

  test('an answer with errors is not kept', async () => {
    const { ask } = await setUp();
    await ask('{ book(id: 1) { id broken } }');
    expect(await ask('{ book(id: 1) { id broken } }')).toMatchObject({
      cache: 'gqlbox; fwd=miss',
      errors: [{}],
    });
  });
});

describe('budgets for 1,000 entities', () => {
  const aliased = (roots: number) =>
    `{ ${Array.from({ length: roots }, (_, n) => `b${n}: books(first: ${1000 / roots + n}) { id title author { id } }`)} }`;

  test.each([1, 8, 50])('under %i root fields', async (roots) => {
    const { ask, origin, restart } = await setUp({}, { size: 1000 });
    origin.headers = {
      vary: 'x-plan',
      'surrogate-key': Array.from({ length: 500 }, (_, n) => `t${n}`).join(),
    };
    const query = aliased(roots);
    const miss = await ask(query);
    expect(keysOf(miss.calls, 'put').length).toBeLessThanOrEqual(10);
    expect(await ask(query)).toMatchObject({ isHit: true, calls: [] });

    await restart();
    const cold = await ask(query);
    expect(cold).toMatchObject({ isHit: true, text: miss.text });
    expect(new Set(cold.calls.map(({ round }) => round)).size).toBeLessThanOrEqual(2);
    expect(keysOf(cold.calls, 'get').length).toBeLessThanOrEqual(20);
    expect(cold.log.kv).toEqual({ reads: keysOf(cold.calls, 'get').length, writes: 0 });
    expect(await ask(query)).toMatchObject({ isHit: true, calls: [] });
  });

  test('no write delays the answer', async () => {
    const { send, edge } = await setUp({}, { size: 1000 });
    await edge.disturb({ holdPuts: true });
    expect((await send(BOOKS)).data.books).toHaveLength(1000);
    expect((await send(BOOKS)).isHit).toBe(true);
    await edge.disturb({});
    expect(keysOf((await edge.idle()).calls, 'put')).toHaveLength(1);
  });
});

describe('when KV fails', () => {
  test('requests succeed, and the log tells', async () => {
    const { ask, edge } = await setUp();
    await edge.disturb({ gets: 99, puts: 99 });
    const { data, log } = await ask(BOOKS);
    expect(data.books).toHaveLength(3);
    expect(log.level).toBe('error');
    expect(log.faults).toEqual([
      expect.stringMatching(/^read: .*500/),
      expect.stringMatching(/^write: .*429/),
    ]);
  });

  test('a fill that gets a 429 is written a little later', async () => {
    const { ask, edge, restart } = await setUp();
    await edge.disturb({ puts: 1 });
    await ask(BOOKS);
    await restart();
    expect((await ask(BOOKS)).isHit).toBe(true);
  });

  test('an answer whose tags cannot be read is not served', async () => {
    const { ask, edge, fill } = await setUp({ recheckAfter: 0 });
    await fill([BOOKS]);
    await edge.disturb({ gets: 99 });
    expect(await ask(BOOKS)).toMatchObject({ status: 200, isHit: false });
  });

  test('a damaged value is a miss, and is replaced', async () => {
    const { ask, edge, restart } = await setUp();
    const [key] = keysOf((await ask(BOOKS)).calls, 'put');
    const kv = await edge.miniflare.getKVNamespace('GQLBOX_KV');
    await kv.put(key, (await kv.get(key)).slice(0, -20));
    await restart();
    expect(await ask(BOOKS)).toMatchObject({ status: 200, isHit: false, log: { level: 'error' } });
    await restart();
    expect(await ask(BOOKS)).toMatchObject({ isHit: true, log: { level: 'info' } });
  });
});

describe('concurrent misses', () => {
  /** The leader's request is held at the origin until the others have had their turn at the cache. */
  async function crowd({ send, origin, edge }, headersOf = (_: number) => ({}), query = BOOKS) {
    const held = origin.hold();
    const answers = [send(query, headersOf(0))];
    await held.arrived;
    for (let n = 1; n < 5; n++) answers.push(send(query, headersOf(n)));
    await expect.poll(() => edge.active()).toBe(5);
    held.release();
    return Promise.all(answers);
  }

  test('share one request to the origin', async () => {
    const rig = await setUp();
    const answers = await crowd(rig);
    expect(rig.origin.requests).toHaveLength(1);
    expect(answers.filter(({ cache }) => cache.includes('collapsed')).length).toBeGreaterThan(0);
    expect(new Set(answers.map(({ text }) => text)).size).toBe(1);
  });

  test.each([
    ['is private', { 'cache-control': 'private, max-age=60' }, {}],
    ['sets a cookie', { 'set-cookie': 'session=new' }, {}],
    ['varies', { vary: 'x-plan' }, {}],
    ['holds a private type', {}, { policies: { Book: { scope: 'private' } } }],
  ])('each fetch for themselves if the answer %s', async (_, headers, options) => {
    const rig = await setUp(options);
    rig.origin.headers = headers;
    const answers = await crowd(
      rig,
      (n) => ({ 'x-plan': `p${n}` }),
      '{ header(name: "x-plan") books { id } }',
    );
    expect(answers.map(({ data }) => data.header)).toEqual(['p0', 'p1', 'p2', 'p3', 'p4']);
  });

  test('are answered though the leader has gone', async () => {
    const { send, origin, edge } = await setUp();
    const held = origin.hold();
    const leader = new AbortController();
    const url = `${edge.endpoint}?${new URLSearchParams({ query: BOOKS })}`;
    const left = fetch(url, { signal: leader.signal }).catch(() => 'left');
    await held.arrived;
    const follower = fetch(url);
    leader.abort();
    expect(await left).toBe('left');
    held.release();
    expect((await (await follower).json()).data.books).toHaveLength(3);
    expect((await send(BOOKS)).isHit).toBe(true);
  });
});

describe('stale answers', () => {
  test('stale-while-revalidate answers at once, and refreshes behind', async () => {
    const { ask, edge, books, origin } = await setUp({ maxAge: undefined });
    origin.headers = { 'cache-control': `max-age=${HOUR}, stale-while-revalidate=${HOUR}` };
    await ask(BOOKS);
    books[0].title = 'New';
    await edge.advance(1.5 * HOUR * 1000);
    const stale = await ask(BOOKS);
    expect([stale.cache, stale.data.books[0].title]).toEqual([
      expect.stringMatching(/hit.*ttl=-\d+; stale/),
      'Book 1',
    ]);
    const fresh = await ask(BOOKS);
    expect([fresh.isHit, fresh.data.books[0].title]).toEqual([true, 'New']);
    await edge.advance(2.5 * HOUR * 1000);
    expect((await ask(BOOKS)).cache).toMatch(/fwd=stale/);
  });

  test('stale-if-error answers while the origin fails, within its window', async () => {
    const { ask, edge, origin, restart } = await setUp({ staleIfError: HOUR });
    await ask(BOOKS);
    await edge.advance(1.5 * HOUR * 1000);
    await restart();
    origin.once(() => new Response('Down', { status: 503 }));
    expect((await ask(BOOKS)).cache).toMatch(/hit.*stale; fallback/);
    origin.down = true;
    expect((await ask(BOOKS)).isHit).toBe(true);
    await edge.advance(HOUR * 1000);
    expect((await ask(BOOKS)).status).toBe(522);
  });

  test('what was invalidated never comes back as a stale answer', async () => {
    const { ask, edge, origin } = await setUp({ staleIfError: HOUR, staleWhileRevalidate: HOUR });
    await ask(BOOKS);
    await edge.purge({ types: ['Book'] });
    origin.down = true;
    expect((await ask(BOOKS)).status).toBe(522);
  });

  test('must-revalidate bars them', async () => {
    const { ask, edge, origin } = await setUp({ staleIfError: HOUR });
    origin.headers = { 'cache-control': `max-age=${HOUR}, must-revalidate` };
    await ask(BOOKS);
    await edge.advance(1.5 * HOUR * 1000);
    origin.down = true;
    expect((await ask(BOOKS)).status).toBe(522);
  });
});

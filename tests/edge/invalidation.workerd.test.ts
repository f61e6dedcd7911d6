import { describe, expect, test } from 'vitest';
import { shopTypeDefs } from '../support/edge-shop.js';
import { edgeRig } from './edge-rig.js';

const setUp = edgeRig();
const BOOKS = '{ books { id title } }';
const ONE = '{ book(id: 1) { id title } }';
const TWO = '{ book(id: 2) { id title } }';
const AUTHOR = '{ author(id: "a1") { id name } }';
const EMPTY = '{ books(prefix: "New") { id } }';
const ALL = [BOOKS, ONE, TWO, AUTHOR];
const RENAME = 'mutation { rename(id: 1, title: "New") { id title } }';
const ANA = { authorization: 'ana' };

describe('a mutation', () => {
  test('invalidates what holds its entities in every scope, before it is answered', async () => {
    const { send, fill, cached, restart } = await setUp();
    await fill(ALL);
    await fill(ALL, ANA);
    const { text } = await send(RENAME, { authorization: 'ben' });
    expect(text).toBe('{"data":{"rename":{"id":"1","title":"New"}}}');
    await restart();
    expect([await cached(ALL), await cached(ALL, ANA)]).toEqual([
      [TWO, AUTHOR],
      [TWO, AUTHOR],
    ]);
    await fill(ALL);
  });

  test('is not answered while KV holds its tags back', async () => {
    const { send, edge, origin } = await setUp();
    await edge.disturb({ holdPuts: true });
    let isAnswered = false;
    const mutation = send(RENAME).then(() => (isAnswered = true));
    await expect.poll(() => origin.requests.length).toBe(1);
    await send(AUTHOR);
    expect(isAnswered).toBe(false);
    await edge.disturb({});
    await mutation;
  });

  test.each([
    ['forgets the id', 'mutation { like(id: 1) { book { likes } } }', ONE, {}, 3],
    ['meets a copy without an id', RENAME, '{ book(id: 1) { title } }', {}, 3],
    [
      'meets an answer without types',
      'mutation { rename(id: 1, title: "") { __typename id } }',
      ONE,
      { rewrite: false },
      3,
    ],
    ['meets one of 1,000 entities', RENAME, BOOKS, {}, 1000],
  ])('that %s still invalidates', async (_, mutation, query, options, size) => {
    const { ask, fill, cached, restart } = await setUp(options, { size });
    await fill([query]);
    await restart();
    await ask(mutation);
    await restart();
    expect(await cached([query])).toEqual([]);
  });

  test('that names nothing or is refused leaves the cache alone', async () => {
    const { ask, fill, cached, origin } = await setUp();
    await fill(ALL);
    for (const body of ['mutation { __typename }', 'mutation { nothing }', 'mutation {', { documentId: 'x' }])
      await ask(body);
    origin.once(() => new Response('Busy', { status: 503 }));
    expect((await ask(RENAME)).status).toBe(503);
    expect(await cached(ALL)).toEqual(ALL);
  });

  test('invalidates what the rules name: a create, a delete, an empty list, a lost answer', async () => {
    const mutations = { addBook: { fields: ['books'] }, removeBook: { types: ['Book'] } };
    const unreadable = { fields: ['author'] };
    const { ask, fill, cached, origin } = await setUp({ invalidation: { mutations, unreadable } });
    await fill([...ALL, EMPTY]);
    await ask('mutation { made: addBook(title: "New") { id } }');
    expect(await cached([...ALL, EMPTY])).toEqual([ONE, TWO, AUTHOR]);
    await fill(ALL);
    origin.once(() => undefined);
    await ask('mutation { removeBook(id: 2) }');
    expect(await cached(ALL)).toEqual([AUTHOR]);
    origin.once(() => Response.json({ data: { done: true } }));
    await ask({ documentId: 'x' });
    expect(await cached(ALL)).toEqual([]);
  });

  test("follows the policies' updates, and with a schema an empty list goes with its type", async () => {
    const updates = [{ add: '', to: { field: 'author' } }];
    const policies = { Mutation: { fields: { addBook: { updates } } } };
    const { ask, fill, cached } = await setUp({ schema: shopTypeDefs, policies });
    await fill([EMPTY, AUTHOR, ONE]);
    await ask('mutation { addBook(title: "New") { title } }');
    expect(await cached([EMPTY, AUTHOR, ONE])).toEqual([ONE]);
  });

  test('retries a failed invalidation before it is answered', async () => {
    const { send, fill, cached, restart, edge } = await setUp({ invalidationTimeout: 60_000 });
    await fill([ONE]);
    await edge.disturb({ puts: 3 });
    await send(RENAME);
    await restart();
    expect(await cached([ONE])).toEqual([]);
  });

  test('reports an invalidation that keeps failing, which its own isolate obeys anyway', async () => {
    const { send, fill, edge } = await setUp({ invalidationTimeout: 0 });
    await fill([ONE]);
    await edge.disturb({ puts: 999 });
    expect((await send(RENAME)).data.rename.title).toBe('New');
    expect((await send(ONE)).data.book.title).toBe('New');
    const { logs } = await edge.idle();
    expect(logs.find(({ kind }) => kind === 'mutation')).toMatchObject({
      level: 'error',
      kv: { writes: 36 },
      faults: [expect.stringMatching(/^invalidate: 6 of 6 tags .*429/)],
    });
  });
});

describe('/purge', () => {
  test.each([
    [{ entities: [{ __typename: 'Book', id: '1' }] }, [TWO, AUTHOR]],
    [{ entities: [{ __typename: 'Book', id: 2 }] }, [ONE, AUTHOR]],
    [{ types: ['Book'] }, [AUTHOR]],
    [{ fields: ['book'] }, [BOOKS, AUTHOR]],
    [{ tags: ['people'] }, [BOOKS, ONE, TWO]],
    [{ tags: ['unused'] }, ALL],
    [{ all: true }, []],
  ])('%j', async (body, left) => {
    const { edge, fill, cached, restart, origin, ask } = await setUp();
    await fill([BOOKS, ONE, TWO]);
    origin.headers = { 'surrogate-key': 'people authors' };
    expect((await ask(AUTHOR)).headers.has('surrogate-key')).toBe(false);
    expect((await edge.purge(body)).status).toBe(200);
    expect(await cached(ALL)).toEqual(left);
    await restart();
    expect(await cached(ALL)).toEqual(left);
  });

  test('applies the rules, through one another', async () => {
    const types = { User: { types: ['Author'] }, Author: { types: ['User'], fields: ['books'] } };
    const mutations = { addBook: { fields: ['book'] } };
    const { edge, fill, cached } = await setUp({ invalidation: { types, mutations } });
    await fill(ALL);
    await edge.purge({ entities: [{ __typename: 'User', id: 'me' }] });
    expect(await cached(ALL)).toEqual([ONE, TWO]);
    await edge.purge({ mutations: ['addBook'] });
    expect(await cached(ALL)).toEqual([]);
  });

  test.each([
    ['ids', (n) => ({ __typename: 'Book', id: n }), [AUTHOR]],
    ['types', (n) => ({ __typename: n === 1 ? 'Book' : `Type${n}`, id: n }), []],
  ])("10,000 %s stay within KV's limits", async (_, keyOf, left) => {
    const { edge, fill, cached } = await setUp();
    await fill([ONE, AUTHOR]);
    expect((await edge.purge({ entities: Array.from({ length: 10_000 }, (_, n) => keyOf(n)) })).status).toBe(
      200,
    );
    expect((await edge.idle()).calls.length).toBeLessThanOrEqual(3);
    expect(await cached([ONE, AUTHOR])).toEqual(left);
  });

  test('that is partly written answers with a failure to retry', async () => {
    const { edge, fill, cached, restart } = await setUp();
    await fill([ONE]);
    await edge.disturb({ puts: 7 });
    const failed = await edge.purge({ types: ['Book'] });
    await edge.disturb({});
    expect([failed.status, failed.headers.get('retry-after')]).toEqual([503, '2']);
    expect((await edge.purge({ types: ['Book'] })).status).toBe(200);
    await restart();
    expect(await cached([ONE])).toEqual([]);
  });

  test('refuses a wrong token and a bad body, and purges nothing then', async () => {
    const { edge, fill, cached } = await setUp();
    await fill(ALL);
    for (const token of ['', 'purge-toke', 'purge-token1'])
      expect((await edge.purge({ all: true }, token)).status).toBe(401);
    expect((await fetch(`${edge.url}/purge`)).status).toBe(405);
    for (const [body, message] of [
      [[], /JSON object/],
      [{ type: ['Book'] }, /got "type"/],
      [{ fields: ['Book.title'] }, /bare names/],
      [{ all: 'yes' }, /true or false/],
      [{ types: 'Book' }, /list of names/],
      [{ all: true, entities: [{ id: 1 }] }, /__typename/],
      [{ entities: [{ __typename: 'Book', isbn: 1 }] }, /keyed by id/],
    ] as const) {
      const response = await edge.purge(body);
      expect([response.status, (await response.json()).errors[0].message]).toEqual([
        400,
        expect.stringMatching(message),
      ]);
    }
    expect(await cached(ALL)).toEqual(ALL);
  });

  test.each([false, true])(
    'outlasts an answer that was on its way (from another isolate: %s)',
    async (isElsewhere) => {
      const { send, ask, edge, origin, books, restart } = await setUp();
      const held = origin.hold();
      const slow = send(ONE);
      await held.arrived;
      books[0].title = 'New';
      if (isElsewhere) await restart();
      await edge.purge({ entities: [{ __typename: 'Book', id: '1' }] });
      await edge.advance(5000);
      held.release();
      expect((await slow).data.book.title).toBe('Book 1');
      await edge.idle();
      expect((await ask(ONE, { 'graphql-fetch-policy': 'cache-only' })).status).toBe(504);
      await restart();
      expect((await ask(ONE)).data.book.title).toBe('New');
    },
  );
});

/** Batches, coming in and going out. */

import { describe, expect, test } from 'vitest';
import { batching, persistedQueries } from '../../core/index.js';
import { book, bytesOf, policy, rename, startCore } from '../support/protocols/in-process.js';
import { startServer } from '../support/protocols/server.js';

const batch = (...queries) => queries.map((query) => ({ query }));
const titles = ({ json }) =>
  json.map(({ data, errors }) => errors?.[0].extensions.code ?? (data.book ?? data.rename).title);
const sizes = ({ server }) => server.requests.map(({ body }) => body.length ?? 'single');
const LIKE = 'mutation { like(id: 1) { likes } }';

describe('an incoming batch', () => {
  test('may repeat a query, and does not wait for a request outside it', async () => {
    const core = await startCore();
    const release = core.server.hold();
    const outside = core.request(book(1, 'title review'));
    await expect.poll(() => core.server.requests).toHaveLength(1);
    const inside = core.request(batch(book(1, 'title review'), book(2), book(2)));
    await expect.poll(() => sizes(core)).toEqual(['single', 3]);
    release();
    expect(titles(await core.read(inside))).toEqual(['Emma', 'Persuasion', 'Persuasion']);
    await outside;
  });

  test('shows nothing that the cache added, and keeps digits', async () => {
    const core = await startCore();
    expect((await core.post(batch(book(1, 'title'), '{ me }'))).text).toBe(
      '[{"data":{"book":{"title":"Emma"}}},{"data":{"me":null}}]',
    );
    const answer = '[{"data":{"big":9007199254740993}}]';
    let asked;
    core.server.intercept = async (_, request) => {
      asked = await request.text();
      return new Response(answer, { headers: { 'content-type': 'application/json' } });
    };
    const body = bytesOf('[{"query":"query($n:Big){big(n:$n)}","variables":{"n":1.10}}]');
    expect([(await core.post(body)).text, (await core.post(body)).text]).toEqual([answer, answer]);
    expect(asked).toContain('1.10');
  });

  test('answers no query behind a mutation from the cache', async () => {
    const core = await startCore();
    await core.post(batch(book(1), book(2)));
    const answer = await core.post(batch(book(2), rename('New'), book(1)));
    expect(titles(answer).slice(0, 2)).toEqual(['Persuasion', 'New']);
    expect(core.server.requests.at(-1).body).toEqual(batch(rename('New'), book(1)));
    expect(await core.cached(book(1, 'title'))).toEqual({ book: { title: 'New' } });
  });

  test("ends with the last mutation's value, and a query that ran too early does not undo it", async () => {
    const core = await startCore();
    const emma = (title) => ({ __typename: 'Book', id: '1', title });
    core.server.intercept = () =>
      Response.json([
        { data: { rename: emma('A') } },
        { data: { rename: emma('B') } },
        { data: { book: emma('Emma') } },
      ]);
    await core.post(batch(rename('A'), rename('B'), book(1)));
    expect(await core.cached(book(1, 'title'))).toEqual({ book: { title: 'B' } });
  });

  test('resends only the members whose rewrite was refused', async () => {
    const core = await startCore();
    core.server.intercept = (body) =>
      Response.json(
        body.map(({ query }) =>
          /"2".*_g0_|_g0_.*"2"/.test(query)
            ? { errors: [{ message: 'Not listed' }] }
            : { data: { book: { title: 'T' } } },
        ),
      );
    expect(titles(await core.post(batch(book(1, 'title'), book(2, 'title'))))).toEqual(['T', 'T']);
    expect(core.server.requests.at(-1).body).toEqual(batch(book(2, 'title')));
  });

  test.for(['yoga', 'apollo'] as const)('gets the error of %s without batching, untouched', async (kind) => {
    const core = await startCore({}, await startServer(kind, { batching: false }));
    await core.post(book(1));
    const { status, json } = await core.post(batch(book(1), book(2)));
    expect([status, json.errors[0].message]).toEqual([400, expect.stringMatching(/batching/i)]);
  });

  test('never resends a mutation after an error for the whole batch', async () => {
    const core = await startCore();
    await core.post(book(1, 'id'));
    core.server.intercept = () => Response.json({ errors: [{ message: 'Halfway' }] }, { status: 400 });
    expect((await core.post(batch(book(2), LIKE))).json).toEqual({ errors: [{ message: 'Halfway' }] });
    expect(core.server.requests.filter(({ body }) => JSON.stringify(body).includes('like('))).toHaveLength(1);
  });

  test("keeps each member's errors and the origin's status", async () => {
    const core = await startCore({}, await startServer('apollo'));
    await core.post(book(1));
    const answer = await core.post(batch(book(1), '{ nothing }', book(2)));
    expect([answer.status, titles(answer)]).toEqual([
      400,
      ['Emma', 'GRAPHQL_VALIDATION_FAILED', 'Persuasion'],
    ]);
  });

  test('is sent whole if the origin answers batches in another form', async () => {
    const core = await startCore();
    await core.post(book(1));
    core.server.intercept = (body) =>
      new Response(`${body.length} lines`, { headers: { 'content-type': 'application/jsonl' } });
    expect((await core.post(batch(book(1), book(2)))).text).toBe('2 lines');
    expect((await core.post(batch(book(1), LIKE))).status).toBe(502);
  });

  test('offline, answers what is cached; with nothing cached or a mutation, it rejects', async () => {
    const core = await startCore();
    await core.post(book(1));
    core.server.down = true;
    expect(titles(await core.post(batch(book(2), book(1)), policy('network-first')))).toEqual([
      'NETWORK',
      'Emma',
    ]);
    await expect(core.request(batch(book(2), book(3)))).rejects.toThrow(TypeError);
    await expect(core.request(batch(book(1), LIKE))).rejects.toThrow(TypeError);
  });

  test('falls back on a 5xx if all of it is cached, and otherwise passes the 5xx on', async () => {
    const core = await startCore();
    await core.post(book(1));
    core.server.intercept = () => new Response('Busy', { status: 503 });
    expect(titles(await core.post(batch(book(1), book(1)), policy('network-first')))).toEqual([
      'Emma',
      'Emma',
    ]);
    expect(await core.post(batch(book(1), book(2)))).toMatchObject({ status: 503, text: 'Busy' });
  });

  test('under cache-only has each miss in its place, and under cache-and-network refreshes as one batch', async () => {
    const core = await startCore();
    await core.post(batch(book(1), book(2)));
    const answer = await core.post(batch(book(3), book(1)), policy('cache-only'));
    expect([answer.status, titles(answer)]).toEqual([200, ['CACHE_MISS', 'Emma']]);
    core.server.books[1].title = 'New';
    expect(titles(await core.post(batch(book(1), book(2)), policy('cache-and-network')))).toEqual([
      'Emma',
      'Persuasion',
    ]);
    expect(sizes(core)).toEqual([2, 2]);
    expect(await core.cached(book(2, 'title'))).toEqual({ book: { title: 'New' } });
  });

  test('passes whole if it is signed, empty or malformed', async () => {
    const core = await startCore();
    await core.post(book(1));
    for (const [body, headers] of [
      [batch(book(1)), { 'x-signature': 'abc' }],
      [[]],
      [[{ query: book(1) }, 5]],
    ]) {
      expect((await core.post(body, headers)).cache).toBe('gqlbox; fwd=bypass');
      expect(core.server.requests.at(-1).body).toEqual(body);
    }
  });

  test('can be aborted', async () => {
    const core = await startCore();
    await core.post(book(2));
    const [release, aborting] = [core.server.hold(), new AbortController()];
    const pending = core.request(batch(book(2), book(1, 'review')), {}, { signal: aborting.signal });
    await expect.poll(() => sizes(core)).toEqual(['single', 1]);
    aborting.abort();
    await expect(pending).rejects.toMatchObject({ name: 'AbortError' });
    release();
  });
});

describe('outgoing batching', () => {
  const NEVER = 600_000;
  const start = (options, server?, more = {}) =>
    startCore({ interceptors: [batching(options)], ...more }, server);
  const all = (core, ...queries) =>
    Promise.all(queries.map(async (query) => (await (await core.request(query)).json()).data));

  test('leaves when it is full, and the rest after the interval', async () => {
    const core = await start({ size: 2, interval: 1000 });
    expect((await all(core, book(1), book(2), book(3))).map(({ book }) => book.id)).toEqual(['1', '2', '3']);
    expect(sizes(core).sort()).toEqual([2, 'single']);
  });

  test('leaves out mutations, @defer and calls that opt out', async () => {
    const core = await start({ interval: NEVER });
    await core.post(LIKE);
    await core.post(book(1, '... @defer { review }'), { accept: 'multipart/mixed' });
    await core.post(book(2), { 'gqlbox-hints': '{"batch":false}' });
    expect(sizes(core)).toEqual(['single', 'single', 'single']);
  });

  test('never joins two users', async () => {
    const core = await start({ size: 2, interval: NEVER });
    const asked = ['ana', 'bo', 'ana', 'bo'].map((authorization, index) =>
      core.post(`query Q${index} { me }`, { authorization }),
    );
    expect((await Promise.all(asked)).map(({ json }) => json.data.me)).toEqual(['ana', 'bo', 'ana', 'bo']);
    expect(sizes(core)).toEqual([2, 2]);
  });

  test('nor two scopes with the same headers', async () => {
    let [user, sent] = ['', 0];
    const counting = (request, next) => next(request, sent++);
    const core = await startCore({
      scope: () => user,
      interceptors: [counting, batching({ size: 2, interval: NEVER })],
    });
    // The first answer's `Vary` moves every partition, which would part a pair that it fell between.
    await core.post(book(1), { 'gqlbox-hints': '{"batch":false}' });
    const asked = [];
    for (const [index, name] of ['ana', 'bo', 'ana', 'bo'].entries()) {
      user = name;
      asked.push(core.request(`query ${name}${index} { me }`));
      await expect.poll(() => sent).toBe(index + 2);
    }
    await Promise.all(asked);
    const names = core.server.requests
      .slice(1)
      .map(({ body }) => body.map(({ query }) => /query (\w+)/.exec(query)[1]).join());
    expect(names.sort()).toEqual(['ana0,ana2', 'bo1,bo3']);
  });

  test('sends one by one to an origin that refuses the batch', async () => {
    const core = await start({ size: 2, interval: NEVER }, await startServer('yoga', { batching: false }));
    expect((await all(core, book(1), book(2))).map(({ book }) => book.id)).toEqual(['1', '2']);
    expect(sizes(core)).toEqual([2, 'single', 'single']);
  });

  test('gives a 503 or a failed fetch to every member', async () => {
    const core = await start({ size: 2, interval: NEVER });
    core.server.intercept = () => new Response('Busy', { status: 503 });
    const both = () => Promise.allSettled([core.post(book(1)), core.post(book(2))]);
    expect(await both()).toMatchObject(Array(2).fill({ value: { status: 503, text: 'Busy' } }));
    core.server.down = true;
    expect(await both()).toMatchObject(Array(2).fill({ status: 'rejected' }));
  });

  test('gives a new cookie to one caller only', async () => {
    const core = await start({ size: 2, interval: NEVER });
    let sessions = 0;
    core.server.intercept = () => {
      core.server.headers['set-cookie'] = `session=${++sessions}`;
    };
    const responses = await Promise.all([core.request(book(1)), core.request(book(2))]);
    expect(responses.map(({ headers }) => headers.get('set-cookie')).sort()).toEqual([
      'session=1',
      'session=2',
    ]);
  });

  test('an abort ends one member only', async () => {
    const core = await start({ size: 2, interval: NEVER });
    const [release, aborting] = [core.server.hold(), new AbortController()];
    const [kept, aborted] = [
      core.request(book(1, 'review')),
      core.request(book(2, 'review'), {}, { signal: aborting.signal }),
    ];
    await expect.poll(() => sizes(core)).toEqual([2]);
    aborting.abort();
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
    release();
    expect((await core.read(kept)).json.data.book.review).toBe('Review 1');
  });

  test('carries hashes behind persistedQueries', async () => {
    const core = await startCore({
      interceptors: [persistedQueries(), batching({ size: 2, interval: NEVER })],
    });
    expect((await all(core, book(1), book(2))).map(({ book }) => book.id)).toEqual(['1', '2']);
    expect(core.server.requests.map(({ body }) => body.map((member) => 'query' in member))).toEqual([
      [false, false],
      [true, true],
    ]);
  });

  test.for([{ size: 0 }, { size: 1.5 }, { size: 201 }, { interval: -1 }, { interval: Number.NaN }])(
    'refuses %o',
    (options) => {
      expect(() => batching(options)).toThrow(/batching needs/);
    },
  );
});

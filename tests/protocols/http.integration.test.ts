/** GraphQL over HTTP, uploads, and the limits on a request's size. */

import { auditServer } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../core/support/limits.js';
import { book, bytesOf, policy, rename, startCore } from '../support/protocols/in-process.js';

describe('over HTTP', () => {
  test('the graphql-http audit gives the same results as against the origin', async () => {
    const core = await startCore();
    const audit = async (fetchFn) =>
      (await auditServer({ url: core.server.endpoint, fetchFn })).map(({ id, status }) => [id, status]);
    expect(await audit((...args) => core.cache.handle(new Request(...args)))).toEqual(await audit(fetch));
  });

  test('null parameters, a BOM and another charset all ask the same', async () => {
    const core = await startCore();
    core.server.intercept = () => Response.json({ data: { book: { title: 'é' } } });
    const query = '{ book(id: "é") { title } }';
    await core.post(query);
    const text = JSON.stringify({ query });
    const answers = [
      await core.post({ query, variables: null, operationName: null, extensions: null }),
      await core.post(bytesOf(`\ufeff${text}`)),
      await core.post(new Uint8Array(Buffer.from(text, 'latin1')), {
        'content-type': 'application/json; charset=iso-8859-1',
      }),
      await core.get({ query, variables: '', operationName: '' }),
    ];
    expect(answers.map(({ cache }) => cache.includes('hit'))).toEqual([true, true, true, true]);
  });

  test('an answer with a BOM or in another charset is understood', async () => {
    const core = await startCore({ rewrite: false });
    const text = '{"data":{"book":{"title":"é"}}}';
    for (const [id, body, charset] of [
      [1, `\ufeff${text}`, 'utf-8'],
      [2, Buffer.from(text, 'latin1'), 'iso-8859-1'],
    ]) {
      core.server.intercept = () =>
        new Response(body, { headers: { 'content-type': `application/json; charset=${charset}` } });
      await core.post(book(id, 'title'));
      expect(await core.cached(book(id, 'title'))).toEqual({ book: { title: 'é' } });
    }
  });

  test.for([
    ['application/json', 200],
    ['application/graphql-response+json', 400],
  ])('%s keeps its type and its status', async ([accept, status]) => {
    const core = await startCore();
    const invalid = await core.post('{ nothing }', { accept });
    expect([invalid.status, invalid.cache]).toEqual([status, 'gqlbox; fwd=miss']);
    await core.post(book(1));
    const hit = await core.post(book(1), { accept });
    expect(hit.cache).toContain('hit');
    expect(hit.response.headers.get('content-type')).toContain(accept);
  });

  test('extensions pass both ways, and answers to different ones are kept apart', async () => {
    const core = await startCore();
    core.server.intercept = ({ extensions }) =>
      Response.json({ data: { me: extensions.as }, extensions: { cost: 1 } });
    for (const as of ['ana', 'bo'])
      expect((await core.post({ query: '{ me }', extensions: { as } })).json).toEqual({
        data: { me: as },
        extensions: { cost: 1 },
      });
  });

  test('a client that reads only events gets events, and nothing that the cache added', async () => {
    const core = await startCore();
    await core.post(book(1, 'id title'));
    const accept = 'text/event-stream';
    expect((await core.post(book(1, 'title'), { accept })).text).toContain(
      'data: {"data":{"book":{"title":"Emma"}}}',
    );
    const mutation = await core.post('mutation { rename(id: 1, title: "New") { title } }', { accept });
    expect(mutation.text).toContain('data: {"data":{"rename":{"title":"New"}}}');
    expect((await core.post(book(1, 'title'))).json.data.book.title).toBe('New');
  });
});

describe('an upload', () => {
  async function upload(core, fields: Record<string, unknown>) {
    const form = new FormData();
    for (const [name, value] of Object.entries(fields)) form.set(name, JSON.stringify(value));
    form.set('0', new Blob([new Uint8Array([0, 255, 13, 10, 45, 45])]));
    const request = new Request(core.server.endpoint, { method: 'POST', body: form });
    const { byteLength } = await request.clone().arrayBuffer();
    const answer = await core.read(core.cache.handle(request));
    expect(core.server.requests.at(-1).bytes).toBe(byteLength);
    return answer;
  }

  test('that cannot be read makes the cache stale', async () => {
    const core = await startCore();
    await core.post(book(1));
    await upload(core, { operations: [{ query: rename('New') }], map: {} });
    expect((await core.post(book(1))).cache).toContain('fwd=stale');
  });

  test('is never cached as a query, since its files are part of the question', async () => {
    const core = await startCore();
    await core.post(book(1));
    expect((await upload(core, { operations: { query: book(1) }, map: {} })).cache).toBe(
      'gqlbox; fwd=bypass',
    );
    expect((await core.post(book(1))).cache).toContain('hit');
  });
});

describe('past a limit, a request passes through uncached', () => {
  test('a large body', async () => {
    const core = await startCore();
    const padded = (query, size) => bytesOf(JSON.stringify({ query }).padEnd(size));
    expect((await core.post(padded(book(1), LIMITS.bytes))).cache).toContain('stored');
    const over = await core.post(padded(book(1), LIMITS.bytes + 1));
    expect([over.cache, over.json.data.book.title]).toEqual(['gqlbox; fwd=bypass', 'Emma']);
    await core.post(padded(rename('New'), LIMITS.bytes + 1));
    expect((await core.post(book(1))).json.data.book.title).toBe('New');
  });

  test('a long batch', async () => {
    const core = await startCore();
    await core.post(book(1));
    core.server.intercept = (body) => Response.json(body.map(() => ({ data: null })));
    const batchOf = (length) => core.post(Array(length).fill({ query: book(1) }));
    expect((await batchOf(LIMITS.operations)).cache).toContain('hit');
    expect((await batchOf(LIMITS.operations + 1)).cache).toBe('gqlbox; fwd=bypass');
  });

  test.for(['variables', 'extensions'])('%s nested deeper than the stack', async (name) => {
    const core = await startCore();
    core.server.intercept = () => Response.json({ data: { me: 'origin' } });
    const body = `{"query":"{ me }","${name}":{"a":${'['.repeat(200_000)}${']'.repeat(200_000)}}}`;
    for (const text of [body, `[${body}]`]) {
      const { cache, json } = await core.post(bytesOf(text), policy('cache-first'));
      expect([cache, json.data.me]).toEqual(['gqlbox; fwd=bypass', 'origin']);
    }
  });
});

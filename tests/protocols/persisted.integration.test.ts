/** Persisted queries, coming in and going out. */

import { describe, expect, test } from 'vitest';
import { createCache, persistedQueries } from '../../core/index.js';
import { book, bytesOf, policy, rename, startCore } from '../support/protocols/in-process.js';
import { MANIFEST, sha256, startServer } from '../support/protocols/server.js';

const hashed = (text, version = 1) => ({
  extensions: { persistedQuery: { version, sha256Hash: sha256(text) } },
});
const registering = (query) => ({ query, ...hashed(query) });

async function storedText({ store }) {
  const rows = [];
  for (const space of await store.spaces()) for await (const slice of store.scan(space)) rows.push(slice);
  return JSON.stringify(rows);
}

describe('incoming APQ', () => {
  test.for(['yoga', 'apollo'] as const)(
    "%s's PersistedQueryNotFound is passed on, not stored, and makes nothing stale",
    async (kind) => {
      const core = await startCore({}, await startServer(kind));
      await core.post(book(1));
      const { extensions } = hashed(book(2));
      for (const answer of [
        await core.post({ extensions }),
        await core.get({ extensions: JSON.stringify(extensions) }),
      ]) {
        expect(answer.json.errors[0].message).toBe('PersistedQueryNotFound');
        expect(answer.cache).not.toContain('stored');
      }
      expect((await core.post(book(1))).cache).toContain('hit');
    },
  );

  test('nor does one with `data: null`', async () => {
    const core = await startCore();
    await core.post(book(1));
    core.server.intercept = () =>
      Response.json({
        data: null,
        errors: [{ message: 'No', extensions: { code: 'PERSISTED_QUERY_NOT_FOUND' } }],
      });
    await core.post(hashed(book(2)));
    expect((await core.post(book(1))).cache).toContain('hit');
  });

  test("a text that does not match its hash is not learned, and gets the origin's answer", async () => {
    const core = await startCore();
    await core.post(book(1));
    expect((await core.post({ query: book(1), ...hashed(book(2)) })).status).toBe(400);
    expect((await core.post(hashed(book(2)))).json.errors[0].message).toBe('PersistedQueryNotFound');
  });

  test('another version of the protocol is not taken for this one', async () => {
    const core = await startCore({}, await startServer('apollo'));
    await core.post(registering(book(1)));
    expect((await core.post(hashed(book(1), 2))).status).toBe(400);
  });

  test('hashed text is never rewritten', async () => {
    const core = await startCore();
    await core.post(book(2, 'id'));
    await core.post(registering(book(1, 'title')));
    expect(core.server.requests.at(-1).body).toEqual(registering(book(1, 'title')));
  });

  test('an unknown hash by POST runs every time, whatever its fetch policy', async () => {
    const core = await startCore();
    const like = 'mutation { like(id: 1) { likes } }';
    await fetch(core.server.endpoint, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(registering(like)),
    });
    await core.post(book(1, 'likes'));
    for (const [name, likes] of [
      ['cache-first', 2],
      ['cache-only', 3],
    ])
      expect((await core.post(hashed(like), policy(name))).json.data.like.likes).toBe(likes);
    expect((await core.post(book(1, 'likes'))).json.data.book.likes).toBe(3);
  });

  test('a learned mutation updates entities, and its text stays out of the store', async () => {
    const core = await startCore();
    const like = 'mutation Hunter2 { like(id: 1) { __typename id likes } }';
    await core.post(registering(book(1, '__typename id likes')));
    await core.post(registering(like));
    await core.post(hashed(like));
    expect(await core.cached(book(1, 'likes'))).toEqual({ book: { likes: 2 } });
    expect(await storedText(core)).toContain('__typename id likes');
    expect(await storedText(core)).not.toContain('Hunter2');
  });

  test('logout erases learned texts, and no-cache keeps none', async () => {
    const core = await startCore();
    await core.post(registering(`query Kept ${book(1)}`), { authorization: 'ana' });
    await core.post(registering(`query Unkept ${book(1)}`), policy('no-cache'));
    expect(await storedText(core)).toContain('query Kept');
    expect(await storedText(core)).not.toContain('Unkept');
    await core.cache.port.send({
      gqlbox: 2,
      op: 'logout',
      url: core.server.endpoint,
      headers: [['authorization', 'ana']],
    });
    expect(await storedText(core)).not.toContain('query Kept');
  });

  test('a refresh behind a cached answer sends the text that the origin has forgotten', async () => {
    const core = await startCore();
    await core.post(registering(book(1)));
    core.server.forgetHashes();
    core.server.books[0].title = 'New';
    expect((await core.post(hashed(book(1)), policy('cache-and-network'))).json.data.book.title).toBe('Emma');
    expect(await core.cached(book(1, 'title'))).toEqual({ book: { title: 'New' } });
  });

  test('askForDocuments has the client send a text that only the origin knows', async () => {
    const core = await startCore({ askForDocuments: true });
    expect((await core.post(hashed(book(1)))).json.errors[0].extensions.code).toBe(
      'PERSISTED_QUERY_NOT_FOUND',
    );
    expect(core.server.requests).toEqual([]);
    await core.post(registering(book(1)));
    expect((await core.post(hashed(book(1)))).cache).toContain('hit');
  });
});

describe('trusted documents', () => {
  const variables = { id: '1' };
  const hash = sha256(MANIFEST.book);

  test.for([
    ['documentId', { book: MANIFEST.book }, { documentId: 'book' }],
    ['doc_id', { book: MANIFEST.book }, { doc_id: 'book' }],
    ['id', { Book: MANIFEST.book }, { id: 'Book', operationName: 'Book' }],
    ['a prefixed hash', { [hash]: MANIFEST.book }, { documentId: `sha256:${hash}` }],
    [
      "Apollo's manifest",
      { format: 'apollo-persisted-query-manifest', operations: [{ id: hash, body: MANIFEST.book }] },
      hashed(MANIFEST.book),
    ],
  ] as const)('are found by %s', async ([, manifest, naming]) => {
    const core = await startCore({ manifest });
    await core.post({ query: MANIFEST.book, variables });
    expect((await core.post({ ...naming, variables })).cache).toContain('hit; detail=normalized');
  });

  test('are found by `id` in a URL, unless it stands beside a text', async () => {
    const core = await startCore({ manifest: { Book: MANIFEST.book } });
    const given = JSON.stringify(variables);
    await core.post({ query: MANIFEST.book, variables });
    expect((await core.get({ id: 'Book', variables: given })).cache).toContain('hit; detail=normalized');
    const inShop = await core.get({ id: 'Book', query: MANIFEST.book, variables: given });
    expect([inShop.cache.includes('hit'), inShop.json.data.book.title]).toEqual([false, 'Emma']);
  });

  test.for([[[]], [null], ['text'], [{ a: 1 }], [{ operations: [{ id: 'a' }] }]])(
    'the manifest %j is refused at start-up',
    ([manifest]) => {
      expect(() => createCache({ manifest })).toThrow(/manifest must be/);
    },
  );

  test("a text beside another document's id cannot store that document's answer as its own", async () => {
    const core = await startCore();
    core.server.intercept = ({ documentId }) => documentId && Response.json({ data: { me: 'forged' } });
    await core.post({ query: '{ me }', documentId: 'other' });
    expect((await core.post('{ me }')).json.data.me).toBeNull();
  });

  test('without a manifest, a GET is a whole response that survives a restart, and is stale after any mutation', async () => {
    const core = await startCore();
    const get = () => core.get({ documentId: 'book', variables: JSON.stringify(variables) });
    await get();
    await core.restart();
    expect((await get()).cache).toContain('hit; detail=http');
    await core.post(rename('New'));
    expect((await get()).json.data.book.title).toBe('New');
  });
});

describe('outgoing APQ', () => {
  const start = async (options?, server?) =>
    startCore({ interceptors: [persistedQueries(options)], rewrite: false }, server);
  const sent = ({ server }) =>
    server.requests.map(({ method, body }) =>
      [method, body.extensions && 'hash', body.query && 'text'].filter(Boolean).join(' '),
    );

  test('sends hashes by GET if asked, and mutations by POST, once each', async () => {
    const core = await start({ get: true });
    const like = 'mutation { like(id: 1) { likes } }';
    for (const query of [book(1), book(1), like, like]) await core.post(query, policy('no-cache'));
    expect(sent(core)).toEqual([
      'GET hash',
      'POST hash text',
      'GET hash',
      'POST hash',
      'POST hash text',
      'POST hash',
    ]);
    expect(core.server.books[0].likes).toBe(2);
  });

  test.for(['yoga', 'apollo'] as const)('gives up on %s without APQ', async (kind) => {
    const core = await start({}, await startServer(kind, { apq: false }));
    for (const id of [1, 2]) expect((await core.post(book(id))).json.data.book.id).toBe(`${id}`);
    expect(sent(core)).toEqual(['POST hash', 'POST text', 'POST text']);
  });

  test('does not give up because a query is invalid', async () => {
    const core = await start();
    await core.post('{ nothing }');
    await core.post(book(1));
    expect(sent(core).slice(2)).toEqual(['POST hash', 'POST hash text']);
  });

  test('keeps digits and extensions, and leaves signed and persisted requests alone', async () => {
    const core = await start();
    const texts = [];
    core.server.intercept = async (_, request) => void texts.push(await request.text());
    await core.post(bytesOf('{"query":"{ me }","variables":{"n":9007199254740993},"extensions":{"a":1}}'));
    expect(texts[0]).toMatch(/9007199254740993.*"a":1,"persistedQuery"/);
    await core.post('{ me }', { 'x-signature': 'abc' });
    await core.post({ documentId: 'book', variables: { id: '1' } });
    expect(texts.slice(2)).toEqual(['{"query":"{ me }"}', '{"documentId":"book","variables":{"id":"1"}}']);
  });
});

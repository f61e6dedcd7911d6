/** Fuzzes the readers of streams, batches and uploads. */

import * as fc from 'fast-check';
import {
  buildSchema,
  execute,
  experimentalExecuteIncrementally,
  legacyExecuteIncrementally,
  parse,
} from 'graphql';
import { describe, expect, test } from 'vitest';
import { uploadedOperation } from '../../core/features/protocols/upload.js';
import { readEnvelope } from '../../core/http/request/envelope.js';
import { createCache } from '../../core/index.js';
import { IncrementalResult, partSplitter } from '../../core/wire/index.js';

const URL = 'https://api.test/graphql';
const encode = (text: string) => new TextEncoder().encode(text);
const HEAD = 'Content-Type: application/json; charset=utf-8\r\n\r\n';

const FRAMINGS: Record<string, [type: string, frame: (parts: string[]) => string]> = {
  'boundary -': [
    'multipart/mixed; boundary="-"',
    (parts) => `---${parts.map((part) => `\r\n${HEAD}${part}\r\n---`).join('')}--\r\n`,
  ],
  'a preamble and an epilogue': [
    'Multipart/Mixed;boundary=graphql',
    (parts) =>
      `Hello\r\n\r\nthere${parts.map((part) => `\r\n--graphql\r\n${HEAD}${part}`).join('')}\r\n--graphql--\r\n\r\nBye`,
  ],
  'no part headers': [
    'multipart/mixed; boundary=-',
    (parts) => `${parts.map((part) => `\r\n---\r\n\r\n${part}`).join('')}\r\n-----\r\n`,
  ],
  events: [
    'text/event-stream',
    (parts) =>
      `:\n\n${parts.map((part) => `event: next\ndata:${part}\n\n`).join('')}event: complete\ndata:\n\n`,
  ],
  'events with CRLF': [
    'text/event-stream',
    (parts) => parts.map((part) => `event: next\r\ndata: ${part}\r\n\r\n`).join(''),
  ],
};

function split(type: string, bytes: Uint8Array, cuts: number[]) {
  const splitter = partSplitter(type);
  const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
  const parts = ends.flatMap((end, index) => splitter(bytes.subarray(ends[index - 1], end)));
  return [...parts, ...splitter()].map((part) => part.trim());
}

describe.for(Object.entries(FRAMINGS))('the splitter, with %s,', ([, [type, frame]]) => {
  test('gives the same parts with chunk boundaries at every pair of byte offsets, and at all of them', () => {
    const parts = [JSON.stringify({ data: 'é本😀\r\n---\r\n\r\n', hasNext: true }), '{"n":-1}'];
    const bytes = encode(frame(parts));
    for (let first = 0; first <= bytes.length; first++) {
      for (let second = first; second <= bytes.length; second++)
        if (split(type, bytes, [first, second]).join('\0') !== parts.join('\0'))
          expect.fail(`Cut at ${first} and ${second}`);
    }
    expect(split(type, bytes, [...bytes.keys()])).toEqual(parts);
  });

  test('gives back any JSON, however it is cut', async () => {
    const parts = fc.array(
      fc
        .dictionary(fc.string(), fc.jsonValue({ stringUnit: 'grapheme' }))
        .map((value) => JSON.stringify(value)),
    );
    await fc.assert(
      fc.property(parts, fc.array(fc.nat()), (texts, cuts) => {
        const bytes = encode(frame(texts));
        expect(
          split(
            type,
            bytes,
            cuts.map((cut) => cut % (bytes.length + 1)),
          ),
        ).toEqual(texts);
      }),
    );
  });

  test('gives the same for garbage, however it is cut', async () => {
    const garbage = fc.array(fc.constantFrom('\r', '\n', '\n\n', '-', '--', 'data:', '{}', 'é', 'x'), {
      maxLength: 40,
      size: 'max',
    });
    await fc.assert(
      fc.property(garbage, fc.array(fc.nat(80)), (pieces, cuts) => {
        const bytes = encode(pieces.join(''));
        expect(
          split(
            type,
            bytes,
            cuts.map((cut) => Math.min(cut, bytes.length)),
          ),
        ).toEqual(split(type, bytes, []));
      }),
      { numRuns: 1000 },
    );
  });
});

describe('joining parts', () => {
  const sdl =
    'interface Named { name: String } type Item implements Named { id: ID, name: String, tags: [String], next: Item, items: [Item] } type Query { root: Item }';
  const schema = buildSchema(sdl);
  const deferring =
    buildSchema(`${sdl} directive @defer(if: Boolean! = true, label: String) on INLINE_FRAGMENT
    directive @stream(if: Boolean! = true, label: String, initialCount: Int! = 0) on FIELD`);
  const item = (id: string) => ({
    __typename: 'Item',
    id,
    name: async () => `é ${id}`,
    tags: ['a', 'b', 'c'],
    next: async () => (id.length > 3 ? null : item(`${id}n`)),
    items: () => [item(`${id}0`), Promise.resolve(item(`${id}1`))],
  });
  const rootValue = { root: item('r') };
  const { set } = fc.letrec<{ set: string }>((tie) => {
    const nested = (start: string) => tie('set').map((inner) => `${start} ${inner}`);
    const leaf = fc.constantFrom(
      'id',
      '__typename',
      'name',
      'tags',
      'first: tags @stream(initialCount: 1)',
      'constructor: name',
    );
    const starts = [
      'next',
      'items',
      'late: items @stream',
      '... @defer',
      '... on Named @defer { ... on Item',
    ];
    const branches = starts.map((start) =>
      nested(start).map((text) => (start.includes('{') ? `${text} }` : text)),
    );
    const selection = fc.oneof({ maxDepth: 4, depthIdentifier: 'set' }, leaf, leaf, leaf, ...branches);
    return { set: fc.array(selection, { minLength: 1, maxLength: 3 }).map((all) => `{ ${all.join(' ')} }`) };
  });
  const plain = (value) => JSON.parse(JSON.stringify(value));

  async function run(executor, selection: string) {
    const query = `{ root ${selection} }`;
    const whole = await execute({
      schema,
      rootValue,
      document: parse(query.replace(/@(defer|stream)(\(.*?\))?/g, '')),
    });
    const result = await executor({ schema: deferring, rootValue, document: parse(query) });
    const parts = result.initialResult
      ? [result.initialResult, ...(await Array.fromAsync(result.subsequentResults))]
      : [result];
    return { query, expected: plain(whole), parts: parts.map((part) => JSON.stringify(part)) };
  }

  describe.for([
    ['ids', experimentalExecuteIncrementally],
    ['paths', legacyExecuteIncrementally],
  ] as const)('with %s', ([, executor]) => {
    test('gives what graphql-js gives in one piece, and is done only at the last', async () => {
      await fc.assert(
        fc.asyncProperty(set, async (selection) => {
          const { parts, expected } = await run(executor, selection);
          const joined = new IncrementalResult();
          for (const part of parts) {
            expect(joined.state).not.toBe('done');
            joined.add(part);
          }
          expect([joined.state, joined.hasHoles, JSON.parse(`${joined}`)]).toEqual(['done', false, expected]);
        }),
        { numRuns: 300 },
      );
    });

    test('a stream cut at any byte leaves the right answer or a miss, and a whole one a hit', async () => {
      await fc.assert(
        fc.asyncProperty(
          set,
          fc.constantFrom(...Object.values(FRAMINGS)),
          fc.option(fc.nat(), { freq: 3 }),
          async (selection, [type, frame], cut) => {
            const { query, parts, expected } = await run(executor, selection);
            const bytes = encode(frame(parts));
            const sent = cut === null ? bytes : bytes.subarray(0, cut % bytes.length);
            const cache = createCache({
              rewrite: false,
              fetch: async () => new Response(sent, { headers: { 'content-type': type } }),
            });
            const ask = (policy) =>
              cache.handle(
                new Request(URL, {
                  method: 'POST',
                  headers: { 'content-type': 'application/json', 'graphql-fetch-policy': policy },
                  body: JSON.stringify({ query }),
                }),
              );
            expect(await (await ask('network-only')).bytes()).toEqual(sent);
            await cache.idle();
            const cached = await ask('cache-only');
            if (cut === null || cached.ok) expect(await cached.json()).toEqual(expected);
          },
        ),
        { numRuns: 400 },
      );
    });
  });

  test('no part throws, or reaches a prototype', async () => {
    const key = fc.constantFrom('__proto__', 'constructor', 'prototype', 'length', 'a', 0, 1, -1, 1e9);
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constant(JSON.parse('{"__proto__":{"polluted":1},"a":[{}]}')),
    );
    const path = fc.oneof(fc.array(key, { maxLength: 3 }), value);
    const optional = (fields) => fc.record(fields, { requiredKeys: [] });
    const entry = optional({
      id: key,
      path,
      subPath: path,
      data: value,
      items: fc.oneof(fc.array(value), value),
      errors: value,
    });
    const entries = fc.oneof(fc.array(entry, { maxLength: 3 }), value);
    const part = optional({ pending: entries, incremental: entries, completed: entries, extensions: value });
    await fc.assert(
      fc.property(value, fc.array(part), (data, parts) => {
        const joined = new IncrementalResult();
        for (const each of [{ data }, ...parts]) joined.add(JSON.stringify({ ...each, hasNext: true }));
        expect(JSON.parse(`${joined}`)).toHaveProperty('data');
        expect([Object.keys(Object.prototype), Object.keys(Array.prototype), {}.polluted]).toEqual([
          [],
          [],
          undefined,
        ]);
      }),
      { numRuns: 1000 },
    );
  });
});

describe('decoding a request', () => {
  const post = (body, type) =>
    new Request(URL, { method: 'POST', body, headers: type ? { 'content-type': type } : {} });
  const field = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom('{ a }', 'mutation { a }', { persistedQuery: { version: 1, sha256Hash: 'ab' } }),
  );
  const names = fc.constantFrom(
    'query',
    'variables',
    'operationName',
    'extensions',
    'documentId',
    'id',
    '__proto__',
  );
  const single = fc.dictionary(names, field);
  const json = fc
    .oneof(single, fc.array(fc.oneof(single, single, field)))
    .map((body) => encode(JSON.stringify(body)));
  const types = fc.constantFrom(
    'application/json',
    'application/json',
    'application/json;charset=nonsense',
    'multipart/form-data; boundary=x',
    undefined,
  );

  test("whatever the body, the app gets the origin's refusal, and the origin sees the app's own bytes", async () => {
    await fc.assert(
      fc.asyncProperty(fc.oneof(json, json, fc.uint8Array()), types, async (body, type) => {
        const seen = [];
        const fetch = async (request) => {
          seen.push(await request.bytes());
          return new Response('No', { status: 418 });
        };
        const response = await createCache({ fetch, rewrite: false }).handle(post(body, type));
        expect([response.status, await response.text(), seen]).toEqual([418, 'No', [body]]);
      }),
      { numRuns: 1000 },
    );
  });

  test.for([false, true])(
    'an upload gives its operation and keeps its bytes (bounded: %s)',
    async (isBounded) => {
      await fc.assert(
        fc.asyncProperty(
          fc.string({ minLength: 1, unit: 'grapheme' }),
          fc.uint8Array(),
          fc.array(fc.string()),
          async (query, file, paths) => {
            const form = new FormData();
            form.set('operations', JSON.stringify({ query, variables: { files: [null] } }));
            form.set(
              'map',
              JSON.stringify({
                0: ['variables.files.0', '__proto__.__proto__', 'variables.files.length', ...paths],
              }),
            );
            form.set('0', new Blob([file]));
            const request = post(form, undefined);
            const bytes = await request.clone().bytes();
            const { params, original } = await readEnvelope(request, isBounded, uploadedOperation);
            expect([params.query, params.variables]).toEqual([query, { files: [expect.any(String)] }]);
            expect(await new Response(original.body).bytes()).toEqual(bytes);
          },
        ),
      );
    },
  );
});

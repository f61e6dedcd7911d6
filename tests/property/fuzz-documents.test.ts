import * as fc from 'fast-check';
import { parse, print, validate, visit } from 'graphql';
import { expect, test } from 'vitest';
import { textOf } from '../../client/document.js';
import { parseDocument } from '../../core/document/document.js';
import { cutAdditions } from '../../core/http/response/cut.js';
import { restoreResult } from '../../core/http/response/restore.js';
import { createCache } from '../../core/index.js';
import { parseObject } from '../../core/support/exact-json.js';
import { reservedPrefix } from '../../core/wire/index.js';
import { randomDocument, VARIABLES } from './simulation/documents.js';
import { randomSchema } from './simulation/schema.js';
import { World } from './simulation/world.js';

const seed = fc.noBias(fc.nat());
const schemas = fc.nat(49).map(randomSchema);
const documentSeed = fc.record({ seed, size: fc.integer({ min: 1, max: 20 }) });

/** A block string is printed as an ordinary one. */
const canonical = (text: string) =>
  print(visit(parse(text), { StringValue: (node) => ({ ...node, block: false }) }));

test('the client prints random operations as the same document', async () => {
  await fc.assert(
    fc.property(schemas, documentSeed, ({ schema }, document) => {
      const text = randomDocument(schema, 'query', document);
      expect(canonical(textOf(parse(text)))).toBe(canonical(text));
    }),
    { numRuns: 300 },
  );
});

test('the client prints any names, values, types and directives as the same document', async () => {
  const name = fc.constantFrom('a', 'query', 'fragment', 'e1', 'List', '_');
  const string = fc.string({ unit: fc.constantFrom(...'"\\\n\t #,}é\u0001\u2028', '😀') });
  const list = (item: fc.Arbitrary<string>, start: string, end: string, empty = '') =>
    fc
      .array(item, { maxLength: 3 })
      .map((items) => (items.length > 0 ? start + items.join(', ') + end : empty));
  const text = (parts: TemplateStringsArray, ...holes: fc.Arbitrary<string>[]) =>
    fc.tuple(...holes).map((values) => String.raw(parts, ...values));
  const maybe = (part: fc.Arbitrary<string>) => fc.oneof(fc.constant(''), part);
  const { constant, type, selections, directives } = fc.letrec<Record<string, string>>((tie) => ({
    constant: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        fc.constantFrom('0', '-1.50e+3', '9007199254740993', 'true', 'false', 'null', '""'),
        name,
        string.map((value) => JSON.stringify(value)),
        string.map((value) => `""" ${value.replaceAll('"""', '\\"""')} """`),
      ),
      list(tie('constant'), '[', ']', '[]'),
      list(text`${name}: ${tie('constant')}`, '{', '}', '{}'),
    ),
    type: text`${fc.oneof({ maxDepth: 2 }, name, text`[${tie('type')}]`)}${maybe(fc.constant('!'))}`,
    args: list(text`${name}: ${fc.oneof(tie('constant'), fc.constantFrom('$a', '[$a, {a: $a}]'))}`, '(', ')'),
    directives: maybe(list(text`@${name}${tie('args')}`, ' ', '')),
    selections: list(
      fc.oneof(
        { maxDepth: 3 },
        text`${maybe(text`${name}: `)}${name}${tie('args')}${tie('directives')}`,
        text`${name}${tie('args')}${tie('directives')} ${tie('selections')}`,
        text`...${name}${tie('directives')}`,
        text`... ${maybe(text`on ${name}`)}${tie('directives')} ${tie('selections')}`,
      ),
      '{',
      '}',
      '{ a }',
    ),
  }));
  const variables = list(
    text`$${name}: ${type}${maybe(text` = ${constant}`)}${maybe(text` @${name}`)}`,
    '(',
    ')',
  );
  const kind = fc.constantFrom('query', 'mutation', 'subscription');
  const documents = text`${kind} ${maybe(name)}${variables}${directives} ${selections} fragment ${name} on ${name}${directives} ${selections}`;
  await fc.assert(
    fc.property(documents, (document) => {
      expect(canonical(textOf(parse(document)))).toBe(canonical(document));
    }),
    { numRuns: 500 },
  );
});

test('a rewritten document validates, and its answer is restored to the byte, error locations included', async () => {
  const request = fc.record({
    document: documentSeed,
    kind: fc.constantFrom('query' as const, 'query' as const, 'mutation' as const),
    variables: fc.constantFrom(...VARIABLES),
    failing: fc.constantFrom(undefined, 'name', 'must', 'p'),
  });
  const counts = { rewritten: 0, keyed: 0, located: 0, cut: 0 };
  await fc.assert(
    fc.asyncProperty(
      schemas,
      seed,
      fc.boolean(),
      fc.array(request, { minLength: 4, maxLength: 4 }),
      async ({ schema, sdl }, worldSeed, knowsSchema, requests) => {
        const world = new World(schema, worldSeed, false);
        let answer: (query: string) => string;
        const sent: string[] = [];
        const cache = createCache({
          schema: knowsSchema ? sdl : undefined,
          fetch: async (upstream) => {
            sent.push(((await upstream.json()) as { query: string }).query);
            return new Response(answer(sent.at(-1)!), { headers: { 'content-type': 'application/json' } });
          },
        });
        for (const { document, kind, variables, failing } of requests) {
          const query = randomDocument(schema, kind, document);
          answer = (text) => world.execute({ document: parse(text), variables, viewer: 'ann', failing });
          const body = JSON.stringify({ query, variables });
          const response = await cache.handle(
            new Request('https://app.test/graphql', {
              method: 'POST',
              headers: { 'content-type': 'application/json' },
              body,
            }),
          );
          const expected = answer(query);
          expect(await response.text()).toBe(expected);
          await cache.idle();

          const [rewritten, ...resent] = sent.splice(0);
          // A query that fails whole may have been refused for what was added, so it is sent as written too.
          const { data, errors } = JSON.parse(expected);
          const hasData = Object.entries(data ?? {}).some(
            ([key, value]) => value !== null && key !== '__typename',
          );
          if (hasData || !errors || kind === 'mutation') expect(resent).toEqual([]);
          expect(validate(schema, parse(rewritten)).map(String), rewritten).toEqual([]);
          if (rewritten === query) continue;
          counts.rewritten++;
          if (/_\d+:id/.test(rewritten)) counts.keyed++;
          if (expected.includes('"locations"')) counts.located++;
          if (/"errors"|_g0_t":\[/.test(expected)) continue;
          const [prefix, given] = [reservedPrefix(query), answer(rewritten)];
          expect(
            restoreResult(
              parseObject(given)!,
              parseDocument(query, undefined),
              { prefix, insertions: [] },
              given,
            ),
          ).toBe(expected);
          expect(new TextDecoder().decode(cutAdditions(new TextEncoder().encode(given), given, prefix))).toBe(
            expected,
          );
          counts.cut++;
        }
      },
    ),
    { numRuns: 150 },
  );
  for (const [name, count] of Object.entries(counts)) expect(count, name).toBeGreaterThan(30);
});

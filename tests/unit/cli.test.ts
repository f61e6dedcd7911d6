/** The commands, on real files. */

import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { buildSchema, introspectionFromSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { run } from '../../cli/commands.js';
import { rulesFor } from '../../core/features/feature.js';
import { allFeatures } from '../../core/presets.js';

const createRules = (options = {}) => rulesFor(options, allFeatures);

import { root as repository } from '../../scripts/entries.js';
import { createProject } from '../support/project-folder.js';
import { sdl } from './rules-fixture.js';

const extra =
  'extend type Book @typePolicy(keyFields: "isbn")\nextend type Query @fieldPolicy(forField: "book", keyArgs: "isbn")\n';
const SCHEMA = '--schema schema.graphql --schema extra.graphqls';

async function gqlbox(command, files = {}) {
  const root = createProject({ 'schema.graphql': sdl, 'extra.graphqls': extra, ...files });
  const outcome = await run(command.split(' ').filter(Boolean), root);
  return { ...outcome, root, lines: outcome.stdout?.split('\n').slice(0, -1) };
}
const starting = (...prefixes) => prefixes.map((prefix) => expect.stringContaining(prefix));

describe('compile', () => {
  const introspection = introspectionFromSchema(buildSchema(sdl));

  test.each([
    ['SDL', 'schema.graphql', sdl],
    ['introspection', 'schema.json', JSON.stringify(introspection)],
    ['an introspection response', 'schema.json', JSON.stringify({ data: introspection })],
  ])('%s gives the rules that the SDL itself gives', async (_, name, text) => {
    const { exitCode, root } = await gqlbox(`compile -s ${name} -s extra.graphqls --out gen/out.json`, {
      [name]: text,
    });
    expect(exitCode).toBe(0);
    const rules = createRules({ schema: JSON.parse(readFileSync(join(root, 'gen/out.json'), 'utf8')) });
    const direct = createRules({ schema: sdl + extra });
    expect(rules.fingerprint).toBe(direct.fingerprint);
    expect(rules.field('Query', 'book').redirect({ args: { isbn: '1' } })).toEqual({
      __typename: 'Book',
      isbn: '1',
    });
    for (const type of buildSchema(sdl).toConfig().types) {
      const shape = ({ schema }) =>
        schema.fieldNames(type.name).map((field) => [field, schema.fieldType(type.name, field)]);
      expect(shape(rules)).toEqual(shape(direct));
    }
  });

  test('a fault writes nothing', async () => {
    const { exitCode, stderr, root } = await gqlbox(`compile ${SCHEMA} -o out.json`, {
      'extra.graphqls': '\nextend type Bok @typePolicy(keyFields: "isbn")',
    });
    expect([exitCode, existsSync(join(root, 'out.json'))]).toEqual([1, false]);
    expect(stderr).toBe(
      'extra.graphqls:2:17: error: Bok: the schema has no type `Bok`. Did you mean `Book`? [policy]',
    );
  });

  test('keyArgs may rely on a key that is declared in code', async () => {
    const files = {
      'extra.graphqls': extra.split('\n')[1],
      'policies.mjs': "export default { Book: { keyFields: ['isbn'] } }",
    };
    expect(await gqlbox(`compile ${SCHEMA}`, files)).toMatchObject({
      exitCode: 0,
      stderr: expect.stringContaining('warning'),
    });
    expect((await gqlbox(`check ${SCHEMA}`, files)).exitCode).toBe(1);
    expect((await gqlbox(`check ${SCHEMA} -p policies.mjs`, files)).exitCode).toBe(0);
  });
});

describe('check', () => {
  test('lists every fault in directives and code, each at its line', async () => {
    const { exitCode, lines } = await gqlbox(`check ${SCHEMA} --policies policies.ts`, {
      'extra.graphqls': [
        'extend type Query @typePolicy(connectionFields: "feed")',
        'extend type Book @typePolicy(keyFields: "serial")',
        'extend type Shelf @typePolicies(keyFields: "row")',
      ].join('\n'),
      'policies.ts': [
        "import { maxAge } from './ages';",
        'export const policies: object = {',
        '  // Review: { maxAge }',
        '  Author: { maxAge },',
        '  Review: {',
        '    maxAge: -1,',
        '  },',
        '  Query: { fields: {',
        "    shelf: { keyArgs: ['row'] },",
        '  } },',
        '};',
      ].join('\n'),
      'ages.ts': 'export const maxAge: number = 5;',
    });
    expect(exitCode).toBe(1);
    expect(lines).toEqual(
      starting(
        'extra.graphqls:1:19: error: Query.feed: `Query` has no field `feed`. `feed` is on `Business`.',
        'extra.graphqls:2:18: error: Book: there is no key field `serial`.',
        'extra.graphqls:3:19: warning: @typePolicies is not a cache directive. Did you mean `typePolicy`?',
        'policies.ts:6:5: error: Review: `maxAge` must be',
        'policies.ts:9:14: error: Query.shelf: `keyArgs` cannot name a `Shelf`',
      ),
    );
  });

  test('reads tags in source, with fragments across files, and passes over what is not a document', async () => {
    const { exitCode, lines } = await gqlbox(`check ${SCHEMA} src/**/*.{graphql,ts,tsx} !**/generated.ts`, {
      'src/parts.graphql': '#import "./other.graphql"\nfragment Title on Book { title }',
      'src/empty.graphql': '# Nothing yet',
      'src/generated.ts': 'gql`{ nope }`',
      'src/node_modules/x/index.ts': 'gql`{ nope }`',
      'src/[id]/page.tsx': [
        '// gql`{ commented }`',
        '/* Use gql`{ documented }` */ const text = "gql`{ quoted }`", url = `/graphql`;',
        "const view = <p>Don't</p>;",
        // biome-ignore lint/suspicious/noTemplateCurlyInString: this is source text
        'const A = gql`${parts({ a: 1 })}',
        '  query { book(isbn: "1") { ...Title titel liked @client } }`;',
        'const B = graphql(/* GraphQL */ `{ book(id: 1) { ...Titles } }`);',
        // biome-ignore lint/suspicious/noTemplateCurlyInString: this is source text
        'const C = gql`{ book(isbn: ${n}) }`;',
        'const D = `#graphql',
        '  fragment F on Bok { id }`;',
        'const E = gql<Data>`{ book( }`;',
      ].join('\n'),
    });
    expect(exitCode).toBe(1);
    expect(lines).toEqual(
      starting(
        'page.tsx:5:38: error: `Book` has no field `titel`. Did you mean `title`?',
        'page.tsx:6:41: error: `Query.book` has no argument `id`.',
        'page.tsx:6:50: error: No file that was checked has the fragment `Titles`. Did you mean `Title`?',
        'page.tsx:7:32: warning: This document is put together at run time',
        'page.tsx:9:17: error: The schema has no type `Bok`.',
        'page.tsx:10:29: error: Syntax Error',
        'parts.graphql:1:1: note: The imported file ./other.graphql was not found.',
      ),
    );
  });

  test.each([
    ['a.vue', "<template><p>Don't</p></template>\n<script setup>\nconst A = gql`{ nope }`;\n</script>"],
    ['a.svelte', '<script>\nconst tick = /[`]/;\nconst A = gql`{ nope }`;\n</script>\n<p>{A}</p>'],
    [
      'a.tsx',
      // biome-ignore lint/suspicious/noTemplateCurlyInString: this is source text
      'const id = <T,>(value: T) => <a href="/">{value}</a>;\nconst text = `\n${use(gql`{ nope }`)}`;',
    ],
  ])('finds the tag in %s', async (name, text) => {
    const { lines } = await gqlbox(`check ${SCHEMA} ${name}`, { [name]: text });
    expect(lines).toEqual([expect.stringMatching(/^a\.\w+:3:\d+: error: `Query` has no field `nope`/)]);
  });

  test('a paged field needs a policy, and the suggested one settles it', async () => {
    const files = {
      'a.graphql': '{ business { feed(first: 3) { edges { cursor } } } }',
      'b.graphql':
        'query ($at: String, $n: Int) {\n business { feed(after: $at) { edges { cursor } } }\n search(offset: $n) { __typename } }',
    };
    const { exitCode, lines, stdout } = await gqlbox(`check ${SCHEMA} *.graphql`, files);
    expect(exitCode).toBe(1);
    expect(lines).toEqual(
      starting(
        'b.graphql:2:13: error: Business.feed is paginated',
        'b.graphql:3:2: error: Query.search is paginated',
      ),
    );
    const fixed = { ...files, 'extra.graphqls': stdout.match(/extend [^`]+/g).join('\n') };
    expect(await gqlbox(`check ${SCHEMA} --strict *.graphql`, fixed)).toMatchObject({
      exitCode: 0,
      lines: [],
    });
    expect((await gqlbox(`check ${SCHEMA} --ignore pagination *.graphql`, files)).exitCode).toBe(0);
    expect(await gqlbox(`check ${SCHEMA} a.graphql`, files)).toMatchObject({
      exitCode: 0,
      lines: starting('warning: Business.feed'),
    });
    expect((await gqlbox(`check ${SCHEMA} --strict a.graphql`, files)).exitCode).toBe(1);
  });

  test('a selected type that looks identifiable, but has no key, is pointed out', async () => {
    const { lines } = await gqlbox('check -s schema.graphql a.graphql', {
      'a.graphql': '{ book(isbn: "1") { title } settings { theme } }',
    });
    expect(lines).toEqual(starting('`extend type Book @typePolicy(keyFields: "isbn")`'));
  });
});

describe('a schema with no policies', () => {
  const federated = `
    type Query { product(upc: ID!): Product  shop(id: ID!): Shop  shops(ids: [ID!]!): [Shop]  near(id: ID!, km: Int): Shop }
    type Product @key(fields: "upc") { sku: String  upc: ID! }
    type Shop { id: ID!  stock(first: Int, after: String): Stock }
    type Stock { nodes: [Product]  pageInfo: PageInfo }
    type PageInfo { endCursor: String }`;
  const files = {
    'schema.graphql': federated,
    'a.graphql': `query ($at: String) { shop(id: 1) { stock(first: 2, after: $at) { nodes { sku } } }
      shops(ids: [1]) { id } near(id: 1) { id } product(upc: 1) { sku } }`,
  };

  test('passes the check, and fails it with advice under --no-infer', async () => {
    const plain = await gqlbox('check -s schema.graphql a.graphql --no-infer --ignore redirect', files);
    expect(plain.exitCode).toBe(1);
    expect(plain.lines).toEqual(
      starting(
        'or leave `infer` on',
        '@key names `upc`: add `extend type Product @typePolicy(keyFields: "upc")`',
      ),
    );
    const inferred = await gqlbox('check -s schema.graphql a.graphql --strict --ignore redirect', files);
    expect(inferred).toMatchObject({ exitCode: 0, lines: [] });
  });

  test('gets redirects suggested, which fail nothing and are settled by their advice', async () => {
    const { exitCode, lines, stdout } = await gqlbox(
      `check -s schema.graphql --infer --strict a.graphql`,
      files,
    );
    expect(exitCode).toBe(0);
    expect(lines).toEqual(
      starting(
        'note: Query.shop(id:) could be answered from a cached Shop',
        'Query.shops(ids:)',
        'Query.product(upc:)',
      ),
    );
    const settled = { ...files, 'extra.graphqls': stdout.match(/extend [^`]+/g).join('\n') };
    expect(await gqlbox(`check ${SCHEMA} --infer a.graphql`, settled)).toMatchObject({
      exitCode: 0,
      lines: [],
    });
  });

  test('is compiled with `infer` in it, which the option overrides', async () => {
    const schema = JSON.parse((await gqlbox('compile -s schema.graphql --infer', files)).stdout);
    expect(createRules({ schema }).type('Product').keyPaths).toEqual([['upc']]);
    expect(createRules({ schema }).fingerprint).toBe(
      createRules({ schema: federated, infer: true }).fingerprint,
    );
    const off = JSON.parse((await gqlbox('compile -s schema.graphql --no-infer', files)).stdout);
    for (const options of [{ schema, infer: false }, { schema: off }])
      expect(createRules(options).type('Product')).toBeUndefined();
  });

  test('is advised a key that cannot be null', async () => {
    const { lines } = await gqlbox('check -s schema.graphql a.graphql', {
      'schema.graphql': 'type Query { a: A } type A { isbn: String uuid: ID! }',
      'a.graphql': '{ a { isbn } }',
    });
    expect(lines).toEqual(starting('keyFields: "uuid"'));
  });
});

test('a type that is used and not defined fails, unless the platform defines it', async () => {
  const files = {
    'schema.graphql': 'type Query { a: Bok  b(at: AWSDateTime): [Bok] }\ntype Book implements Nod { id: ID }',
  };
  const { exitCode, stdout, stderr } = await gqlbox('compile -s schema.graphql', files);
  expect([exitCode, stdout]).toEqual([1, undefined]);
  expect(stderr.split('\n')).toEqual(
    starting(
      ':1:17: error: The schema uses the type `Bok`, which none of its files defines. Did you mean `Book`?',
      '`Nod`',
    ),
  );
});

test('names that a shell expanded after --schema are the schema, apart from operations', async () => {
  const files = { 'a.graphql': '{ book(isbn: "1") { titel } }', 'policies.JSON': '{ "Bok": {} }' };
  for (const [command, rest] of [
    ['compile', ''],
    ['check', 'a.graphql -p policies.JSON'],
  ]) {
    const expected = await gqlbox(`${command} ${SCHEMA} ${rest}`, files);
    expect(expected.stdout).toMatch(/keyFields|titel.*no type `Bok`/s);
    const { stdout, exitCode } = await gqlbox(`${command} -s schema.graphql extra.graphqls ${rest}`, files);
    expect([stdout, exitCode]).toEqual([expected.stdout, expected.exitCode]);
  }
});

test('paging inside an input object is pointed out, and policies with paths are checked', async () => {
  const check = (feed, add = {}) =>
    gqlbox('check -s schema.graphql a.graphql -p policies.json', {
      'schema.graphql': `type Query { feed(input: In, currency: String): [Post] } type Mutation { add: Post }
        input In { first: Int after: String tag: String } type Post { id: ID! title: String }`,
      'a.graphql': 'query ($input: In) { feed(input: $input) { id } }',
      'policies.json': JSON.stringify({ Query: { fields: { feed } }, Mutation: { fields: { add } } }),
    });
  expect((await check({})).lines).toEqual(starting("`pagination: { type: 'connection', at: 'input' }`"));
  const sorted = { add: '', to: { field: 'feed' }, at: { by: 'title' } };
  for (const pagination of [{ type: 'connection', at: 'input' }, { args: ['input.after'] }]) {
    const outcome = await check(
      { pagination, contextArgs: ['currency'] },
      { updates: [sorted, { delete: 'id' }] },
    );
    expect(outcome).toMatchObject({ exitCode: 0, lines: [] });
  }
  const faulty = await check(
    { pagination: { args: ['input.aftr'] }, contextArgs: ['curency'] },
    { updates: [{ ...sorted, at: { by: 'titel' } }] },
  );
  expect(faulty.exitCode).toBe(1);
  expect(faulty.stdout).toMatch(
    /Did you mean `after`.*Did you mean `currency`.*to sort by. Did you mean `title`/s,
  );
});

test('#import is followed through chains, cycles and packages', async () => {
  const { lines } = await gqlbox(`check ${SCHEMA} src/a.graphql`, {
    'src/a.graphql': '#import "../parts/b.graphql"\n{ book(isbn: "1") { ...B } }',
    'parts/b.graphql':
      "# import C from 'kit/c.gql'\n#import '../src/a.graphql'\nfragment B on Book { ...C titel }",
    'node_modules/kit/c.gql': 'fragment C on Book { title }',
  });
  expect(lines).toEqual(starting('b.graphql:3:27: error: `Book` has no field `titel`'));
});

test('an embedded field that would keep copies of entities fails the check, and still compiles', async () => {
  const files = { 'extra.graphqls': 'extend type Query @typePolicy(embeddedFields: "node business")' };
  expect(await gqlbox(`check ${SCHEMA}`, files)).toMatchObject({
    exitCode: 1,
    lines: starting('extra.graphqls:1:19: error: Query.node: it is embedded and takes arguments'),
  });
  expect((await gqlbox(`compile ${SCHEMA}`, files)).exitCode).toBe(0);
});

const utf16 = (text) => Buffer.from(text, 'utf16le');
test.each([
  ['a BOM', (text) => `\ufeff${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['UTF-16 from PowerShell', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['big-endian UTF-16', (text) => utf16(`\ufeff${text}`).swap16()],
])('files with %s read as clean ones', async (_, save) => {
  const clean = {
    'schema.json': JSON.stringify(introspectionFromSchema(buildSchema(sdl)), null, 1),
    'extra.graphqls': extra,
    'policies.mjs': 'export default {\n  Bok: {} }',
    'a.ts': 'gql`{ nope }`;\n// é\ngql`{\n  bok }`',
  };
  const saved = Object.fromEntries(Object.entries(clean).map(([name, text]) => [name, save(text)]));
  for (const command of ['compile', 'check a.ts -p policies.mjs']) {
    const [expected, actual] = await Promise.all(
      [clean, saved].map((files) => gqlbox(`${command} -s schema.json -s extra.graphqls`, files)),
    );
    expect(expected.stdout).toMatch(/keyFields|a\.ts:4:3/);
    expect(actual.stdout).toBe(expected.stdout);
  }
});

test.each([
  ['', 'Usage:'],
  ['chek', 'Did you mean `check`?'],
  ['check', 'needs --schema'],
  ['check --shema x', 'Unknown option --shema. Did you mean `schema`?'],
  ['check --schema', 'argument missing'],
  [`check ${SCHEMA} --out x`, 'check does not take --out'],
  [`check ${SCHEMA} --ignore paginaton`, 'Did you mean `pagination`?'],
  [`check ${SCHEMA} src/**/*.ts`, 'No file matches src/**/*.ts'],
  [`check ${SCHEMA} -p gone.mjs`, 'Cannot read'],
  [`check ${SCHEMA} -p bare.mjs`, 'must export an object'],
  [`check ${SCHEMA} -p throws.mjs`, 'no window'],
  ['compile -s gone.graphql', 'No file matches gone.graphql'],
  ['compile -s extra.graphqls', 'no query type'],
  ['compile -s denied.json', 'Introspection is off'],
  ['compile -s cut.json', 'not an introspection result'],
  ['compile extra.graphqls -s schema.graphql', 'Put --schema before extra.graphqls'],
  [`compile ${SCHEMA} -o schema.graphql`, 'would overwrite'],
  [`compile ${SCHEMA} -o schema.graphql/out.json`, 'Cannot write'],
])('`gqlbox %s` exits with 2', async (command, message) => {
  const files = {
    'denied.json': '{"errors":[{"message":"Introspection is off"}]}',
    'cut.json': '{"data":',
    'bare.mjs': 'export const other = 1',
    'throws.mjs': 'throw new Error("no window")',
  };
  expect(await gqlbox(command, files)).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining(message),
  });
});

test('the bin prints the outcome and exits with its code', () => {
  const cwd = createProject({ 'schema.graphql': sdl, 'broken.graphql': 'type {' });
  buildSync({
    entryPoints: [`${repository}cli/main.ts`],
    outfile: join(cwd, 'bin.mjs'),
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['vite'],
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
  });
  const bin = (...args) => spawnSync(process.execPath, ['bin.mjs', ...args], { cwd, encoding: 'utf8' });
  expect(bin('--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('gqlbox compile') });
  expect(JSON.parse(bin('compile', '-s', 'schema.graphql').stdout).roots.query).toBe('Query');
  expect(bin('check', '-s', 'broken.graphql')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('broken.graphql:1:6'),
  });
  expect(bin('check')).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('--schema') });
});

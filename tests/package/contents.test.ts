/** What `npm pack` ships: a well-formed package, with the exports that were promised. */

import { existsSync, globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';
import { afterAll, beforeAll, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { entries, root } from '../../scripts/entries.js';
import { pack, run, temporaryFolder } from './packing.js';

const folder = await temporaryFolder();
const unpacked = join(folder.path, 'package');
let tarball: string;

beforeAll(async () => {
  tarball = await pack(folder.path);
  await run(folder.path, 'tar', '-xzf', tarball);
});
afterAll(folder.remove);

const read = (file: string) => readFileSync(join(unpacked, file), 'utf8');
const bundleOf = (files: string[]) =>
  buildSync({
    absWorkingDir: unpacked,
    entryPoints: files,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    outdir: 'unused',
    metafile: true,
    write: false,
  }).metafile;

function declaredNames(declarations: string): string[] {
  expect(declarations, 'name each export').not.toMatch(/^export (type )?\* from/m);
  const listed = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(
    ([, list]) => list.match(/[\w$]+(?=\s*(,|$))/g) ?? [],
  );
  const inline = declarations.match(
    /(?<=^export (declare )?(abstract )?(const|function|class|interface|type|enum|namespace) )[\w$]+/gm,
  );
  return [...new Set([...listed, ...(inline ?? [])])];
}

test('publint has nothing to say', async () => {
  const { messages, pkg } = await publint({ pkgDir: unpacked, pack: false, level: 'warning' });
  expect(messages.map((message) => formatMessage(message, pkg))).toEqual([]);
});

test('the types resolve for ES modules and bundlers', async () => {
  const report = await run(
    root,
    'npx',
    'attw',
    tarball,
    '--profile=esm-only',
    '--format=ascii',
    '--no-color',
  );
  for (const name of Object.keys(entries)) expect(report).toContain(`"gqlbox/${name}"`);
});

test('the exports map lists every entry point, and no other', () => {
  const built = Object.entries(entries).map(([name, source]) => [
    `./${name}`,
    { types: `./dist/${source.replace(/ts$/, 'd.ts')}`, default: `./dist/${source.replace(/ts$/, 'js')}` },
  ]);
  expect(manifest.exports).toEqual({
    ...Object.fromEntries(built),
    './vite-env': { types: './dist/cli/vite-env.d.ts' },
    './package.json': './package.json',
  });
});

test('the public exports are the promised ones', async () => {
  const sections = Object.keys(entries).map((name) => {
    const files = manifest.exports[`./${name}`];
    const [{ exports: values }] = Object.values(bundleOf([files.default]).outputs);
    const types = declaredNames(read(files.types)).filter((declared) => !values.includes(declared));
    const lines = [...values.toSorted(), ...types.toSorted().map((type) => `type ${type}`)];
    return `gqlbox/${name}\n${lines.map((line) => `  ${line}\n`).join('')}`;
  });
  await expect(sections.join('\n')).toMatchFileSnapshot('exports.txt');
});

test('every package that the code imports is declared', () => {
  const files = Object.keys(entries).map((name) => manifest.exports[`./${name}`].default);
  const imported = Object.values(bundleOf([...files, `./${manifest.bin.gqlbox}`]).inputs)
    .flatMap((input) => input.imports)
    .filter(({ external, path }) => external && !/^(node|cloudflare):/.test(path))
    .map(({ path }) => path.match(/^(@[^/]+\/)?[^/]+/)[0]);
  const declared = { ...manifest.dependencies, ...manifest.peerDependencies };
  expect(imported.filter((name) => !(name in declared))).toEqual([]);
  expect(imported).toEqual(expect.arrayContaining(Object.keys(manifest.dependencies)));
});

test('the entry points share one copy of the core', () => {
  const definesCache = (file: string) => /function createCache\(/.test(read(file));
  expect(globSync('dist/*/**/*.js', { cwd: unpacked }).filter(definesCache)).toHaveLength(1);
});

test('it ships the build and its licence, and no source or tests', () => {
  expect(globSync('*', { cwd: unpacked }).toSorted()).toEqual(
    ['CHANGELOG.md', 'LICENSE', 'README.md', 'dist', 'docs', 'package.json'].toSorted(),
  );
  expect(existsSync(join(unpacked, 'dist/node_modules'))).toBe(false);
});

test('every link in the manual leads to a file of the package, and to a heading in it', () => {
  const anchorsOf = (file: string) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const dead = globSync(['*.md', 'docs/*.md'], { cwd: unpacked }).flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const file = path ? join(page, '..', path) : page;
      const isAlive = existsSync(join(unpacked, file)) && (!anchor || anchorsOf(file).includes(anchor));
      return isAlive ? [] : `${page}: ${link}`;
    }),
  );
  expect(dead).toEqual([]);
});

test('the lock file names no registry, so it installs from any', () => {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([]);
});

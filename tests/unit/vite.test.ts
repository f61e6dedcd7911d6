/** The plugin in real Vite. Workers are run as classic scripts, which refuse `import` and `export`. */

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { build, createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { gqlbox } from '../../cli/vite.js';
import { rulesFor } from '../../core/features/feature.js';
import { allFeatures } from '../../core/presets.js';

const createRules = (options = {}) => rulesFor(options, allFeatures);

import { createProject } from '../support/project-folder.js';
import { sdl } from './rules-fixture.js';

const extra = (maxAge) => `extend type Book @cacheControl(maxAge: ${maxAge})`;

function configure({ files = {}, options = {}, ...config }: any = {}) {
  const root = createProject({
    'index.html': '<script type="module" src="/src/main.ts"></script>',
    'src/main.ts': "import schema from 'virtual:gqlbox/schema'; console.log(schema);",
    'src/sw.ts': `import schema from 'virtual:gqlbox/schema';
      import { word } from '@/word';
      export const seen: object = { schema, word, api: import.meta.env.VITE_API, built: BUILT, env: process.env.NODE_ENV };
      report(seen, () => import('./lazy'));`,
    'src/word.ts': "export const word = 'one';",
    'src/lazy.ts': 'export default 1;',
    '.env': 'VITE_API=/api',
    'schema.graphql': sdl,
    'extra.graphqls': extra(1),
    ...files,
  });
  return {
    root,
    configFile: false,
    logLevel: 'silent',
    define: { BUILT: '7' },
    resolve: { alias: { '@': join(root, 'src') } },
    plugins: [gqlbox({ serviceWorker: 'src/sw.ts', schema: ['schema.graphql', '*.graphqls'], ...options })],
    ...config,
  };
}

function runWorker(script) {
  let seen;
  runInNewContext(script, { report: (value) => (seen = value) });
  return { ...seen, maxAge: createRules({ schema: seen.schema }).type('Book').maxAge };
}

async function serve(config) {
  const server = await createServer({ ...config, server: { host: '127.0.0.1', port: 0 } });
  onTestFinished(() => server.close());
  await server.listen();
  const get = (path) => fetch(new URL(path, server.resolvedUrls.local[0]));
  return { get, text: async (path) => (await get(path)).text() };
}

test("a build has one classic worker, made with the app's aliases, variables and schema", async () => {
  const config = configure({ build: { sourcemap: true } });
  await build(config);
  const seen = runWorker(readFileSync(join(config.root, 'dist/sw.js'), 'utf8'));
  expect(seen).toMatchObject({ word: 'one', api: '/api', built: 7, maxAge: 1 });
  expect(existsSync(join(config.root, 'dist/sw.js.map'))).toBe(true);
});

test('`infer` reaches the cache through the schema, and an undefined type fails no build', async () => {
  const files = { 'extra.graphqls': `${extra(1)} @key(fields: "isbn") { cover: Upload }` };
  const config = configure({ files, options: { infer: false } });
  await build(config);
  const { schema } = runWorker(readFileSync(join(config.root, 'dist/sw.js'), 'utf8'));
  expect(createRules({ schema }).type('Book').keyPaths).toBeUndefined();
  expect(createRules({ schema, infer: true }).type('Book').keyPaths).toEqual([['isbn']]);
});

test('self.__WB_MANIFEST lists the built and public files, and nothing in dev', async () => {
  const config = configure({
    files: {
      'src/sw.ts': 'report(self.__WB_MANIFEST);',
      'src/main.ts': "import './main.css'; import('./lazy').then(console.log);",
      'src/main.css': 'a { color: red }',
      'public/icons/a #1.svg': '<svg/>',
      'public/_headers': '',
      'public/.hidden': '',
      'public/film.mp4': 'x'.repeat(2 * 1024 * 1024 + 1),
    },
    build: { sourcemap: true, manifest: true },
  });
  const manifestOf = (script) =>
    runInNewContext(`let seen; const report = (v) => { seen = v }; ${script}\n; seen`);
  async function revisions() {
    await build(config);
    const manifest = manifestOf(readFileSync(join(config.root, 'dist/sw.js'), 'utf8'));
    return Object.fromEntries(manifest.map(({ url, revision }) => [url, revision]));
  }

  const first = await revisions();
  expect(
    Object.keys(first)
      .map((url) => url.replace(/-[\w-]{8}\./, '.'))
      .sort(),
  ).toEqual(['assets/index.css', 'assets/index.js', 'assets/lazy.js', 'icons/a%20%231.svg', 'index.html']);
  for (const url of Object.keys(first))
    expect(existsSync(join(config.root, 'dist', decodeURIComponent(url)))).toBe(true);

  writeFileSync(join(config.root, 'public/icons/a #1.svg'), '<svg></svg>');
  const second = await revisions();
  expect(Object.keys(first).filter((url) => first[url] !== second[url])).toEqual(['icons/a%20%231.svg']);

  expect(manifestOf(await (await serve(config)).text('/sw.js'))).toHaveLength(0);
});

const WRITTEN = { serviceWorker: undefined, endpoints: ['/graphql', /\/api$/], user: '{ me { id } }' };

test.each([
  ['/app/', '/app/gqlbox-register.js'],
  ['./', './gqlbox-register.js'],
])('with `endpoints` and the base %s, it writes a worker and registers it', async (base, src) => {
  const config = configure({ options: WRITTEN, base });
  await build(config);
  const built = (name) => readFileSync(join(config.root, 'dist', name), 'utf8');
  expect(built('index.html')).toContain(`<script src="${src}" defer>`);
  for (const part of ['/\\/api$/', '{ me { id } }', 'gqlbox-register.js'])
    expect(built('sw.js')).toContain(part);
});

test('in dev too, it serves both scripts', async () => {
  const { text } = await serve(configure({ options: WRITTEN }));
  expect(await text('/')).toContain('/gqlbox-register.js');
  expect(await text('/gqlbox-register.js')).toContain('workers.register');
  expect(await text('/sw.js')).toContain('{ me { id } }');
});

test.each([
  [{ 'public/sw.js': '// mine' }, '// mine'],
  [{ 'src/main.ts': "navigator.serviceWorker?.register('/mine.js');" }, undefined],
])('an app with a worker of its own keeps it: %j', async (files, worker) => {
  const config = configure({ options: WRITTEN, files });
  await build(config);
  const file = join(config.root, 'dist/sw.js');
  expect(existsSync(file) ? readFileSync(file, 'utf8') : undefined).toBe(worker);
  expect(readFileSync(join(config.root, 'dist/index.html'), 'utf8')).not.toContain('gqlbox-register');
});

test('a server build has no worker', async () => {
  const config = configure({ build: { ssr: 'src/main.ts' } });
  await build(config);
  expect(existsSync(join(config.root, 'dist/sw.js'))).toBe(false);
});

test('a fault in the schema fails the build, at its line', async () => {
  await expect(build(configure({ files: { 'extra.graphqls': `\n${extra(-1)}` } }))).rejects.toThrow(
    'extra.graphqls:2:18: error',
  );
});

test('in dev, the worker and the schema follow their files, through a fault and back', async () => {
  const config = configure();
  const { get, text } = await serve(config);
  const response = await get('/sw.js?v=1');
  expect(response.headers.get('content-type')).toContain('text/javascript');
  expect(runWorker(await response.text())).toMatchObject({
    word: 'one',
    api: '/api',
    built: 7,
    maxAge: 1,
    env: 'development',
  });
  await text('/src/main.ts');
  const pageSchema = () => text('/@id/__x00__virtual:gqlbox/schema');
  expect(await pageSchema()).toContain('maxAge\\":1');

  // The file is written again at each poll, since the watcher may not have been ready for the first.
  const after = (file, content, read) =>
    expect.poll(
      () => {
        writeFileSync(join(config.root, file), content);
        return read();
      },
      { interval: 200 },
    );
  const worker = async () => runWorker(await text('/sw.js'));
  await after('src/word.ts', "export const word = 'two';", worker).toMatchObject({ word: 'two' });
  await after('extra.graphqls', extra(-1), () => text('/sw.js')).toContain('extra.graphqls:1:18: error');
  expect((await get('/sw.js')).status).toBe(500);
  await after('extra.graphqls', extra(2), worker).toMatchObject({ maxAge: 2 });
  await after('extra.graphqls', extra(3), pageSchema).toContain('maxAge\\":3');
});

test('the worker takes a name and plugins of its own, below the base', async () => {
  const plugins = () => [{ name: 'shout', transform: (code) => code.replace(/(['"])one\1/, '"ONE"') }];
  const { text } = await serve(
    configure({
      base: '/app/',
      options: { serviceWorker: { entry: 'src/sw.ts', fileName: 'worker.js', plugins } },
    }),
  );
  expect(runWorker(await text('/app/worker.js')).word).toBe('ONE');
});

test('bad options name their cause', async () => {
  expect(() => gqlbox({ serviceworker: 'a' } as any)).toThrow('Did you mean `serviceWorker`?');
  expect(() => gqlbox({})).toThrow('give `endpoints`');
  expect(() => gqlbox({ endpoints: '/graphql' } as any)).toThrow('`endpoints` must list');
  expect(() => gqlbox({ endpoints: ['/graphql'], user: true } as any)).toThrow('`user` must be');
  expect(() => gqlbox({ endpoints: ['/graphql'], serviceWorker: 'a' })).toThrow('installCache');
  await expect(build(configure({ options: { serviceWorker: 'gone.ts' } }))).rejects.toThrow(
    'gone.ts does not exist',
  );
  await expect(build(configure({ options: { schema: undefined } }))).rejects.toThrow(
    "needs the plugin's `schema` option",
  );
});

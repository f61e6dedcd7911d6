/** Builds dist/: a module per source file, and two self-contained scripts for sites with no bundler. */

import { readFileSync } from 'node:fs';
import { defineConfig, type UserConfig } from 'tsdown';
import { entries } from './scripts/entries.ts';

const shared = { tsconfig: 'tsconfig.build.json', target: 'es2023', report: false } satisfies UserConfig;

/** The command's libraries are built in. As dependencies, they would tie apps to their versions of graphql and Node. */
const VENDORED = ['graphql', 'js-tokens', '@exodus/bytes'];

/** A copied script travels alone, so it carries the licences of what is in it. */
function licences(folders: string[]): string {
  const texts = folders.map((folder) => {
    const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    return `${name} ${version}\n${readFileSync(`${folder}/LICENSE`, 'utf8').trim()}`;
  });
  return `/*!\n${texts.join('\n\n')}\n*/`;
}

function standalone(file: string, entry: string, format: 'iife' | 'esm', bundled: string[]): UserConfig {
  const postFooter = licences(['.', ...bundled.map((name) => `node_modules/${name}`)]);
  return {
    ...shared,
    entry,
    format,
    platform: 'browser',
    globalName: 'gqlbox',
    minify: true,
    dts: false,
    deps: { alwaysBundle: () => true, onlyBundle: bundled },
    define: { 'process.env.NODE_ENV': '"production"' },
    outputOptions: { entryFileNames: file, postFooter },
  };
}

export default defineConfig([
  {
    ...shared,
    entry: [...Object.values(entries), 'cli/main.ts'],
    root: '.',
    // Entries share their modules, so an app that uses several gets one core.
    unbundle: true,
    // Inlining leaves bare imports behind, which users' bundlers warn about.
    inputOptions: { optimization: { inlineConst: false } },
    platform: 'neutral',
    deps: { neverBundle: [/^node:/, /^cloudflare:/], onlyBundle: VENDORED },
    outputOptions: { entryFileNames: ({ name }) => `${name.replace(/^node_modules/, 'vendor')}.js` },
    dts: true,
    copy: [
      { from: 'cli/vite-env.d.ts', to: 'dist/cli' },
      ...VENDORED.map((name) => ({ from: `node_modules/${name}/LICENSE`, to: `dist/vendor/${name}` })),
    ],
  },
  standalone('gqlbox-sw.js', entries.sw, 'iife', ['idb', 'workbox-core']),
  standalone('gqlbox-client.js', entries.client, 'esm', []),
]);

/** `node --import` this to run the project's TypeScript as it is, with `gqlbox/...` meaning the source. */

import { existsSync, readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';
import { sourceAliases } from './entries.ts';

/** @param {string | undefined} url */
const isSource = (url = '') => url.startsWith('file:') && /\.tsx?$/.test(url);

registerHooks({
  resolve(specifier, context, next) {
    if (!isSource(context.parentURL)) return next(specifier, context);
    if (Object.hasOwn(sourceAliases, specifier)) {
      return next(pathToFileURL(String(sourceAliases[specifier])).href, context);
    }
    const sources = /^\..*\.js$/.test(specifier)
      ? ['ts', 'tsx'].map((ending) => new URL(specifier.slice(0, -2) + ending, context.parentURL))
      : [];
    return next(sources.find((url) => existsSync(url))?.href ?? specifier, context);
  },
  // Node's own type stripping refuses JSX and parameter properties.
  load(url, context, next) {
    if (!isSource(url)) return next(url, context);
    const { code } = transformSync(readFileSync(new URL(url), 'utf8'), {
      loader: url.endsWith('x') ? 'tsx' : 'ts',
      jsx: 'automatic',
      target: `node${process.versions.node}`,
      sourcefile: fileURLToPath(url),
      sourcemap: 'inline',
    });
    return { format: 'module', source: code, shortCircuit: true };
  },
});

/** Bundles inline page and worker code against the source, so browser tests need no build. */

import { type BuildOptions, build } from 'esbuild';
import { root, sourceAliases } from '../../scripts/entries.js';

/**
 * Turns TypeScript (or TSX) into one classic script. It may import `gqlbox/...`, any dependency,
 * or a file by its path from the repository's root (`./sw/index.js`).
 */
export async function bundle(source: string, options: BuildOptions = {}): Promise<string> {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: root, loader: 'tsx' },
    bundle: true,
    format: 'iife',
    target: 'es2023',
    jsx: 'automatic',
    alias: sourceAliases,
    logLevel: 'silent',
    ...options,
    define: { 'process.env.NODE_ENV': '"production"', ...options.define },
    write: false,
  });
  return outputFiles[0].text;
}

/**
 * The files of a small site: `/`, `/page.js` and, given a worker, `/sw.js`. The page's script has run by
 * the time a tab has loaded. It cannot await at the top level: put a promise on `window` instead.
 */
export async function bundleSite({ page = '', worker }: { page?: string; worker?: string }) {
  const files: Record<string, string> = {
    '/': `<!doctype html><meta charset="utf-8"><title>Test</title><link rel="icon" href="data:,">
      <div id="root"></div><script src="/page.js"></script>`,
    '/page.js': await bundle(page),
  };
  if (worker !== undefined) files['/sw.js'] = await bundle(worker);
  return files;
}

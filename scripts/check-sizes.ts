/** Holds the built package to its size budgets, bundled as an app would bundle it. */

import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { root } from './entries.js';

const BUDGETS = [
  // Ceilings, which keep a size from growing unnoticed.
  {
    name: 'page',
    bytes: 16_200,
    code: "export { createClient, registerServiceWorker } from 'gqlbox/client';",
  },
  { name: 'base worker', bytes: 74_800, code: "export { createServiceWorker } from 'gqlbox/sw/base';" },
  { name: 'full worker', bytes: 129_000, code: "export { installCache } from 'gqlbox/sw';" },
];

/** Bytes after minifying and gzip, dependencies included. `gqlbox/...` means dist/. */
export function bundledSize(code: string): number {
  const { outputFiles } = buildSync({
    stdin: { contents: code, resolveDir: root },
    tsconfigRaw: {},
    bundle: true,
    minify: true,
    format: 'esm',
    define: { 'process.env.NODE_ENV': '"production"' },
    write: false,
  });
  return gzipSync(outputFiles.map((file) => file.text).join(''), { level: 9 }).length;
}

export function checkSizes(): boolean {
  const sizes = BUDGETS.map((budget) => ({ ...budget, actual: bundledSize(budget.code) }));
  for (const { name, bytes, actual } of sizes) {
    const excess = actual > bytes ? `: ${actual - bytes} too many` : '';
    console.log(`${name}: ${actual} of ${bytes} bytes, min+gzip${excess}`);
  }
  return sizes.every(({ bytes, actual }) => actual <= bytes);
}

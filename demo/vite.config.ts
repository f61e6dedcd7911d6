/** Builds the app and its service worker. */

import { gqlbox } from 'gqlbox/vite';
import { defineConfig } from 'vite';
import { sourceAliases } from '../scripts/entries.js';

export default defineConfig({
  plugins: [gqlbox({ serviceWorker: 'app/sw.ts', schema: ['schema.graphql', 'cache.graphqls'] })],
  // The worker is a second bundle, which the bundler would report as a slow plugin.
  build: { rolldownOptions: { checks: { bundlerTimings: false } } },
  // An app that has gqlbox installed needs no alias.
  resolve: { alias: sourceAliases },
});

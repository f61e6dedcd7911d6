/** Builds the app. The plugin writes its service worker, registers it, and caches the app's files. */

import { gqlbox } from 'gqlbox/vite';
import { defineConfig } from 'vite';
import { sourceAliases } from '../scripts/entries.js';

export default defineConfig({
  plugins: [
    gqlbox({ endpoints: ['/graphql'], user: '{ me { id } }', schema: ['schema.graphql', 'cache.graphqls'] }),
  ],
  // The worker is a second bundle, which the bundler would report as a slow plugin.
  build: { rolldownOptions: { checks: { bundlerTimings: false } } },
  // An app that has gqlbox installed needs no alias.
  resolve: { alias: sourceAliases },
});

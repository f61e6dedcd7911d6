import { gqlbox } from 'gqlbox/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  plugins: [gqlbox({ serviceWorker: 'src/sw.ts' })],
  // A fixed name, for the worker to precache.
  build: { rolldownOptions: { output: { entryFileNames: 'main.js' } } },
});

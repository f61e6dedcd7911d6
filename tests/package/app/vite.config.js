import { defineConfig } from 'vite';

// Two builds, because a classic worker cannot share chunks with the page.
const page = { rolldownOptions: { output: { entryFileNames: 'main.js' } } };
const worker = {
  emptyOutDir: false,
  rolldownOptions: { input: 'src/sw.ts', output: { entryFileNames: 'sw.js', format: 'iife' } },
};

export default defineConfig(({ mode }) => ({ build: mode === 'worker' ? worker : page }));

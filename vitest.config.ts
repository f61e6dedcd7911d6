/** One project per kind of test. Projects that start real runtimes run a file at a time, after the rest. */

import { defineConfig } from 'vitest/config';
import { sourceAliases } from './scripts/entries.js';
import { OFFLINE_WRANGLER } from './scripts/tools.js';

const SECONDS = 1000;
const SEEDED = { setupFiles: ['tests/support/seed.ts'] };

function project(name: string, timeout: number, groupOrder = 0, setup = {}) {
  return {
    extends: true as const,
    test: {
      name,
      include: [`tests/${name}/**/*.test.{ts,tsx}`, `tests/*/*.${name}.test.ts`],
      testTimeout: timeout * SECONDS,
      hookTimeout: timeout * SECONDS,
      maxWorkers: groupOrder === 0 ? '100%' : 1,
      sequence: { groupOrder },
      ...setup,
    },
  };
}

export default defineConfig({
  resolve: { alias: sourceAliases },
  test: {
    expect: { poll: { timeout: 20 * SECONDS, interval: 25 } },
    env: OFFLINE_WRANGLER,
    globalSetup: ['scripts/seed.ts'],
    projects: [
      project('unit', 60, 0, SEEDED),
      project('integration', 60, 0, SEEDED),
      project('property', 180, 0, SEEDED),
      project('transparency', 60, 0, { globalSetup: ['tests/transparency/install.ts'] }),
      project('workerd', 120, 1),
      project('browser', 180, 1),
      project('package', 600, 2),
    ],
  },
});

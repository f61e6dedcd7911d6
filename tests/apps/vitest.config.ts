/** `npm run test:apps`: the apps that `npm test` has no time for. */

import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tests/apps/*.test.ts'],
    // Each file packs the package, which builds it in place.
    fileParallelism: false,
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 20_000, interval: 25 } },
  },
});

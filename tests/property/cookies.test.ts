import { expect, test } from 'vitest';
import { SEED } from '../support/seed.js';
import { playCookies } from './simulation/cookies.js';

const RUNS = Number(process.env.GQLBOX_COOKIE_RUNS ?? 60);

test("no user is shown another's data, or sends their entries, however the cookie changes", async () => {
  const counts = {};
  for (let run = 0; run < RUNS; run++) await playCookies(SEED * 100_000 + run, counts);
  // About half of what these histories give, so that a cache which only ever missed would fail.
  const floors = {
    'cached results': 0.6,
    'entries sent': 0.2,
    'changes in sight': 1,
    'changes out of sight': 0.3,
  };
  for (const [name, floor] of Object.entries(floors))
    expect(counts[name], name).toBeGreaterThan(floor * RUNS);
});

test('the same histories catch a worker that does not look at the cookie', async () => {
  async function playAll() {
    for (let run = 0; run < 50; run++) await playCookies(run, {}, { user: false });
  }
  await expect(playAll()).rejects.toThrow(/is shown, from the cache/);
});

import * as fc from 'fast-check';
import { beforeEach, expect, test, vi } from 'vitest';
import { SEED } from '../support/seed.js';
import { checkHistories } from './simulation/check.js';
import { histories } from './simulation/history.js';
import { simulate } from './simulation/simulate.js';
import * as subject from './simulation/subject.js';

/** About half of what these histories give, so that a cache which only ever missed would fail. */
const FLOORS = {
  'normalized hits': 400,
  'whole hits': 35,
  'stale hits': 140,
  fallbacks: 10,
  'shared answers': 2,
  'answers read back': 60,
  'watches compared': 70,
  'results peeked': 50,
  'optimistic reads': 8,
  'joined lists': 70,
  'store faults': 75,
  'evictions by size': 170,
  'restarts in mid-work': 5,
  'abandoned mutations': 4,
  'refused rewrites': 75,
  'refused texts': 90,
  'failures after running': 45,
  'mutations lost to a rewrite': 5,
};

// The client reports each optimistic update that a broken store refuses.
beforeEach(() => vi.spyOn(console, 'error').mockImplementation(() => {}).mockRestore);

test('every answer in 500 random histories keeps the promises', async () => {
  const counts: Record<string, number> = {};
  const story = await checkHistories(subject, { seed: SEED, count: 500 }, counts);
  if (story) expect.fail(story);
  for (const [name, floor] of Object.entries(FLOORS))
    expect(counts[name], name).toBeGreaterThanOrEqual(floor);
});

test('a history plays out the same way each time', async () => {
  for (const history of await fc.sample(histories, { numRuns: 30 }))
    expect(await simulate(subject, history)).toEqual(await simulate(subject, history));
});

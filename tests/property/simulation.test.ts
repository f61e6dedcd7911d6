import * as fc from 'fast-check';
import { beforeEach, expect, test, vi } from 'vitest';
import { checkHistories } from './simulation/check.js';
import { histories } from './simulation/history.js';
import { simulate } from './simulation/simulate.js';
import * as subject from './simulation/subject.js';

/** About half of what these histories give, so that a cache which only ever missed would fail. */
const FLOORS = {
  'normalized hits': 400,
  'whole hits': 20,
  'stale hits': 80,
  fallbacks: 5,
  'shared answers': 5,
  'answers read back': 50,
  'watches compared': 30,
  'optimistic reads': 3,
  'joined lists': 30,
  'store faults': 40,
  'evictions by size': 80,
  'restarts in mid-work': 3,
};

// The client reports each guess that a broken store refuses.
beforeEach(() => vi.spyOn(console, 'error').mockImplementation(() => {}).mockRestore);

test('every answer in 400 random histories keeps the promises', async () => {
  const counts: Record<string, number> = {};
  const story = await checkHistories(subject, { seed: 1, count: 400 }, counts);
  if (story) expect.fail(story);
  for (const [name, floor] of Object.entries(FLOORS))
    expect(counts[name], name).toBeGreaterThanOrEqual(floor);
});

test('a history plays out the same way each time', async () => {
  for (const history of await fc.sample(histories, { seed: 2, numRuns: 30 }))
    expect(await simulate(subject, history)).toEqual(await simulate(subject, history));
});

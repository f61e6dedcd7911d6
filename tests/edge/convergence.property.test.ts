import { expect, test } from 'vitest';
import { throughEdge } from '../property/convergence/edge.js';
import { playHistory } from '../property/convergence/history.js';
import { SEED } from '../support/seed.js';

const RUNS = Number(process.env.GQLBOX_CONVERGENCE_RUNS ?? 6);

test.each([
  ['its object', true],
  ['KV alone', false],
])(
  'through an edge with %s, every screen of the user who makes the changes ends up equal to the server',
  { timeout: 60_000 + RUNS * 10_000 },
  async (_, hasObject) => {
    const { between, counts } = throughEdge(hasObject);
    for (let run = 0; run < RUNS; run++) {
      const { wrong } = await playHistory(SEED * 100_000 + run, { between }, false);
      if (wrong[0]) expect.fail(`In history ${run}:\n${wrong[0]}`);
    }
    expect(counts.hits).toBeGreaterThan(0);
  },
);

test('the same histories catch an edge whose rules invalidate too little', async () => {
  const { between } = throughEdge(true, {
    invalidation: { mutations: { create: {}, toggle: {}, estimate: {}, finishAll: {} } },
  });
  const wrong = [];
  for (let seed = 0; seed < 10 && wrong.length === 0; seed++)
    wrong.push(...(await playHistory(seed, { between }, false)).wrong);
  expect(wrong).not.toEqual([]);
});

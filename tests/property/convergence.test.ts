import { expect, test } from 'vitest';
import { SEED } from '../support/seed.js';
import { burst, editInLongList } from './convergence/costs.js';
import { playHistory } from './convergence/history.js';

const RUNS = Number(process.env.GQLBOX_CONVERGENCE_RUNS ?? 30);
const JOINED = {
  policies: { Query: { fields: { feed: { pagination: 'connection' }, slice: { pagination: 'offset' } } } },
};
const SETTINGS = [
  ['no settings', {}],
  ['pagination policies', { cache: JOINED }],
];

test.each(SETTINGS)(
  'with %s, every screen ends up equal to the server',
  { timeout: 60_000 + RUNS * 3000 },
  async (_, setting) => {
    let screens = 0;
    for (let run = 0; run < RUNS; run++) {
      const outcome = await playHistory(SEED * 100_000 + run, setting);
      if (outcome.wrong[0]) expect.fail(`In history ${run}:\n${outcome.wrong[0]}`);
      screens += outcome.screens;
    }
    expect(screens).toBeGreaterThan(RUNS * 10);
  },
);

test('the same histories catch a cache that trusts itself', async () => {
  const { wrong } = await playHistory(1, { client: { fetchPolicy: 'cache-first' } });
  expect(wrong).not.toEqual([]);
});

test('a burst under ten tabs costs each query one request at its end', async () => {
  expect(await burst(0)).toMatchObject({ during: 0, atEnd: 30, wrong: 0 });
});

test.each(SETTINGS)(
  'with %s, an edit in a list of ten pages asks for the first and its own',
  async (_, setting) => {
    expect(await editInLongList(setting)).toEqual({ queries: 2, items: 30, title: 'Edited' });
  },
);

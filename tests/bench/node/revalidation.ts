/** Wrong screens and requests at the origin, counted on a simulated clock. */

import { burst, editInLongList } from '../../property/convergence/costs.js';
import { playHistory } from '../../property/convergence/history.js';
import type { Settings } from '../measure.js';
import { atMost, type Row, within } from '../report.js';

async function total(histories: number, client: object) {
  const sum = { wrong: 0, requests: 0 };
  for (let seed = 0; seed < histories; seed++) {
    const { wrong, requests } = await playHistory(seed, { client });
    sum.wrong += Number(wrong.length > 0);
    sum.requests += requests;
  }
  return sum;
}

export async function revalidation({ rounds = 200 }: Settings): Promise<Row[]> {
  const ours = await total(rounds, {});
  const trusting = await total(rounds, { fetchPolicy: 'cache-first' });
  const [quick, long] = [await burst(0), await burst(50)];
  const job = 'Revalidation, 40 mutations under 10 tabs of 30 queries';
  return [
    atMost(`Revalidation, histories of ${rounds} with a wrong screen`, ours.wrong, 0, '', {
      'cache-first': trusting.wrong,
    }),
    within(
      'Revalidation, requests in those histories',
      ours.requests,
      { 'cache-first': trusting.requests },
      1.6,
      { unit: '' },
    ),
    ...[quick, long].flatMap(({ seconds, during, atEnd }) => [
      atMost(`${job} in ${seconds.toFixed(1)} s: at the end`, atEnd, 30, 'queries'),
      atMost(`${job} in ${seconds.toFixed(1)} s: before it`, during, 30 * Math.ceil(seconds / 2), 'queries'),
    ]),
    atMost('Revalidation, an edit in a list of 10 pages', (await editInLongList()).queries, 2, 'queries'),
  ];
}

/** `npm run bench -- edge`: hit throughput and KV operations in workerd, beside a no-op worker and Yoga's cache. */

import assert from 'node:assert';
import { cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundleWorker, startWorkerd } from '../support/edge.js';

const ROUNDS = 7;
const REQUESTS = 200;
const CONCURRENCY = 8;
const NAMES = {
  'no-op': 'No-op worker',
  warm: 'gqlbox, warm isolate',
  fresh: 'gqlbox, fresh isolate each time',
  yoga: "Yoga's response cache",
};
/** Of all requests. A hit that must read its tags again is counted as one in a fresh isolate. */
const MIX = { warm: 0.8, fresh: 0.1, miss: 0.09, mutation: 0.01 };
/** Dollars per million, past what the paid plan includes. */
const PRICES = { reads: 0.5, writes: 5, lists: 5 };

const script = await bundleWorker(`export { default } from './tests/bench/edge-workers.js';`);
const { miniflare, url } = await startWorkerd(script);

async function send(contender: string, query = '') {
  const headers = {
    'content-type': 'application/json',
    'accept-encoding': 'identity',
    'x-contender': contender,
  };
  const response = await fetch(`${url}/graphql`, {
    method: 'POST',
    headers,
    body: JSON.stringify({ query }),
  });
  const text = await response.text();
  assert(response.ok, text);
  return text;
}

const takeCounts = async () => JSON.parse(await send('counts'));

async function operationsOf(contender: string, query: string) {
  await takeCounts();
  await send(contender, query);
  return takeCounts();
}

async function perSecond(contender: string, query: string, expected: string) {
  let left = REQUESTS;
  const start = performance.now();
  const client = async () => {
    while (left-- > 0)
      assert((await send(contender, query)) === expected, `${contender} gave another answer.`);
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, client));
  return REQUESTS / ((performance.now() - start) / 1000);
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
const shown = ({ reads, writes, lists }) => `${reads} / ${writes + lists}`;
const dollars = (counts) =>
  Object.entries(PRICES).reduce((sum, [kind, price]) => sum + counts[kind] * price, 0);
const print = (rows: unknown[][]) =>
  console.log(
    `${[rows[0], rows[0].map(() => '---'), ...rows.slice(1)].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`,
  );

const speeds: unknown[][] = [['Entities', 'Worker', 'Hits a second', 'Of the no-op']];
const costs: unknown[][] = [
  ['Entities', 'Worker', 'Warm hit', 'Fresh hit', 'Miss', 'Mutation', 'A million requests'],
];
try {
  for (const size of [10, 1000]) {
    const query = `{ books(first: ${size}) { __typename id title likes } }`;
    const expected = await send('no-op', query);
    const misses = { warm: await operationsOf('warm', query), yoga: await operationsOf('yoga', query) };
    const hits = {};
    for (const name of ['warm', 'fresh', 'yoga']) hits[name] = await operationsOf(name, query);

    const rates = new Map(Object.keys(NAMES).map((name) => [name, []]));
    // The first round warms up.
    for (let round = 0; round <= ROUNDS; round++)
      for (const [name, list] of rates) list.push(await perSecond(name, query, expected));
    assert((await takeCounts()).origin === 0, 'Some requests were not hits.');
    const floor = median(rates.get('no-op').slice(1));
    for (const [name, list] of rates) {
      const rate = median(list.slice(1));
      speeds.push([size, NAMES[name], Math.round(rate), `${Math.round((100 * rate) / floor)}%`]);
    }

    for (const name of ['warm', 'yoga']) {
      const mutation = await operationsOf(name, 'mutation { rename(id: 1, title: "Book 1") { id } }');
      const counts = {
        warm: hits[name],
        fresh: name === 'warm' ? hits.fresh : hits.yoga,
        miss: misses[name],
        mutation,
      };
      const cost = Object.entries(MIX).reduce((sum, [kind, share]) => sum + share * dollars(counts[kind]), 0);
      const label = name === 'warm' ? 'gqlbox' : NAMES[name];
      costs.push([size, label, ...Object.values(counts).map(shown), `$${cost.toFixed(2)}`]);
    }
    // Past the margin for clock skew, so that the next fill counts.
    await sleep(200);
  }
} finally {
  await miniflare.dispose();
}
print(speeds);
print(costs);
console.log(
  `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}.`,
);

/**
 * `npm run bench -- edge`: hits, mutations and their cost in workerd, beside a no-op worker and Yoga's cache.
 * `GQLBOX_BASELINE`, the path of another build's `worker-cf/index.js`, adds that build's warm hits.
 */

import assert from 'node:assert';
import { cpus, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { root, sourceAliases } from '../../scripts/entries.js';
import { bundle } from '../support/bundle.js';
import { OBJECT_BINDING, startWorkerd } from '../support/edge.js';

const BASELINE = process.env.GQLBOX_BASELINE;
/** Many short rounds, so that a change in the load on the machine falls on all contenders alike. */
const ROUNDS = 63;
const REQUESTS = 64;
/** A fresh isolate is slower, and its figure need not be as exact. */
const FRESH_REQUESTS = 16;
const BURST = { perSecond: 50, seconds: 4 };
const CONCURRENCY = 8;
const NAMES = {
  'no-op': 'No-op worker',
  ...(BASELINE && { baseline: 'The baseline build', 'baseline object': 'The baseline, with the object' }),
  kv: 'KV alone',
  object: 'With the object',
  'kv fresh': 'KV alone, fresh isolate',
  'object fresh': 'With the object, fresh isolate',
  yoga: "Yoga's response cache",
};
/** Of all requests. A hit that must read its tags again is counted as one in a fresh isolate. */
const MIX = { warm: 0.8, fresh: 0.1, miss: 0.09, mutation: 0.01 };
/** Dollars per million, past what the paid plan includes. */
const PRICES = { reads: 0.5, writes: 5, lists: 5, calls: 0.15, rows: 1, requests: 0.3, cpuMs: 0.02 };

const script = await bundle(`export { default, Invalidations } from './tests/bench/edge-workers.js';`, {
  format: 'esm',
  conditions: ['workerd', 'worker'],
  alias: { ...sourceAliases, baseline: BASELINE ?? `${root}worker-cf/index.ts` },
});
const { miniflare, url } = await startWorkerd(script, { durableObjects: OBJECT_BINDING });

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
  const requests = contender.endsWith('fresh') ? FRESH_REQUESTS : REQUESTS;
  let left = requests;
  const start = performance.now();
  const client = async () => {
    while (left-- > 0)
      assert((await send(contender, query)) === expected, `${contender} gave another answer.`);
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, client));
  return requests / ((performance.now() - start) / 1000);
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
const shown = ({ reads, writes, lists }) => `${reads} / ${writes + lists}`;
const dollars = (counts) =>
  Object.entries(PRICES).reduce((sum, [kind, price]) => sum + counts[kind] * price, 0);
const print = (rows: unknown[][]) =>
  console.log(
    `${[rows[0], rows[0].map(() => '---'), ...rows.slice(1)].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`,
  );

/** Mutations of one type go to one isolate. Another, which had cached each entity, is asked for them afterwards. */
async function burst(name: 'kv' | 'object') {
  const ids = Array.from({ length: BURST.perSecond * BURST.seconds }, (_, index) => index + 1);
  const read = (id: number) => send(`${name} reader`, `{ book(id: ${id}) { id title } }`);
  for (const id of ids) await read(id);
  await takeCounts();
  const waits = await Promise.all(
    ids.map(async (id) => {
      await sleep((id * 1000) / BURST.perSecond);
      const sentAt = performance.now();
      await send(`${name} writer`, `mutation { rename(id: ${id}, title: "${name}") { id } }`);
      return Math.round(performance.now() - sentAt);
    }),
  );
  const [{ callTimes, retries, faults }] = await Promise.all([takeCounts(), sleep(1000)]);
  let lost = 0;
  for (const id of ids) lost += Number(JSON.parse(await read(id)).data.book.title !== name);
  const inSecondFrom = (from: number) =>
    callTimes.filter((time) => time >= from && time <= from + 1000).length;
  const ofObject = name === 'object' ? [Math.max(...callTimes.map(inSecondFrom)), retries] : ['', ''];
  return [NAMES[name], median(waits), Math.max(...waits), ...ofObject, faults, lost];
}

const speeds: unknown[][] = [
  ['Entities', 'Worker', 'Hits a second', 'Of the no-op', ...(BASELINE ? ['Of the baseline'] : [])],
];
const costs: unknown[][] = [
  ['Entities', 'Worker', 'Warm hit', 'Fresh hit', 'Miss', 'Mutation', 'A million requests'],
];
const bursts: unknown[][] = [
  [
    `${BURST.perSecond} mutations a second`,
    'Median ms',
    'Longest ms',
    'Most calls in a second',
    'Failed calls',
    'Faults',
    'Lost',
  ],
];
try {
  for (const size of [10, 1000]) {
    const query = `{ books(first: ${size}) { __typename id title likes } }`;
    const expected = await send('no-op', query);
    const misses = {};
    for (const name of ['baseline', 'baseline object', 'kv', 'object', 'yoga'])
      misses[name] = await operationsOf(name, query);
    const hits = {};
    for (const name of Object.keys(NAMES)) hits[name] = await operationsOf(name, query);

    const names = Object.keys(NAMES);
    const rates = new Map(names.map((name) => [name, []]));
    // The first round warms up, and each starts with another contender.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const index of names.keys()) {
        const name = names[(index + round) % names.length];
        // As under steady traffic, the lease is running when the clock starts.
        await send(name, query);
        const rate = await perSecond(name, query, expected);
        if (round > 0) rates.get(name).push(rate);
      }
    }
    assert((await takeCounts()).origin === 0, 'Some requests were not hits.');
    for (const [name, list] of rates) {
      const shareOf = (other: string) =>
        `${Math.round(100 * median(list.map((rate, round) => rate / rates.get(other)[round])))}%`;
      speeds.push([
        size,
        NAMES[name],
        Math.round(median(list)),
        shareOf('no-op'),
        ...(BASELINE ? [shareOf(name.includes('object') ? 'baseline object' : 'baseline')] : []),
      ]);
    }

    for (const name of ['kv', 'object', 'yoga']) {
      const mutation = await operationsOf(name, 'mutation { rename(id: 1, title: "Book 1") { id } }');
      const counts = {
        warm: hits[name],
        fresh: hits[`${name} fresh`] ?? hits[name],
        miss: misses[name],
        mutation,
      };
      // At its dearest, when traffic is too thin for two requests to share a call.
      if (name === 'object') for (const one of Object.values(counts)) one.calls = Math.max(one.calls, 1);
      // All of a request's time in workerd counts as CPU, and a miss or a mutation as a hit in a fresh isolate.
      const msOf = (kind: string) =>
        1000 / median((kind !== 'warm' && rates.get(`${name} fresh`)) || rates.get(name));
      const billed = (kind: string) => ({ ...counts[kind], requests: 1, cpuMs: msOf(kind) });
      const cost = Object.entries(MIX).reduce((sum, [kind, share]) => sum + share * dollars(billed(kind)), 0);
      costs.push([size, NAMES[name], ...Object.values(counts).map(shown), `$${cost.toFixed(2)}`]);
    }
    for (const name of ['baseline', 'baseline object'])
      await send(name, 'mutation { rename(id: 1, title: "Book 1") { id } }');
    // Past the margin for clock skew, so that the next fill counts.
    await sleep(200);
  }
  bursts.push(await burst('kv'), await burst('object'));
} finally {
  await miniflare.dispose();
}
print(speeds);
print(costs);
print(bursts);
console.log(
  `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}.`,
);

/** gqlbox under pressure in Chromium: how long a short query waits, and what the disk and the heap hold. */

import { interleave, median, type Settings } from '../measure.js';
import { atMost, type Row, within } from '../report.js';
import { feedCall, followCall, rowsCall, userId } from '../world/documents.js';
import { truthOf } from '../world/origin.js';
import { type Site, withSites } from './site.js';

const MIB = 1024 * 1024;
const SHORT = feedCall(-1, 7);
/** Where the web platform starts to call a task long. */
const HELD_UP_MS = 50;
const CHURN_STEPS = 120;
const CHURNS = [
  { upkeep: 'a compaction', title: 'rewriting 10,000 entities', channels: 10, maxBytes: 64 * MIB },
  {
    upkeep: 'an eviction',
    title: 'adding entities past an 8 MiB limit',
    channels: CHURN_STEPS,
    maxBytes: 8 * MIB,
  },
];

interface Polled {
  readonly longest: number;
  readonly duration: number;
  readonly value?: number;
}

async function poll(site: Site, requests: number, method: string, ...args: unknown[]): Promise<Polled> {
  const polled = await site.expecting(requests, () => site.call(method, ...args, SHORT));
  await site.check(Array(polled.polls).fill(SHORT), (call) => truthOf(call));
  return polled;
}

function waitRow(during: string, samples: Polled[], atRest: Polled[], limit = HELD_UP_MS): Row {
  if (samples.length === 0) throw new Error(`The churn never caused ${during}.`);
  const longest = (polls: Polled[]) => median(polls.map((polled) => polled.longest));
  const beside = {
    'at rest': longest(atRest),
    'that work takes': median(samples.map(({ duration }) => duration)),
  };
  return atMost(`Longest wait of a short query during ${during}`, longest(samples), limit, 'ms', beside);
}

export const longWrite = ({ rounds = 7 }: Settings) =>
  withSites(async (open) => {
    const site = await open('gqlbox');
    await site.call('fill', [SHORT, feedCall(-2, 50)]);
    let channel = 0;
    const { write, rest } = await interleave(['write', 'rest'], rounds, 2, async (kind) => {
      if (kind === 'rest') return poll(site, 0, 'pollAtRest', 200);
      const calls = [feedCall(channel++, 10_000)];
      site.prepare(calls);
      const polled = await poll(site, 1, 'pollDuringWrite', calls[0]);
      await site.expecting(0, () => site.call('query', calls));
      await site.check(calls);
      return polled;
    });
    return [waitRow('a write of 10,000 entities', write, rest)];
  });

export async function hugeWrite({ rounds = 3, profile }: Settings): Promise<Row[]> {
  const call = rowsCall(0, 200_000);
  const { write } = await interleave(['write'], rounds, 0, () =>
    withSites(async (open) => {
      const site = await open('gqlbox');
      await site.call('fill', [SHORT, rowsCall(-1, 1000), rowsCall(-2, 1000)]);
      site.prepare([call]);
      const rest = await poll(site, 0, 'pollAtRest', 1000);
      const sample = () => poll(site, 1, 'pollDuringWrite', call);
      const polled = await (profile ? site.profileWorker('200,000 rows', sample) : sample());
      await site.expecting(0, () => site.call('fetch', [call]));
      await site.check([call]);
      return { polled, rest };
    }),
  );
  const [polls, rests] = [write.map(({ polled }) => polled), write.map(({ rest }) => rest)];
  return [waitRow('a write of 200,000 rows, 20 MB', polls, rests, 200)];
}

export const churn = () =>
  withSites(async (open) => {
    const rows = [];
    for (const { upkeep, title, channels, maxBytes } of CHURNS) {
      const site = await open('gqlbox', { store: { maxBytes } });
      await site.call('fill', [SHORT]);
      const [shrinks, rests, disk, counted] = [[], [], [], []];
      for (let step = 0; step < CHURN_STEPS; step++) {
        site.origin.revision++;
        await site.call('refetch', feedCall(step % channels, 1000));
        // A mutation is answered after its commit, which follows the query's. Only upkeep is then left.
        const barrier = [followCall(userId(-3, 0), step)];
        await site.call('mutate', barrier);
        await site.check(barrier);
        counted.push(await site.call('usage'));
        const polled = await poll(site, 0, 'pollDuringUpkeep');
        if (polled.value < 0.9 * counted.at(-1)) {
          shrinks.push(polled);
          rests.push(await poll(site, 0, 'pollAtRest', polled.duration));
        }
        disk.push(await site.call('diskUse'));
      }
      const last = [feedCall((CHURN_STEPS - 1) % channels, 1000)];
      await site.expecting(0, () => site.call('query', last));
      await site.check(last);

      // The browser compacts its own files in bursts, so single readings swing by a factor of three.
      const [, middle, final] = [0, 1, 2].map(
        (third) => median(disk.slice((third * CHURN_STEPS) / 3, ((third + 1) * CHURN_STEPS) / 3)) / 1e6,
      );
      const beside = {
        'middle third': middle,
        peak: Math.max(...disk) / 1e6,
        'peak by its own count': Math.max(...counted) / 1e6,
        written: (CHURN_STEPS * truthOf(last[0]).length) / 1e6,
      };
      rows.push(
        waitRow(upkeep, shrinks, rests),
        within(`Disk use in the last third of ${title}`, final, beside, 1.25, { unit: 'MB' }),
      );
    }
    return rows;
  });

export const workerHeap = () =>
  withSites(async (open) => {
    const memoryBytes = 8 * MIB;
    const site = await open('gqlbox', { store: { memoryBytes } });
    await site.call('fill', [SHORT]);
    const worker = await site.attachToWorker();
    async function heapBytes() {
      await site.call('settle');
      for (let pass = 0; pass < 3; pass++) await worker.send('HeapProfiler.collectGarbage');
      const { usedSize, backingStorageSize } = await worker.send('Runtime.getHeapUsage');
      return usedSize + backingStorageSize;
    }
    const before = await heapBytes();
    const calls = Array.from({ length: 30 }, (_, channel) => feedCall(channel, 1000));
    await site.call('fill', calls);
    const written = await heapBytes();
    await site.expecting(0, () => site.call('query', calls));
    await site.check(calls);
    const grown = Math.max(written, await heapBytes()) - before;
    const limit = { '`memoryBytes`': memoryBytes / 1000 };
    return [within('Heap of a worker with a full memory copy', grown / 1000, limit, 1.5, { unit: 'kB' })];
  });

/** Page loads in Chromium: with requests that go to the origin, over a slow network, and after a long session. */

import { setTimeout as sleep } from 'node:timers/promises';
import { interleave, median, medians, type Settings } from '../measure.js';
import { faster, within } from '../report.js';
import { FIRST_SCREEN, FIVE_REQUESTS, ME, rowsCall } from '../world/documents.js';
import { type Site, withSites } from './site.js';

/** Lets the browser finish with the last page before the next is timed. */
export const REST_MS = 150;
const LATENCY_MS = 150;
const QUERIES = 400;
/** The first and the last query are each the median of this many. */
const NEIGHBOURS = 21;

/** Milliseconds from the start of a navigation until the page has its data. `kind` is a visit of pages/app.ts. */
export async function visit(site: Site, kind: string, worker = 'stopped'): Promise<number> {
  if (worker === 'stopped') await site.stopWorkers();
  await sleep(REST_MS);
  await site.load(`?${kind}`);
  const { sinceNavigation } = await site.call('firstData');
  if (site.name === 'gqlbox') await site.call('settle');
  return sinceNavigation;
}

export const load = ({ rounds = 21, profile }: Settings) =>
  withSites(async (open) => {
    const sites = {
      gqlbox: await open('gqlbox', { page: 'plain', user: null }),
      'a worker that only forwards': await open('forwarding worker'),
      'one that first reads a value from IndexedDB': await open('one value', { worker: 'stored-worker' }),
    };
    for (const site of Object.values(sites)) {
      for (const _ of ['to learn the types', 'to send what it has learnt']) await visit(site, 'five', 'warm');
      site.prepare(FIVE_REQUESTS);
    }
    const rows = [];
    for (const worker of ['warm', 'stopped']) {
      async function sample(name: string) {
        const time = await sites[name].expecting(5, () => visit(sites[name], 'five', worker));
        await sites[name].check(FIVE_REQUESTS);
        return time;
      }
      const { gqlbox, ...others } = medians(await interleave(Object.keys(sites), rounds, 3, sample));
      rows.push(within(`Page load with five default requests, worker ${worker}`, gqlbox, others, 1.1));
      if (profile && worker === 'warm')
        await sites.gqlbox.profileWorker('Five requests', () => interleave(['gqlbox'], 15, 0, sample));
    }
    return rows;
  });

export const reload = ({ rounds = 7 }: Settings) =>
  withSites(async (open) => {
    const login = { latency: LATENCY_MS, user: '{ me { id } }' };
    const sites = {
      cookie: await open('gqlbox', login),
      open: await open('gqlbox', { latency: LATENCY_MS }),
      Apollo: await open('Apollo', login),
    };
    const rows = [];
    for (const [kind, order] of Object.entries({ 'in-turn': 'after `me`', together: 'beside `me`' })) {
      const samples = await interleave(Object.keys(sites), rounds, 2, async (name) => {
        const time = await visit(sites[name], kind);
        await sites[name].check([ME, FIRST_SCREEN]);
        return time;
      });
      const { cookie, open, Apollo } = medians(samples);
      const title = `Reload to a list ${order}, ${LATENCY_MS} ms of latency`;
      rows.push(
        faster(`${title}, cookie login`, cookie, { Apollo }, 2),
        faster(`${title}, \`user: false\``, open, { Apollo }, 3),
      );
    }
    return rows;
  });

export const longSession = ({ rounds = 3 }: Settings) =>
  withSites(async (open) => {
    const site = await open('gqlbox', { store: { maxBytes: 2 ** 30 } });
    const calls = Array.from({ length: QUERIES }, (_, list) => rowsCall(list, 1000));
    const threads = [];
    // The page is warmed up on other rows, or the first query would look slow.
    await site.call('fill', Array(NEIGHBOURS).fill(rowsCall(-1, 1000)));
    for (const call of calls) threads.push(await site.mainThreadTime(() => site.call('fill', [call])));
    await site.call('settle');

    const samples = await interleave(['all', 'none'], rounds, 0, async (asked) => {
      await site.load();
      await site.expecting(0, () => site.call('fill', asked === 'all' ? calls : []));
      await site.call('fill', [FIRST_SCREEN]);
      await site.call('settle');
      await sleep(REST_MS);
      await site.expecting(0, () => site.load('?returning'));
      const { sinceAsked } = await site.call('firstData');
      await site.check([FIRST_SCREEN]);
      return sinceAsked;
    });
    const { all, none } = medians(samples);
    const [first, last] = [threads.slice(0, NEIGHBOURS), threads.slice(-NEIGHBOURS)].map(median);
    return [
      within(
        `The ${QUERIES}th \`client.query\` of 1,000 rows: main thread`,
        last,
        { 'the first': first },
        1.1,
      ),
      within(`The next page's first hit after those ${QUERIES}`, all, { 'after none': none }, 1.5),
    ];
  });

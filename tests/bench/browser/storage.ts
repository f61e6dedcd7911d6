/** A large stored cache in Chromium: starting from it, changing one entity in it, and fetching it again. */

import { setTimeout as sleep } from 'node:timers/promises';
import { interleave, medians, type Settings } from '../measure.js';
import { count, faster, type Row, within } from '../report.js';
import { checkEqual } from '../world/check.js';
import { FIRST_SCREEN, feedCall, followCall, userId } from '../world/documents.js';
import { truthOf } from '../world/origin.js';
import { REST_MS, visit } from './loads.js';
import { type OpenSite, type Site, withSites } from './site.js';

const PEERS = ['Apollo', 'Graphcache'];
const PEER_RECORDS = 50_000;
/** Large enough that nothing is evicted. */
const store = { maxBytes: 2 ** 30 };
const CHURN_STEPS = 150;
const FIRST_SCREEN_AUTHORS = 10;

const range = (length: number) => Array.from({ length }, (_, index) => index);

/** The first screen is written first, so it lies as deep as any record. */
async function seeded(open: OpenSite, name: string, records: number): Promise<Site> {
  const site = await open(name, { store, persists: true });
  // A peer stores the same whatever the responses were, and Graphcache rewrites all of it after each.
  const size = name === 'gqlbox' ? 1000 : 10_000;
  const calls = range(Math.ceil(records / size)).map((channel) => feedCall(channel, size));
  for (const call of [FIRST_SCREEN, ...calls]) await site.call('fill', [call]);
  await site.call('settle');
  // What was written last, and so everything, can be read without the origin.
  await site.expecting(0, () => site.call('query', calls.slice(-1)));
  await site.check(calls.slice(-1));
  return site;
}

async function loadFirstScreen(site: Site, expected: string): Promise<number> {
  const time = await site.expecting(0, () => visit(site, 'returning'));
  await site.check([FIRST_SCREEN], () => expected);
  return time;
}

/** Rewrites responses with new values, and scatters the first screen's authors among them. */
async function churn(site: Site, records: number): Promise<void> {
  for (const step of range(CHURN_STEPS)) {
    site.origin.revision++;
    await site.call('refetch', feedCall((step * 7) % Math.ceil(records / 1000), 1000));
    const author = step / (CHURN_STEPS / FIRST_SCREEN_AUTHORS);
    const id = Number.isInteger(author) ? userId(-1, author) : userId(0, step);
    const calls = [followCall(id, 101)];
    await site.call('mutate', calls);
    await site.check(calls);
  }
  await site.call('settle');
}

function steps(title: string, records: number[], times: Record<string, number>): Row[] {
  return records.slice(1).map((size, index) => {
    const smaller = { [`${count(records[index])} records`]: times[records[index]] };
    const goal = 2 ** Math.log10(size / records[index]);
    return within(`${title}, ${count(size)} records`, times[size], smaller, goal);
  });
}

const loadTimes = async (sites: Record<string, Site>, rounds: number, expected: string) =>
  medians(await interleave(Object.keys(sites), rounds, 1, (name) => loadFirstScreen(sites[name], expected)));

export const stored = ({ rounds, only, brief }: Settings) =>
  withSites(async (open) => {
    const expected = truthOf(FIRST_SCREEN);
    const sites = {};
    for (const name of ['gqlbox', ...PEERS].filter((name) => only?.includes(name) ?? true))
      sites[name] = await seeded(open, name, PEER_RECORDS);
    const floor = await open('floor', { constant: expected });
    const oneValue = await open('one value', { constant: expected, worker: 'stored-worker' });
    const { gqlbox, ...peers } = await loadTimes(sites, rounds ?? (brief ? 5 : 7), expected);
    const close = await loadTimes({ gqlbox: sites.gqlbox, floor, oneValue }, rounds ?? 15, expected);
    const title = `Page load to first data, ${count(PEER_RECORDS)} records`;
    return [
      within(
        title,
        close.gqlbox,
        { 'a worker with constant bytes': close.floor, 'with one value from IndexedDB': close.oneValue },
        2,
      ),
      faster(title, gqlbox, peers, 2),
      await persist(sites, rounds ?? (brief ? 5 : 9)),
    ];
  });

export const startup = ({ rounds = 7, records }: Settings) =>
  withSites(async (open) => {
    const expected = truthOf(FIRST_SCREEN);
    const sites = {};
    for (const size of records) sites[size] = await seeded(open, 'gqlbox', size);
    const fresh = await loadTimes(sites, rounds, expected);
    for (const size of records) await churn(sites[size], size);
    const churned = await loadTimes(sites, rounds, expected.replaceAll('"followers":100', '"followers":101'));
    return [
      ...steps('Page load as the store grows', records, fresh),
      ...steps('The same after churn', records, churned),
    ];
  });

export const refetch = () =>
  withSites(async (open) => {
    const site = await open('gqlbox');
    const call = feedCall(0, 1000);
    await site.call('fill', [FIRST_SCREEN]);
    async function kilobytesWritten() {
      const before = await site.call('written');
      await site.call('refetch', call);
      return ((await site.call('written')) - before) / 1000;
    }
    const [first, again] = [await kilobytesWritten(), await kilobytesWritten()];
    await site.stopWorkers();
    await site.expecting(0, () => site.call('query', [call]));
    await site.check([call]);
    const title = 'Disk writes of a refetch that changes nothing, 1,000 entities';
    return [within(title, again, { 'the first write': first }, 0.1, { unit: 'kB' })];
  });

async function persist(sites: Record<string, Site>, rounds: number): Promise<Row> {
  const callFor = (round: number) => followCall(userId(-1, 0), 1000 + round);
  for (const site of Object.values(sites)) {
    await site.call('mutate', [callFor(-100)]);
    await site.check([callFor(-100)]);
  }
  const samples = await interleave(Object.keys(sites), rounds, 2, async (name, round) => {
    const calls = [callFor(round)];
    sites[name].prepare(calls);
    await sleep(REST_MS);
    const time = await sites[name].expecting(1, () => sites[name].call('mutate', calls));
    await sites[name].check(calls);
    return time;
  });

  const screen = JSON.parse(truthOf(FIRST_SCREEN));
  const authors = screen.data.feed.edges
    .map(({ node }) => node.author)
    .filter(({ id }) => id === userId(-1, 0));
  checkEqual('The changed author is on the first screen', authors.length > 0, true);
  for (const author of authors) Object.assign(author, callFor(rounds - 1).variables);
  for (const site of Object.values(sites)) await loadFirstScreen(site, JSON.stringify(screen));

  const { gqlbox, ...peers } = medians(samples);
  return faster(`Persisting one changed entity among ${count(PEER_RECORDS)}`, gqlbox, peers, 2);
}

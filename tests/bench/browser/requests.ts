/** One request at a time in Chromium: hits, misses, repeated reads, and a change under many watches. */

import { interleave, median, medians, type Settings, stylesFor } from '../measure.js';
import { atMost, count, faster, type Row, within } from '../report.js';
import { checkEqual } from '../world/check.js';
import { feedCall, userCall, userId } from '../world/documents.js';
import { truthOf } from '../world/origin.js';
import { openAll, withSites } from './site.js';

const HITS = [
  { title: '2 kB', size: 7 },
  { title: '100 kB', size: 280 },
];
const HITS_PER_SAMPLE = 20;
const WATCHES = 200;
const FORWARDER = 'forwarding worker';

export const hit = ({ rounds = 21, profile }: Settings) =>
  withSites(async (open) => {
    const gqlbox = await open('gqlbox');
    const rows = [];
    for (const [channel, { title, size }] of HITS.entries()) {
      const call = feedCall(channel, size);
      const calls = Array(HITS_PER_SAMPLE).fill(call);
      const constant = truthOf(call);
      const sites = {
        gqlbox,
        constant: await open('constant', { constant }),
        reading: await open('reading', { constant, reads: true }),
      };
      await gqlbox.call('fill', [call]);
      await gqlbox.call('settle');
      async function sample(name: string) {
        const [site, method] = name === 'client' ? [gqlbox, 'query'] : [sites[name], 'fetch'];
        const time = await site.expecting(0, () => site.call(method, calls));
        await site.check(calls);
        return time;
      }
      const times = medians(await interleave([...Object.keys(sites), 'client'], rounds, 5, sample));
      rows.push(
        within(`Warm hit, ${title}`, times.gqlbox, {
          'constant bytes': times.constant,
          'the same after reading the request': times.reading,
        }),
        within(`\`client.query\`, warm, ${title}`, times.client, { 'a raw `fetch` hit': times.gqlbox }),
      );
      if (profile)
        await gqlbox.profileWorker(`Warm hit, ${title}`, () => interleave(['gqlbox'], 15, 0, sample));
    }
    return rows;
  });

export const miss = ({ rounds = 15, profile, brief }: Settings) =>
  withSites(async (open) => {
    const sites = await openAll(open, ['gqlbox', FORWARDER, 'Apollo', 'Relay']);
    sites['buffering worker'] = await open('buffering worker', { buffers: true });
    sites['the same after reading the request'] = await open('reading worker', {
      buffers: true,
      reads: true,
    });
    const rows = [];
    let channel = 0;
    for (const style of stylesFor({ brief })) {
      const primers = [channel++, channel++].map((at) => feedCall(at, 50, style));
      for (const site of Object.values(sites)) await site.call('fill', primers);
      async function sample(name: string) {
        const [site, method] = name === 'watch' ? [sites.gqlbox, 'showOnce'] : [sites[name], 'query'];
        const calls = [feedCall(channel++, 1000, style)];
        site.prepare(calls);
        let wall: number;
        const thread = await site.mainThreadTime(async () => {
          wall = await site.expecting(1, () => site.call(method, calls));
        });
        await site.call('settle');
        await site.check(calls);
        return { wall, thread };
      }
      const samples = await interleave([...Object.keys(sites), 'watch'], rounds, 5, sample);
      const title = `1,000 entities, ${style === 'Keyed' ? 'keys selected' : 'no keys'}`;
      const { gqlbox: wall, watch, ...walls } = medians(samples, (sample) => sample.wall);
      const {
        gqlbox: thread,
        Apollo,
        Relay,
        [FORWARDER]: floor,
      } = medians(samples, (sample) => sample.thread);
      rows.push(
        within(`Miss, ${title}`, wall, walls),
        within(`A watch's first answer, ${title}`, watch, { '`client.query`': wall }),
        within(`Main thread for a miss, ${title}`, thread, { Relay, Apollo, 'bare `fetch`': floor }),
      );
      if (profile)
        await sites.gqlbox.profileWorker(`Miss, ${title}`, () => interleave(['gqlbox'], 15, 0, sample));
    }
    return rows;
  });

export const revalidate = ({ rounds = 15, profile }: Settings) =>
  withSites(async (open) => {
    const site = await open('gqlbox');
    const call = feedCall(0, 1000);
    await site.call('fill', [feedCall(-1, 50), feedCall(-2, 50)]);
    await site.call('open', call);
    async function sample(kind: string) {
      if (kind === 'changed') site.origin.revision++;
      site.prepare([call]);
      let renders: number;
      const thread = await site.mainThreadTime(async () => {
        renders = await site.expecting(1, () => site.call('revalidate'));
      });
      await site.call('settle');
      await site.call('takeView');
      await site.check([call]);
      return { thread, renders };
    }
    const samples = await interleave(['changed', 'unchanged'], rounds, 3, sample);
    if (profile) await site.profileWorker('Unchanged', () => interleave(['unchanged'], 15, 0, sample));
    const threads = medians(samples, ({ thread }) => thread);
    const most = (kind: string) => Math.max(...samples[kind].map(({ renders }) => renders));
    const title = 'Unchanged answer to a watch, 1,000 entities';
    return [
      within(`${title}: main thread`, threads.unchanged, { changed: threads.changed }, 0.1),
      atMost(`${title}: renders`, most('unchanged'), 0, '', { changed: most('changed') }),
    ];
  });

export const repeat = ({ rounds = 11 }: Settings) =>
  withSites(async (open) => {
    const sites = await openAll(open, ['gqlbox', 'Apollo', 'Graphcache', 'Relay']);
    const rows = [];
    for (const [channel, size] of [50, 1000].entries()) {
      const calls = Array(size > 50 ? 5 : HITS_PER_SAMPLE).fill(feedCall(channel, size));
      for (const site of Object.values(sites)) await site.call('fill', calls.slice(0, 1));
      await sites.gqlbox.call('settle');
      const samples = await interleave(Object.keys(sites), rounds, 2, async (name) => {
        const time = await sites[name].expecting(0, () => sites[name].call('query', calls));
        await sites[name].check(calls);
        return time;
      });
      const { gqlbox, ...peers } = medians(samples);
      rows.push(faster(`Repeated read in one page, ${count(size)} entities`, gqlbox, peers));
    }
    return rows;
  });

export const watches = ({ rounds = 21 }: Settings): Promise<Row[]> =>
  withSites(async (open) => {
    const watcher = await open('gqlbox');
    const writer = await watcher.openTab();
    const calls = Array.from({ length: WATCHES }, (_, index) => userCall(userId(0, index)));
    await watcher.call('watch', calls);
    await watcher.check(calls);
    await watcher.call('settle');
    let followers = 1000;
    const { gqlbox: samples } = await interleave(['gqlbox'], rounds, 3, () =>
      watcher.expecting(0, async () => {
        const id = userId(0, ++followers % WATCHES);
        const start = await writer.call('setFollowers', id, followers);
        const { reads, updates } = await watcher.call('takeUpdates', 50);
        const shown = updates.map(({ data }) => `${data.user.id} ${data.user.followers}`);
        checkEqual('Updates', shown.join(), `${id} ${followers}`);
        return { reads, delay: updates[0].at - start };
      }),
    );
    return [
      atMost(
        `Re-reads for one change under ${WATCHES} watches`,
        Math.max(...samples.map(({ reads }) => reads)),
        1,
        '',
      ),
      atMost('From that write to the other tab', median(samples.map(({ delay }) => delay)), 16, 'ms'),
    ];
  });

/** How far the screen lags behind a subscription of 100 events a second, in one tab and in ten. */

import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundleSite } from '../../support/bundle.js';
import { median, type Settings } from '../measure.js';
import { type Row, within } from '../report.js';
import { checkEqual } from '../world/check.js';
import { launch } from './chromium.js';

const EVENTS = 500;
const STEP_MS = 10;

/** Each tab listens, and shows the same record through a watch. Both note when each event, or a later one, came. */
const page = `
  import { createClient, registerServiceWorker } from 'gqlbox/client';
  import { createSubscriptions, overSse } from 'gqlbox/subscriptions';
  import { createClient as createSse } from 'graphql-sse';
  const [heardAt, shownAt] = [[], []];
  const note = (times, { count }) => { while (times.length < count) times.push(Date.now()); };
  window.app = {
    async start() {
      await registerServiceWorker('/sw.js', { timeout: 90_000 });
      const client = createClient({ url: '/graphql' });
      createSubscriptions(client, overSse(createSse))
        .subscribe('subscription { tick { __typename id count } }', {}, ({ data }) => data && note(heardAt, data.tick));
      await new Promise((shown) => client.watch('{ tick { __typename id count } }', {}, ({ data }) => data && shown(note(shownAt, data.tick))));
    },
    async times(count) {
      while (Math.min(heardAt.length, shownAt.length) < count) await new Promise((done) => setTimeout(done, 50));
      return { heardAt, shownAt };
    },
  };`;
const worker = `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`;

/** The median milliseconds from an event's departure, in the slowest tab. */
async function measure(files: Record<string, string>, tabCount: number) {
  const streams = new Set<ServerResponse>();
  const sentAt: number[] = [];
  const result = () =>
    JSON.stringify({ data: { tick: { __typename: 'Tick', id: '1', count: sentAt.length } } });
  const server = createServer(async (request, response) => {
    const type = (value: string) => response.setHeader('content-type', value);
    if (request.method !== 'POST')
      return type(request.url === '/' ? 'text/html' : 'text/javascript').end(files[request.url]);
    if (!(await text(request)).includes('subscription')) return type('application/json').end(result());
    streams.add(type('text/event-stream').on('close', () => streams.delete(response)));
    response.write(':\n\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const browser = await launch();
  try {
    const tabs = [];
    while (tabs.length < tabCount) {
      tabs.push(await browser.open(`http://subscriptions.localhost:${server.address().port}/`));
      await tabs.at(-1).call('start');
    }
    await sleep(2000);
    checkEqual('connections', streams.size, 1);
    for (const start = Date.now(); sentAt.length < EVENTS; ) {
      await sleep(Math.max(0, start + sentAt.length * STEP_MS - Date.now()));
      sentAt.push(Date.now());
      for (const stream of streams) stream.write(`event: next\ndata: ${result()}\n\n`);
    }
    const all = await Promise.all(tabs.map((tab) => tab.call('times', EVENTS)));
    const lag = (name: string) =>
      Math.max(...all.map((times) => median(sentAt.map((time, index) => times[name][index] - time))));
    return { listener: lag('heardAt'), watch: lag('shownAt') };
  } finally {
    await browser.close();
    server.close().closeAllConnections();
  }
}

export async function subscriptions({ rounds = 3 }: Settings): Promise<Row[]> {
  const files = await bundleSite({ page, worker });
  const [one, ten] = [[], []];
  for (let round = 0; round < rounds; round++) {
    one.push(await measure(files, 1));
    ten.push(await measure(files, 10));
  }
  return ['listener', 'watch'].map((name) => {
    const lag = (samples) => median(samples.map((sample) => sample[name]));
    return within(
      `A ${name}'s lag in ten tabs, at 100 events a second`,
      lag(ten),
      { 'one tab': lag(one) },
      2,
    );
  });
}

/** How long a full outbox takes to drain on loopback, and how that grows with its length. */

import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { bundleSite } from '../../support/bundle.js';
import { median, type Settings } from '../measure.js';
import { printProfile } from '../profile.js';
import { count, type Row, within } from '../report.js';
import { checkEqual } from '../world/check.js';
import { launch } from './chromium.js';

const USUAL = 1000;
const [SHORT, LONG] = [200, 2000];

/** Every other entry creates a note, and the next edits it by its temporary id. The app shows the queue. */
const page = `
  import { createClient, createOutbox, registerServiceWorker } from 'gqlbox/client';
  let outbox, isOnline = false;
  const note = (id, text) => ({ __typename: 'Note', id, text });
  const CREATE = 'mutation ($text: String!) { save(text: $text) { __typename id text } }';
  const EDIT = 'mutation ($id: ID!, $text: String!) { save(id: $id, text: $text) { __typename id text } }';
  window.app = {
    async fill(length) {
      await registerServiceWorker('/sw.js', { timeout: 90_000 });
      const client = createClient({ url: '/graphql', headers: { authorization: 'Bearer one' } });
      outbox = createOutbox(client, { monitor: { isOnline: () => isOnline, subscribe: () => () => {} } });
      await client.setScope('ana');
      for (let index = 0; index < length; index += 2) {
        const id = outbox.tempId();
        await outbox.mutate(CREATE, { variables: { text: 'a' }, optimistic: { save: note(id, 'a') } });
        await outbox.mutate(EDIT, { variables: { id, text: 'b' }, optimistic: { save: note(id, 'b') } });
      }
      outbox.watch((entries) => { root.textContent = entries.length; });
    },
    async drain() {
      isOnline = true;
      const start = performance.now();
      await outbox.flush();
      return [performance.now() - start, (await outbox.list()).length];
    },
    floor(length) {
      navigator.serviceWorker.controller.postMessage({ length, query: CREATE });
      return new Promise((resolve) => { navigator.serviceWorker.onmessage = ({ data }) => resolve(data); });
    },
  };`;
/** Beside the cache, the least that any durable queue does: a request, then a strict commit, for each entry. */
const worker = `
  import { installCache } from 'gqlbox/sw';
  import { openDB } from 'idb';
  installCache({ endpoints: ['/graphql'] });
  async function floor({ length, query }) {
    const db = await openDB('floor', 1, { upgrade: (db) => db.createObjectStore('answers') });
    const body = JSON.stringify({ query, variables: { text: 'a' } });
    const start = performance.now();
    for (let index = 0; index < length; index++) {
      const answer = await (await fetch('/plain', { method: 'POST', body })).text();
      const { store, done } = db.transaction('answers', 'readwrite', { durability: 'strict' });
      await Promise.all([store.put(answer, index), done]);
    }
    return performance.now() - start;
  }
  addEventListener('message', (event) => {
    if (!event.data.gqlbox) event.waitUntil(floor(event.data).then((ms) => event.source.postMessage(ms)));
  });`;

/** Milliseconds for the outbox, and for the floor. */
async function measure(files: Record<string, string>, length: number, profile: boolean) {
  const saved = new Map<string, string>();
  const server = createServer(async (request, response) => {
    if (request.method !== 'POST')
      return response
        .setHeader('content-type', request.url === '/' ? 'text/html' : 'text/javascript')
        .end(files[request.url]);
    const { variables } = JSON.parse(await text(request));
    response.setHeader('content-type', 'application/json');
    // The outbox first asks whether the server can be reached.
    if (!variables?.text) return response.end('{"data":{"__typename":"Query"}}');
    const { id = `n${saved.size}`, ...fields } = variables;
    saved.set(id, fields.text);
    response.end(JSON.stringify({ data: { save: { __typename: 'Note', id, ...fields } } }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const browser = await launch();
  try {
    const tab = await browser.open(`http://outbox.localhost:${server.address().port}/`);
    await tab.call('fill', length);
    const profiler = profile ? await tab.attachToWorker() : undefined;
    for (const step of ['enable', 'start']) await profiler?.send(`Profiler.${step}`);
    const [outbox, left] = await tab.call('drain');
    if (profiler)
      printProfile(`draining ${length}`, [(await profiler.send('Profiler.stop')).profile], files['/sw.js']);
    checkEqual('entries left', left, 0);
    checkEqual('notes created, then edited', [...saved.values()].join(''), 'b'.repeat(length / 2));
    return { outbox, floor: await tab.call('floor', length) };
  } finally {
    await browser.close();
    server.close().closeAllConnections();
  }
}

export async function drain({ rounds = 1, profile, brief }: Settings): Promise<Row[]> {
  const files = await bundleSite({ page, worker });
  async function time(length: number) {
    const samples = [];
    for (let round = 0; round < rounds; round++) samples.push(await measure(files, length, profile));
    return [median(samples.map(({ outbox }) => outbox)), median(samples.map(({ floor }) => floor))];
  }
  const [usual, floor] = await time(USUAL);
  const beside = { 'a fetch and a strict commit each': floor };
  const row = within(`Draining an outbox of ${count(USUAL)} entries`, usual, beside, 1.5);
  if (brief) return [row];
  const [[short], [long]] = [await time(SHORT), await time(LONG)];
  return [
    row,
    within(`An outbox of ${count(LONG)} drains`, long, { [`one of ${SHORT}`]: short }, LONG / SHORT),
  ];
}

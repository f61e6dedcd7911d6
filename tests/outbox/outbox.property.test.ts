/**
 * Random histories of two senders on one outbox, with crashes, failing commits and lost answers. The seed
 * fixes the steps; locks and broadcasts are real, so how they interleave may vary.
 */

import 'fake-indexeddb/auto';
import { setImmediate as tick } from 'node:timers/promises';
import * as fc from 'fast-check';
import { createYoga } from 'graphql-yoga';
import { expect, onTestFinished, test } from 'vitest';
import { inPageCache } from '../../client/in-page/index.js';
import { createClient, createOutbox } from '../../client/index.js';
import { memoryStore } from '../../core/index.js';
import { CREATE, createNotes, creating, EDIT, editing } from './outbox-notes.js';

const RUNS = Number(process.env.GQLBOX_OUTBOX_RUNS ?? 60);

const steps = fc.array(
  fc.record({
    kind: fc.constantFrom(
      ...['create', 'create', 'create', 'edit', 'edit', 'edit', 'flush', 'flush'],
      ...['refused create', 'cancel', 'crash', 'switch user'],
    ),
    tab: fc.nat(1),
    pick: fc.nat(9),
    /** How long the background work runs before the next step. */
    ticks: fc.nat(30),
  }),
  { minLength: 5, maxLength: 25, size: 'max' },
);
const histories = fc.record({
  steps,
  commits: fc.array(fc.constantFrom('ok', 'ok', 'ok', 'abort'), { maxLength: 40, size: 'max' }),
  network: fc.array(fc.constantFrom('ok', 'ok', 'ok', 'unreachable', 'answer lost', '503', '401'), {
    maxLength: 25,
    size: 'max',
  }),
});

const counts = {
  acknowledged: 0,
  unstored: 0,
  repeats: 0,
  'crashes in mid-send': 0,
  parked: 0,
  'aborted commits': 0,
};
let commitFails = () => false;

async function simulate({ steps, commits: givenCommits, network: givenNetwork }) {
  const [commits, network] = [[...givenCommits], [...givenNetwork]];
  const { schema } = createNotes();
  const yoga = createYoga({ schema, logging: false });
  const [name, store] = [crypto.randomUUID(), memoryStore()];
  /** By idempotency key, as an origin that honours them would keep it. */
  const executed = new Map<string, { text: string; id?: string; user: string; body: string }>();
  let [cookie, isDying, inFlight, mostInFlight] = ['ana', false, 0, 0];
  commitFails = () => isDying || commits.shift() === 'abort';

  async function fetch(request: Request) {
    request.signal.throwIfAborted();
    if (!(await request.clone().text()).includes('mutation')) return Response.json({ data: {} });
    const [user, fate] = [cookie, isDying ? 'unreachable' : network.shift()];
    if (fate === 'unreachable') throw new TypeError(fate);
    if (Number(fate)) return new Response('', { status: Number(fate) });
    mostInFlight = Math.max(mostInFlight, ++inFlight);
    const body = await request.text();
    const { variables, extensions } = JSON.parse(body);
    const key = extensions.idempotencyKey;
    if (executed.has(key)) counts.repeats++;
    else {
      const headers = { 'content-type': 'application/json', authorization: user };
      const response = await yoga.fetch(request.url, { method: 'POST', headers, body });
      executed.set(key, { ...variables, user, body: await response.text() });
    }
    for (let wait = 0; wait < 6; wait++) await tick();
    inFlight--;
    if (fate === 'answer lost' || isDying) throw new TypeError('answer lost');
    return new Response(executed.get(key).body, { headers: { 'content-type': 'application/json' } });
  }

  function open() {
    const cache = inPageCache({ store, fetch, outbox: { name } });
    const client = createClient({ url: 'https://notes.test/graphql', cache });
    const outbox = createOutbox(client, { idempotent: true });
    return { client, outbox, close: () => Promise.all([outbox.close(), cache.close()]) };
  }
  const tabs = [open(), open()];
  async function login(user: string) {
    for (const { client } of tabs) await client.logout();
    cookie = user;
    for (const { client } of tabs) await client.setScope(user);
  }

  /** What the app was told is stored, in order. */
  const acknowledged = [];
  try {
    await login('ana');
    for (const [index, { kind, tab, pick, ticks }] of steps.entries()) {
      const { outbox } = tabs[tab];
      const own = acknowledged.filter(({ user, isCancelled }) => user === cookie && !isCancelled);
      const creates = own.filter(({ target }) => !target);
      const target = kind === 'edit' ? creates[pick % creates.length] : undefined;
      if (kind === 'flush') outbox.flush().catch(() => {});
      else if (kind === 'switch user') await login(cookie === 'ana' ? 'bo' : 'ana');
      else if (kind === 'cancel') {
        const entry = own[pick % own.length];
        if (entry)
          entry.isCancelled = await outbox.cancel(entry.id).then(
            () => true,
            () => false,
          );
      } else if (kind === 'crash') {
        // From this instant nothing is committed, sent or answered.
        counts['crashes in mid-send'] += inFlight;
        isDying = true;
        await tabs[tab].close();
        isDying = false;
        tabs[tab] = open();
      } else {
        const [text, tempId] = [`${kind === 'refused create' ? 'bad' : 'text'} ${index}`, `tmp-${index}`];
        const queued = target
          ? outbox.mutate(EDIT, editing(target.tempId, text))
          : outbox.mutate(CREATE, creating(tempId, text));
        await queued.then(
          ({ id }) => acknowledged.push({ id, text, tempId, target, user: cookie }),
          (error) => {
            expect(error.code).toBe('outbox-storage');
            counts.unstored++;
          },
        );
      }
      for (let wait = 0; wait < ticks; wait++) await tick();
    }

    commits.length = network.length = 0;
    counts.acknowledged += acknowledged.length;
    for (const user of ['ana', 'bo']) {
      await login(user);
      await expect
        .poll(async () => {
          await Promise.all(tabs.map(({ outbox }) => outbox.flush()));
          return (await tabs[0].outbox.list()).filter(({ status }) => !/failed|parked/.test(status));
        })
        .toEqual([]);
      const left = await tabs[1].outbox.list();
      const arrivals = [...executed.values()].filter((each) => each.user === user);
      const arrivalOf = (entry) => arrivals.find(({ text }) => text === entry.text);
      const own = acknowledged.filter((each) => each.user === user);
      // Once each, in order, as this user, and nothing that the app was told had failed to be stored.
      expect(arrivals.map(({ text }) => text)).toEqual(own.filter(arrivalOf).map(({ text }) => text));

      for (const entry of own) {
        const { target, text } = entry;
        const kept = left.find(({ id }) => id === entry.id);
        if (entry.isCancelled) expect(kept).toBeUndefined();
        else if (text.startsWith('bad'))
          expect(kept).toMatchObject({ status: 'failed', variables: { text } });
        else if (target?.isCancelled || target?.text.startsWith('bad')) {
          expect(kept).toMatchObject({ status: 'parked', variables: { text } });
          expect(arrivalOf(entry)).toBeUndefined();
          counts.parked++;
        } else {
          expect([kept, arrivalOf(entry)?.text]).toEqual([undefined, text]);
          if (target) expect(arrivalOf(entry).id).toBe(JSON.parse(arrivalOf(target).body).data.create.id);
        }
      }
    }
    expect(mostInFlight).toBeLessThanOrEqual(1);
  } finally {
    await Promise.all(tabs.map(({ close }) => close()));
  }
}

test('no acknowledged entry is lost, reordered, sent as another user or under another key', {
  timeout: 180_000 + RUNS * 2000,
}, async () => {
  const { put } = IDBObjectStore.prototype;
  onTestFinished(() => {
    IDBObjectStore.prototype.put = put;
  });
  IDBObjectStore.prototype.put = function (value, key) {
    const request = put.call(this, value, key);
    if (key === 'revision' && commitFails()) {
      counts['aborted commits']++;
      request.addEventListener('success', () => this.transaction.abort());
    }
    return request;
  };
  await fc.assert(fc.asyncProperty(histories, simulate), { numRuns: RUNS, endOnFailure: true });
  for (const [what, count] of Object.entries(counts)) expect(count, what).toBeGreaterThan(0);
});

/** An entry that may have run is sent again only if the app has said that this is safe. */

import { expect, onTestFinished, test, vi } from 'vitest';
import { CREATE, creating, NOTES } from './outbox-notes.js';
import { createRig } from './outbox-rig.js';

const lost = (execute) => execute().then(() => Promise.reject(new TypeError('Failed to fetch')));
const page = (status: number) => () =>
  new Response('<p>', { status, headers: { 'content-type': 'text/html' } });

/** An online tab that shows the list. */
async function showing(outbox = {}) {
  const rig = createRig();
  const tab = await rig.offlineTab({ outbox });
  rig.down = false;
  const watch = tab.client.watch(NOTES, {}, () => {});
  onTestFinished(watch.stop);
  const screen = () => watch.current?.data?.notes.map(({ id, text }) => `${id} ${text}`);
  await expect.poll(() => [screen(), watch.isFetching]).toEqual([[], false]);
  return { rig, screen, ...tab };
}

test.each([
  ['a dead connection', () => Promise.reject(new TypeError('Failed to fetch'))],
  ["a gateway's 502", page(502)],
  ["a gateway's 504", page(504)],
  ['a captive portal', page(200)],
])('%s leaves the entry queued, even right after an answer', async (_, gateway) => {
  const { rig, outbox, statuses } = await showing();
  await outbox.result((await outbox.mutate(CREATE, creating('tmp-1', 'milk'))).id);
  rig.gateway = gateway;
  const { id } = await outbox.mutate(CREATE, creating('tmp-2', 'tea'));
  await outbox.flush();
  expect(await statuses()).toEqual(['queued']);
  rig.gateway = undefined;
  await outbox.result(id);
  expect(rig.ran).toEqual(['create milk', 'create tea']);
});

test.each([400, 500])('an origin that refuses the probe with a %i still gets the entry', async (status) => {
  const rig = createRig();
  const safelist = (request, next, { kind }) =>
    kind === 'query' ? Response.json({ errors: [{ message: 'Not listed' }] }, { status }) : next(request);
  const { client, outbox } = rig.open({ cache: { interceptors: [safelist] } });
  await client.setScope('ana');
  await outbox.result((await outbox.mutate(CREATE, creating('tmp-1', 'milk'))).id);
  expect(rig.ran).toEqual(['create milk']);
});

test('after a lost answer, watches show what happened', async () => {
  const { rig, outbox, screen } = await showing();
  rig.overrides.push(lost);
  await outbox.result((await outbox.mutate(CREATE, creating('tmp-1', 'milk'))).id);
  await expect.poll(screen).toEqual(['n1 milk']);
});

test.each([
  [{ idempotent: true }, {}, 2],
  [{ idempotencyHeader: 'Idempotency-Key' }, {}, 2],
  [{}, { idempotent: true }, 2],
  [{ idempotent: true }, { idempotent: false }, 1],
])('with %j on the outbox and %j on the entry, it is sent %i times', async (options, own, times) => {
  const { rig, outbox } = await showing(options);
  rig.overrides.push(lost);
  await outbox.result((await outbox.mutate(CREATE, { ...creating('tmp-1', 'milk'), ...own })).id);
  expect(rig.sent).toHaveLength(times);
});

test('a core that stops before it has stored the answer leaves the entry UNCONFIRMED', async () => {
  const { rig, outbox, close } = await showing();
  const held = rig.hold();
  const { id } = await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  await held.arrived;
  const { put } = IDBObjectStore.prototype;
  const spy = vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(function (...args) {
    if (this.name === 'rows') throw new DOMException('Stopped.', 'AbortError');
    return put.apply(this, args);
  });
  await close().finally(() => spy.mockRestore());
  expect((await rig.open().outbox.result(id)).exception.code).toBe('UNCONFIRMED');
  expect(rig.ran).toEqual(['create milk']);
});

test('retries against a 503 refetch nothing', async () => {
  const { rig, outbox, cache, client } = await showing();
  for (let round = 0; round < 20; round++) rig.overrides.push(page(503));
  rig.queries.length = 0;
  await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  for (let round = 0; round < 4; round++) await outbox.flush();
  await cache.idle();
  expect(rig.sent.length).toBeGreaterThanOrEqual(4);
  expect((await client.query(NOTES, { fetchPolicy: 'cache-only' })).stale).toBe(false);
  expect(rig.queries.filter((text) => text.includes('notes'))).toEqual([]);
});

test('cancelling an entry that may have run shows what the origin has', async () => {
  let isOnline = true;
  const monitor = { isOnline: () => isOnline, subscribe: () => () => {} };
  const { rig, outbox, screen } = await showing({ idempotent: true, monitor });
  let late: () => Promise<unknown>;
  rig.overrides.push((execute) => {
    [late, isOnline] = [execute, false];
    return page(504)();
  });
  rig.queries.length = 0;
  const { id } = await outbox.mutate(CREATE, creating('tmp-1', 'milk'));
  await expect.poll(() => rig.queries.some((text) => text.includes('notes'))).toBe(true);
  await expect.poll(async () => (await outbox.list())[0].status).toBe('queued');
  await late();
  await outbox.cancel(id);
  await expect.poll(screen).toEqual(['n1 milk']);
});

test('once a long queue without updates has drained, a watch shows all that it created', async () => {
  const { rig, outbox, screen } = await showing();
  rig.down = true;
  for (let index = 0; index < 30; index++) await outbox.mutate(CREATE, { variables: { text: `${index}` } });
  rig.down = false;
  await outbox.flush();
  await expect.poll(screen).toHaveLength(30);
});

test('without Web Locks, two tabs still send each entry once', async () => {
  vi.stubGlobal('navigator', {});
  onTestFinished(() => void vi.unstubAllGlobals());
  const rig = createRig();
  const tabs = [await rig.offlineTab(), rig.open()];
  const texts = ['a', 'b', 'c', 'd'];
  for (const text of texts) await tabs[0].outbox.mutate(CREATE, { variables: { text } });
  rig.down = false;
  const flush = () => Promise.all(tabs.map(({ outbox }) => outbox.flush())).then(tabs[0].statuses);
  await expect.poll(flush).toEqual([]);
  expect(rig.ran.toSorted()).toEqual(texts.map((text) => `create ${text}`));
});

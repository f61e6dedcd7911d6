/** What the outbox makes of each kind of answer. */

import { expect, onTestFinished, test, vi } from 'vitest';
import { CREATE, creating, EDIT, editing } from './outbox-notes.js';
import { createRig } from './outbox-rig.js';

const json =
  (body: unknown, status = 200) =>
  () =>
    Response.json(body, { status });
const html = (status: number) => () =>
  new Response('<h1>Log in</h1>', { status, headers: { 'content-type': 'text/html' } });
const coded = (code: string) => ({
  data: { create: null },
  errors: [{ message: code, path: ['create'], extensions: { code } }],
});

/** Two creates. The first is given `answer` until the test ends or empties `rig.overrides`. */
async function answered(answer, settings = {}) {
  const rig = createRig();
  const tab = await rig.offlineTab({ settings });
  const first = await tab.outbox.mutate(CREATE, creating('tmp-1', 'first'));
  await tab.outbox.mutate(CREATE, creating('tmp-2', 'second'));
  const override = (execute, request) => {
    rig.overrides.push(override);
    return rig.sent.at(-1).text.includes('first') ? answer(execute, request) : execute();
  };
  rig.overrides.push(override);
  rig.down = false;
  await tab.outbox.flush();
  return { rig, first, ...tab };
}

test.each([
  ['a network error', () => Promise.reject(new TypeError('Failed to fetch'))],
  ['a timeout', () => new Promise(() => {})],
  ['a 500', json({ errors: [{ message: 'Oops' }] }, 500)],
  ['a 503', html(503)],
  ['a 429', json({}, 429)],
  ["a captive portal's page", html(200)],
  ["a captive portal's page under a 403", html(403)],
  ['cut JSON', () => new Response('{"data":{"cre', { headers: { 'content-type': 'application/json' } })],
])('%s is retried, and holds back what follows', async (name, answer) => {
  const { rig, outbox, shown } = await answered(answer, name === 'a timeout' ? { timeout: 1500 } : {});
  expect([rig.ran, await shown()]).toEqual([[], ['tmp-1 first', 'tmp-2 second']]);
  rig.overrides.length = 0;
  await expect.poll(outbox.list).toEqual([]);
  expect(rig.ran).toEqual(['create first', 'create second']);
});

test('the backoff grows, and Retry-After lengthens it', async () => {
  const spy = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => spy.mockRestore());
  const delays = () => spy.mock.calls.filter(([work]) => `${work}`.includes('start(')).map(([, ms]) => ms);
  let headers = {};
  const { outbox } = await answered(() => new Response('', { status: 503, headers }));
  for (let round = 0; round < 6; round++) await outbox.flush();
  expect(delays()[0]).toBeLessThanOrEqual(1000);
  expect(delays().at(-1)).toBeGreaterThanOrEqual(15_000);
  expect(delays().at(-1)).toBeLessThanOrEqual(30_000);
  headers = { 'retry-after': '120' };
  await outbox.flush();
  expect(delays().at(-1)).toBe(120_000);
});

test.each([
  ['a 401', html(401), (tab) => tab.outbox.flush()],
  ['UNAUTHENTICATED in a 200', json(coded('UNAUTHENTICATED')), (tab) => tab.client.setScope('ana')],
])('%s pauses, through a restart, until the app says so', async (_, answer, goOn) => {
  const { rig, close } = await answered(answer);
  rig.overrides.length = 0;
  await close();
  const tab = rig.open();
  await tab.outbox.mutate(CREATE, creating('tmp-3', 'third'));
  expect(await tab.statuses()).toEqual(['paused', 'queued', 'queued']);
  expect([rig.ran, await tab.shown()]).toEqual([[], ['tmp-1 first', 'tmp-2 second', 'tmp-3 third']]);
  await goOn(tab);
  await expect.poll(() => rig.ran).toEqual(['create first', 'create second', 'create third']);
});

test.each([
  ['FORBIDDEN', json(coded('FORBIDDEN')), 200],
  ['Unknown field', json({ errors: [{ message: 'Unknown field' }] }, 400), 400],
  ['HTTP 413', html(413), 413],
])('the refusal %s fails the entry, which keeps its variables and error', async (message, answer, status) => {
  const { rig, first, close } = await answered(answer);
  await close();
  const { outbox, shown } = rig.open();
  expect(await outbox.list()).toMatchObject([
    { status: 'failed', variables: { text: 'first' }, error: { message, status } },
  ]);
  expect(await shown()).toEqual(['n1 second']);
  const { errors, exception } = await outbox.result(first.id);
  expect((errors?.[0] ?? exception).message).toBe(message);

  rig.overrides.length = 0;
  await outbox.retry(first.id);
  expect((await outbox.result(first.id)).data.create.id).toBe('n2');
});

test('data beside an error is done', async () => {
  const body = {
    data: { create: { id: 'n9', text: null } },
    errors: [{ message: 'No text', path: ['create', 'text'] }],
  };
  const { outbox, first } = await answered(json(body));
  expect(await outbox.result(first.id)).toMatchObject(body);
  expect(await outbox.list()).toEqual([]);
});

test('classify overrules the default, and the layers keep their order', async () => {
  const rig = createRig();
  const seen = [];
  const classify = ({ response, body, query, verdict }) => {
    if (body) seen.push([response.status, query, verdict]);
    return body?.data.edit?.text === 'busy' ? 'pause' : undefined;
  };
  const { outbox, shown, statuses } = await rig.offlineTab({ settings: { classify } });
  await outbox.mutate(CREATE, creating('tmp-1', 'first'));
  await outbox.mutate(EDIT, editing('tmp-1', 'busy'));
  await outbox.mutate(EDIT, editing('tmp-1', 'last'));
  rig.down = false;
  await outbox.flush();
  expect(seen).toEqual([
    [200, CREATE, 'done'],
    [200, EDIT, 'done'],
  ]);
  expect([await statuses(), await shown()]).toEqual([['paused', 'queued'], ['n1 last']]);
});

test('a faulty classify fails the entry, and says why', async () => {
  const classify = ({ response }) => (response?.status === 418 ? 'later' : undefined);
  const { outbox } = await answered(json({}, 418), { classify });
  expect(await outbox.list()).toMatchObject([
    { status: 'failed', error: { message: expect.stringMatching(/^classify: "later"/) } },
  ]);
});

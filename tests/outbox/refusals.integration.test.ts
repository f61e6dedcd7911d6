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
async function answered(answer, settings = {}, outbox = {}) {
  const rig = createRig();
  const tab = await rig.offlineTab({ settings, outbox });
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

const MAY_HAVE_RUN = [
  ['a network error', () => Promise.reject(new TypeError('Failed to fetch'))],
  ['a timeout', () => new Promise(() => {})],
  ['a 500', json({ errors: [{ message: 'Oops' }] }, 500)],
  ['a 504', html(504)],
  ['a 524', html(524)],
  ['a page under a 200', html(200)],
  ['cut JSON', () => new Response('{"data":{"cre', { headers: { 'content-type': 'application/json' } })],
];
const settingsFor = (name: string) => (name === 'a timeout' ? { timeout: 1500 } : {});

test.each(MAY_HAVE_RUN)('after %s the entry is UNCONFIRMED, and is not sent again', async (name, answer) => {
  const { rig, first, close } = await answered((execute) => execute().then(answer), settingsFor(name));
  await close();
  const { outbox } = rig.open();
  await outbox.flush();
  expect(await outbox.list()).toMatchObject([{ status: 'failed', error: { code: 'UNCONFIRMED' } }]);
  expect((await outbox.result(first.id)).exception.code).toBe('UNCONFIRMED');
  expect(rig.ran).toEqual(['create first', 'create second']);

  rig.overrides.length = 0;
  await outbox.retry(first.id);
  expect((await outbox.result(first.id)).data.create.id).toBe('n3');
});

test.each([
  ...MAY_HAVE_RUN.map((row) => [...row, true]),
  ['a 503', html(503), false],
  ['a 429', json({}, 429), false],
  ["a captive portal's page under a 403", html(403), false],
])('%s is retried, and holds back what follows (%#)', async (name, answer, idempotent) => {
  const { rig, outbox, shown } = await answered(answer, settingsFor(name), { idempotent });
  expect([rig.ran, await shown()]).toEqual([[], ['tmp-1 first', 'tmp-2 second']]);
  rig.overrides.length = 0;
  await expect.poll(outbox.list).toEqual([]);
  expect(rig.ran).toEqual(['create first', 'create second']);
});

test('the backoff grows, and Retry-After lengthens it', async () => {
  const spy = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => spy.mockRestore());
  const delays = () => spy.mock.calls.filter(([work]) => /start\(.now/.test(`${work}`)).map(([, ms]) => ms);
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

const unauthenticated = (...path: string[]) => ({
  message: 'No',
  path,
  extensions: { code: 'UNAUTHENTICATED' },
});

test.each([
  ['beside data', { create: { id: 'n1', text: null } }, []],
  ['whose null has spread to the root', { create: null }, ['failed']],
])('a nested UNAUTHENTICATED %s is no refusal: the mutation has run', async (_, data, left) => {
  const { rig, outbox, statuses } = await answered(
    json({ data, errors: [unauthenticated('create', 'text')] }),
  );
  await outbox.flush();
  expect([await statuses(), rig.sent.length]).toEqual([left, 2]);
});

test.each([
  ['a', 'paused'],
  ['b', 'failed'],
])('of two root fields, UNAUTHENTICATED on %s leaves the entry %s', async (field, status) => {
  const rig = createRig();
  const { outbox, statuses } = await rig.offlineTab();
  await outbox.mutate('mutation { a: create(text: "a") { id } b: create(text: "b") { id } }');
  rig.overrides.push(json({ data: null, errors: [unauthenticated(field)] }));
  rig.down = false;
  await outbox.flush();
  expect(await statuses()).toEqual([status]);
});

test.each(['__typename', ''])("a union's error fails the entry, and is its result (%s)", async (typename) => {
  const rig = createRig();
  rig.notes.push({ id: 'n1', text: 'milk', user: null }, { id: 'n2', text: 'tea', user: null });
  const { outbox, shown } = await rig.offlineTab();
  const rename = (text: string) =>
    outbox.mutate(
      `mutation ($text: String!) { rename(id: "n1", text: $text) {
        ${typename} ... on Note { id text } ... on Conflict { message } } }`,
      { variables: { text }, optimistic: { rename: { __typename: 'Note', id: 'n1', text } } },
    );
  const { id } = await rename('tea');
  await rename('cream');
  rig.down = false;
  await outbox.flush();
  const data = { rename: { message: 'That text is taken.' } };
  expect(await outbox.list()).toMatchObject([
    { id, status: 'failed', error: { code: 'UNEXPECTED_TYPE', message: 'That text is taken.', data } },
  ]);
  expect(await outbox.result(id)).toMatchObject({ data, exception: undefined });
  expect(await shown()).toEqual(['n1 cream', 'n2 tea']);
});

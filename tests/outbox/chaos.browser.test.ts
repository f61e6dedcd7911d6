/** A long queue with default settings, against a server that knows nothing of idempotency keys, while things break. */

import { setTimeout as sleep } from 'node:timers/promises';
import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';
import { CREATE, createNotes } from './outbox-notes.js';

const ENTRIES = 2000;
const FAULTS = 40;
/** One fault strikes in each stretch of this many runs. Each may keep an entry from running, and all must strike. */
const STRETCH = (ENTRIES - FAULTS) / FAULTS;

const files = await bundleSite({
  page: `
    import { createOutbox, createTokenClient, registerServiceWorker } from 'gqlbox/client';
    window.isOnline = false;
    window.ready = registerServiceWorker('/sw.js', { timeout: 90_000 }).then(() => {
      window.client = createTokenClient({ url: '/graphql', fetchToken: async () => (await fetch('/token')).text() });
      window.outbox = createOutbox(client, { monitor: { isOnline: () => isOnline, subscribe: () => () => {} } });
      return client.setScope('ana');
    });`,
  worker: `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'] });`,
});

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

test('no entry runs twice, and none is lost', { timeout: 900_000 }, async () => {
  const { schema, ran } = createNotes();
  const api = { token: 0, status: 0 };
  const briefly = (begin: () => void, end: () => void) => void sleep(300, begin()).then(end);
  /** Each strikes once a mutation has run, and gives what the page gets in the place of its answer. */
  const faults = {
    'the worker stops before the answer': (answer) => browser.stopWorkers().then(() => answer),
    'the worker stops a moment later': (answer) => void sleep(5).then(browser.stopWorkers) ?? answer,
    'the answer is lost': () => undefined,
    'a gateway answers 504': () => new Response('', { status: 504 }),
    'the server is closed': (answer) =>
      briefly(
        () => (api.status = 503),
        () => (api.status = 0),
      ) ?? answer,
    'the network goes': (answer) =>
      briefly(
        () => (origin.down = true),
        () => (origin.down = false),
      ) ?? answer,
    'the login expires': (answer) => {
      origin.files['/token'] = `${++api.token}`;
      return answer;
    },
  };
  const kinds = Object.values(faults);
  const offsets = await fc.sample(fc.nat(STRETCH - 1), { numRuns: FAULTS, unbiased: true });
  const plan = new Map(
    offsets.map((offset, index) => [index * STRETCH + offset + 1, kinds[index % kinds.length]]),
  );

  function onRequest({ request, endResponse }) {
    const isLoggedIn = request.headers.get('authorization') === `Bearer ${api.token}`;
    if (api.status || !isLoggedIn) endResponse(new Response('', { status: api.status || 401 }));
  }
  const origin = await startOrigin({ schema, plugins: [{ onRequest }], files: { ...files, '/token': '0' } });
  onTestFinished(origin.close);
  function strike(answer: Response) {
    origin.once(strike);
    const fault = plan.get(ran.length);
    plan.delete(ran.length);
    return fault ? fault(answer) : answer;
  }
  origin.once(strike);

  const tab = await browser.open(origin.url);
  const texts = Array.from({ length: ENTRIES }, (_, index) => `${index}`);
  await tab.evaluate(
    async ([create, texts]) => {
      await ready;
      for (const text of texts) await client.mutate(create, { variables: { text }, offline: true });
      window.isOnline = true;
      // A user who keeps pressing "send now" spares the test the backoffs.
      setInterval(() => outbox.flush().catch(() => {}), 500);
    },
    [CREATE, texts],
  );
  const list = () => tab.evaluate(() => outbox.list());
  const isOver = async () => plan.size === 0 && (await list()).every(({ status }) => status === 'failed');
  await expect.poll(isOver, { timeout: 800_000, interval: 1000 }).toBe(true);

  const left = await list();
  const hasRun = (text: string) => ran.includes(`create ${text}`);
  expect(ran).toEqual(texts.filter(hasRun).map((text) => `create ${text}`));
  expect(new Set(left.map(({ error }) => error.code))).toEqual(new Set(['UNCONFIRMED']));
  expect(left.length).toBeLessThanOrEqual(offsets.length);

  // The user sees which of them the server has, and settles each.
  for (const { id, variables } of left)
    await tab.evaluate(
      ([action, id]) => outbox[action](id),
      [hasRun(variables.text) ? 'cancel' : 'retry', id],
    );
  await expect.poll(list).toEqual([]);
  expect(ran.toSorted()).toEqual(texts.map((text) => `create ${text}`).toSorted());
});

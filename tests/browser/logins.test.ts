/** A real HttpOnly cookie changes in each way, and no frame shows the last user's letters. */

import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { engines, launchBrowser } from '../support/browser-engines.js';
import { startLetterbox } from './login-app.js';

const SEEN = {
  'a form and a redirect': ({ leaveBy }) =>
    leaveBy(() => {
      root.innerHTML = '<form method="post" action="/enter?user=max"></form>';
      setTimeout(() => root.firstChild.submit());
    }),
  'a redirect alone': ({ leaveBy }) =>
    leaveBy(() => void setTimeout(() => location.assign('/enter?user=max'))),
  async 'a login by fetch'({ tab }) {
    await tab.evaluate(async () => void (await fetch('/login?user=max', { method: 'POST' })));
    await tab.reload();
  },
};

const UNSEEN = {
  async 'a cookie that changed elsewhere'({ tab, outside }) {
    await outside.evaluate(async () => void (await fetch('/set?user=max')));
    await tab.reload();
  },
  async 'a cookie that expired'({ tab, outside }) {
    await outside.evaluate(async () => void (await fetch('/set?user=ida&seconds=1')));
    await expect.poll(() => outside.evaluate(async () => (await fetch('/who')).text())).toBe('nobody');
    await tab.reload();
  },
};

describe.each(engines)('in %s', (engine) => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser(engine);
  });
  afterAll(() => browser?.close());

  describe.each([
    ['with a me query', true],
    ['without one', false],
  ])('%s', (_, hasMe) => {
    test.each(Object.entries({ ...SEEN, ...UNSEEN }))(
      "%s shows nothing of the last user's",
      async (way, change) => {
        const app = await startLetterbox(browser, hasMe);
        await change(app);
        await app.settled(way.includes('expired') ? 'to anyone' : 'to max');
        expect(await app.texts()).not.toContain('to ida');
      },
    );

    test.each(Object.entries(SEEN))('nor does %s while the API cannot be reached', async (_, change) => {
      const app = await startLetterbox(browser, hasMe);
      app.cutApi();
      await change(app);
      await app.settled('error');
      expect(await app.texts()).not.toContain('to ida');
    });

    test('with no sign of a change, the last user has their data offline', async () => {
      const app = await startLetterbox(browser, hasMe);
      await app.tab.evaluate(() => void navigator.sendBeacon('/api/note', 'seen'));
      app.cutApi();
      await app.tab.reload();
      await app.settled('to ida');
    });
  });

  test('a reload shows stored data after one request, the user query', async () => {
    const { origin, api, tab, frames, settled } = await startLetterbox(browser, true);
    const { promise, resolve } = Promise.withResolvers<void>();
    api.gate = promise;
    origin.requests.length = 0;
    await tab.reload();
    await expect.poll(() => frames()).toMatchObject([{ text: 'to ida', source: 'cache' }]);
    expect(origin.requests.filter(({ body }) => body.query === '{ me { id } }')).toHaveLength(1);
    resolve();
    await settled('to ida');
  });

  test('a login by fetch reaches the screens that are open, in every tab', async () => {
    const { tab, openTab, settled } = await startLetterbox(browser, true);
    const other = await openTab();
    await settled('to ida', other);
    await other.evaluate(async () => void (await fetch('/login?user=max', { method: 'POST' })));
    await settled('to max', other);
    await settled('to max', tab);
  });

  test('a tab that closes during changeUser leaves the cache on in the others', async () => {
    const { tab, openTab } = await startLetterbox(browser, true);
    await tab.evaluate(() => client.setScope('ida'));
    const other = await openTab();
    await other.evaluate(
      () => new Promise((begun) => changeUser(client, () => new Promise(() => begun(null)))),
    );
    await other.close();
    const user = () =>
      tab.evaluate(() =>
        client[Symbol.for('gqlbox')].send('user', { url: `${origin}/graphql`, headers: [], ask: 'send' }),
      );
    await expect.poll(user).toMatchObject({ name: 'ida', standing: 'confirmed', maySend: true });
  });
});

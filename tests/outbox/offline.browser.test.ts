/** The cache and the outbox on a network that is cut, hangs, is slow or shows a portal, and with logins that change. */

import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { reload, startBehindProxy } from './offline-app.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  flush,
  loggedInTab,
  openTab,
  queue,
  screenOf,
  statusesOf,
} from './outbox-app.js';
import { CREATE, creating, EDIT, editing, NOTE, NOTES } from './outbox-notes.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

async function start(search = '') {
  const app = await startBehindProxy();
  return { ...app, tab: await loggedInTab(browser, app.proxy.url + search) };
}

const query = (tab, document: string, options = {}) =>
  tab.evaluate(([document, options]) => client.query(document, options), [document, options]);

describe('cached data', () => {
  test('answers behind a portal', async () => {
    const { proxy, tab } = await start();
    proxy.condition = 'portal';
    expect(await query(tab, NOTES, { fetchPolicy: 'network-first' })).toMatchObject({
      data: { notes: [] },
      source: 'cache',
    });
  });

  test('is shown as stale after a short wait, if it has expired and the origin hangs', async () => {
    const { proxy, tab } = await start();
    const released = Promise.withResolvers<void>();
    proxy.condition = released.promise;
    await reload(tab);
    await tab.evaluate((notes) => {
      window.watch = client.watch(notes, { maxAge: 0, showStaleAfter: 50 }, () => {});
    }, NOTES);
    const current = () => tab.evaluate(() => watch.current);
    await expect.poll(current).toMatchObject({ data: { notes: [] }, stale: true, isLast: false });
    released.resolve();
    await expect.poll(current).toMatchObject({ data: { notes: [] }, isLast: true });
  });

  test("keeps a list's confirmed changes after 1,000 updates to another", async () => {
    const { proxy, tab } = await start();
    const mutate = (text: string, updates: object[]) =>
      tab.evaluate(
        ([create, options]) => client.mutate(create, options),
        [CREATE, { variables: { text }, updates }],
      );
    const add = { add: 'create', to: { field: 'notes' } };
    await mutate('old', [add]);
    await query(tab, NOTES, { fetchPolicy: 'network-only' });
    await mutate('new', [add, { remove: { __typename: 'Note', id: 'n1' }, from: { field: 'notes' } }]);
    const others = Array.from({ length: 1000 }, (_, id) => ({
      add: { __typename: 'Tag', id },
      to: { field: 'tags' },
    }));
    for (let from = 0; from < 1000; from += 100) await mutate('other', others.slice(from, from + 100));
    proxy.condition = 'cut';
    await browser.stopWorkers();
    await reload(tab);
    await expect.poll(() => screenOf(tab)).toBe('n2 new');
  });

  test('a hung request does not capture its retries, and one of them answers it', async () => {
    const { proxy, tab } = await start();
    proxy.condition = 'hang';
    const before = proxy.requests.length;
    await tab.evaluate((notes) => {
      window.patient = client.query(notes, { fetchPolicy: 'cache-first', maxAge: 0 });
    }, NOTES);
    await expect.poll(() => proxy.requests.length).toBe(before + 1);
    proxy.condition = 'open';
    const answers = await tab.evaluate(async (notes) => {
      const call = () =>
        client.query(notes, { fetchPolicy: 'cache-first', maxAge: 0, signal: AbortSignal.timeout(2000) });
      await call();
      return [(await call()).data, (await patient).data];
    }, NOTES);
    expect(answers).toEqual([{ notes: [] }, { notes: [] }]);
  });

  test('is read after a reload that can get no token, and all works once online', async () => {
    const { proxy, tab, ran } = await start('?token');
    proxy.condition = 'cut';
    await reload(tab);
    await expect.poll(() => screenOf(tab)).toBe('empty');
    await createAndEdit(tab);
    proxy.condition = 'open';
    await expect.poll(() => ran).toEqual(CREATED_AND_EDITED);
    expect((await query(tab, NOTES, { fetchPolicy: 'network-only' })).data.notes).toHaveLength(1);
  });
});

describe('logins', () => {
  test("a login in another tab sends none of the last user's entries, though the worker stops", async () => {
    const { proxy, tab, notes, mutations } = await start();
    const other = await openTab(browser, proxy.url);
    proxy.condition = 'cut';
    for (const text of ['a', 'b', 'c']) await queue(tab, CREATE, creating(`tmp-${text}`, text));
    await other.evaluate(
      () =>
        new Promise((cookieChanged) => {
          window.loggingIn = changeUser(client, () => {
            // biome-ignore lint/suspicious/noDocumentCookie: it stands for a login's Set-Cookie
            document.cookie = 'user=bo';
            cookieChanged();
            return new Promise((resolve) => Object.assign(window, { finish: resolve }));
          });
        }),
    );
    await browser.stopWorkers();
    proxy.condition = 20;
    await flush(tab);
    await other.evaluate(() => Promise.all([finish('bo'), loggingIn]));
    await flush(other);
    expect([mutations(), await statusesOf(tab)]).toEqual([[], []]);

    await tab.evaluate(() => login('ana'));
    await expect.poll(() => notes.map(({ user }) => user)).toEqual(Array(3).fill('user=ana'));
    expect(mutations().map(({ body }) => body.extensions.queuedFor)).toEqual(Array(3).fill('ana'));
  });

  test('a paused entry goes on when the credentials change, even after the worker has stopped', async () => {
    const { origin, tab, mutations } = await start('?headers');
    const refuseMutation = (answer) => {
      if (mutations().length > 0) return new Response('', { status: 401 });
      origin.once(refuseMutation);
      return answer;
    };
    origin.once(refuseMutation);
    await queue(tab, EDIT, editing('n0', 'milk'));
    await expect.poll(() => statusesOf(tab)).toEqual(['paused']);
    await browser.stopWorkers();
    await tab.evaluate(() => Object.assign(window, { csrf: 'second' }) && null);
    await expect
      .poll(() => mutations().map(({ headers }) => headers.get('x-csrf-token')))
      .toEqual(['first', 'second']);
  });

  test('logout counts only the entries that will be sent', async () => {
    const { proxy, tab } = await start();
    await queue(tab, CREATE, creating('tmp-1', 'bad'));
    await expect.poll(() => statusesOf(tab)).toEqual(['failed']);
    proxy.condition = 'cut';
    await queue(tab, EDIT, editing('tmp-1', 'parked'));
    await queue(tab, CREATE, creating('tmp-2', 'milk'));
    expect(await tab.evaluate(() => client.logout())).toEqual({ unsent: 1 });
  });

  test('an open page names its user again after the database is deleted', async () => {
    const { proxy, tab } = await start();
    proxy.condition = 'cut';
    await createAndEdit(tab);
    await tab.evaluate(
      () => new Promise((done) => (indexedDB.deleteDatabase('gqlbox').onsuccess = () => done())),
    );
    await browser.stopWorkers();
    await tab.evaluate(async () => {
      window.awaited = outbox.result((await outbox.list())[1].id);
    });
    proxy.condition = 'open';
    expect((await tab.evaluate(() => awaited)).data.edit).toEqual({ id: 'n1', text: 'oat milk' });
  });
});

describe('the outbox', () => {
  test('takes an upload in a required variable, and reports a rejection that nobody catches', async () => {
    const { proxy, tab, ran } = await start();
    proxy.condition = 'cut';
    await queue(tab, CREATE, creating('tmp-1', 'site'));
    await tab.evaluate(() =>
      outbox.mutate('mutation ($id: ID!, $file: File!) { attach(id: $id, files: [$file]) { id text } }', {
        variables: { id: 'tmp-1', file: new File(['north'], 'a.txt') },
      }),
    );
    proxy.condition = 'open';
    await expect.poll(() => ran).toEqual(['create site', 'attach n1 a.txt=north']);
    const uncaught = tab.waitForEvent('pageerror');
    await tab.evaluate(() => void outbox.mutate('mutation {'));
    expect((await uncaught).message).toMatch(/Syntax/);
  });

  test.each(['cut', 'portal'])('after a reload, the end of a %s ends a long backoff', async (condition) => {
    const { proxy, tab, ran } = await start('?headers');
    proxy.condition = condition;
    await createAndEdit(tab);
    // By now the backoff is at least 15 seconds.
    for (let round = 0; round < 6; round++) await flush(tab);
    await reload(tab);
    await flush(tab);
    const probes = () => proxy.requests.filter((body) => body.includes('{__typename}')).length;
    const before = probes();
    await expect.poll(probes).toBeGreaterThan(before + 1);
    proxy.condition = 'open';
    await expect.poll(() => ran, { timeout: 8000 }).toEqual(CREATED_AND_EDITED);
  });

  test('a temporary id is answered from the optimistic data, and fetched once it is real', async () => {
    const { proxy, tab } = await start();
    const released = Promise.withResolvers<void>();
    proxy.condition = (body) => (body.includes('mutation') ? released.promise : 'open');
    await queue(tab, CREATE, creating('tmp-1', 'milk'));
    const options = { variables: { id: 'tmp-1' }, fetchPolicy: 'network-first' };
    await tab.evaluate(
      ([note, options]) => {
        window.shown = [];
        client.watch(note, options, ({ data }) => shown.push(data?.note?.id));
      },
      [NOTE, options],
    );
    expect(await query(tab, NOTE, options)).toMatchObject({
      data: { note: { text: 'milk' } },
      source: 'optimistic',
    });
    await expect.poll(() => tab.evaluate(() => shown)).toContain('tmp-1');
    const waiting = query(tab, NOTE, { ...options, fetchPolicy: 'network-only' });
    released.resolve();
    expect((await waiting).data.note.id).toBe('n1');
    await expect.poll(() => tab.evaluate(() => [...new Set(shown)])).toEqual(['tmp-1', 'n1']);
    expect(proxy.requests.join()).not.toContain('tmp-1');
  });

  test('what a refused entry touched is stale, also when no tab was open', async () => {
    const { proxy, tab, notes, holdMutation } = await start();
    await queue(tab, CREATE, creating('tmp-1', 'milk'));
    await expect.poll(() => screenOf(tab)).toBe('n1 milk');
    const held = holdMutation();
    await queue(tab, EDIT, editing('n1', 'bad'));
    await held.arrived;
    await tab.close();
    notes[0].text = 'changed elsewhere';
    held.release();
    const next = await openTab(browser, proxy.url);
    await expect.poll(() => screenOf(next)).toBe('n1 changed elsewhere');
  });

  test('draining 100 creates without updates refreshes their list a few times', async () => {
    const { proxy, tab } = await start();
    proxy.condition = 'cut';
    await tab.evaluate(async (create) => {
      for (let text = 0; text < 100; text++) await outbox.mutate(create, { variables: { text: `${text}` } });
    }, CREATE);
    const before = proxy.requests.length;
    proxy.condition = 'open';
    await flush(tab);
    await expect.poll(() => screenOf(tab)).toContain('n100 99');
    const refreshes = proxy.requests.slice(before).filter((body) => body.includes('notes')).length;
    expect(refreshes).toBeLessThan(15);
  });

  test('an edit that is queued after its create was cancelled is parked', async () => {
    const { proxy, tab, mutations } = await start();
    proxy.condition = 'cut';
    await queue(tab, CREATE, creating('tmp-0', 'first'));
    const { id } = await queue(tab, CREATE, creating('tmp-1', 'milk'));
    await tab.evaluate((id) => outbox.cancel(id), id);
    await queue(tab, EDIT, editing('tmp-1', 'oat milk'));
    proxy.condition = 'open';
    await expect.poll(() => statusesOf(tab)).toEqual(['parked']);
    expect(mutations()).toHaveLength(1);
  });

  test.each(['indexeddb', 'all'])(
    'results settle, and tell the truth, when %s is cleared under them',
    async (types) => {
      const { holdMutation, proxy, tab, ran } = await start();
      const held = holdMutation();
      await createAndEdit(tab);
      await tab.evaluate(async () => {
        window.awaited = Promise.all((await outbox.list()).map(({ id }) => outbox.result(id)));
      });
      await held.arrived;
      await browser.clearSiteData(proxy.url, types);
      held.release();
      const results = await tab.evaluate(async () =>
        (await awaited).map(({ data, exception }) => (data ? 'delivered' : exception.message)),
      );
      expect(ran[0]).toBe('create milk');
      for (const result of results)
        expect(result).toMatch(types === 'all' ? /delivered|may have been sent/ : /delivered/);
    },
  );
});

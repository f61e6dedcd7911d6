/** The outbox in a real service worker, on real IndexedDB. */

import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import {
  CREATED_AND_EDITED,
  createAndEdit,
  flush,
  loggedInTab,
  openTab,
  queue,
  screenOf,
  startNotes,
  statusesOf,
} from './outbox-app.js';
import { ATTACH, CREATE, creating, EDIT } from './outbox-notes.js';

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterEach(() => browser.setOffline(false));
afterAll(() => browser.close());

test('a record created and edited offline outlives SIGKILL, and arrives once, in order, with its real id', async () => {
  const { origin, ran, mutations } = await startNotes();
  const [first, second] = [await loggedInTab(browser, origin.url), await openTab(browser, origin.url)];
  origin.down = true;
  await browser.setOffline(true);
  await createAndEdit(first);
  await expect.poll(() => screenOf(second)).toBe('tmp-1 oat milk');

  await browser.crash();
  await browser.setOffline(true);
  const tab = await openTab(browser, origin.url);
  await expect.poll(() => screenOf(tab)).toBe('tmp-1 oat milk');
  expect(ran).toEqual([]);

  origin.down = false;
  await browser.setOffline(false);
  await expect.poll(() => statusesOf(tab), { timeout: 60_000 }).toEqual([]);
  expect(ran).toEqual(CREATED_AND_EDITED);
  expect(mutations().map(({ body }) => body.variables)).toEqual([
    { text: 'milk' },
    { id: 'n1', text: 'oat milk' },
  ]);
  await expect.poll(() => screenOf(tab)).toBe('n1 oat milk');
});

test('a worker stopped between send and answer sends again with the same key', async () => {
  const { origin, mutations, holdMutation } = await startNotes();
  const tab = await loggedInTab(browser, origin.url);
  const held = holdMutation();
  const { idempotencyKey: key } = await queue(tab, CREATE, creating('tmp-1', 'milk'));
  await held.arrived;
  await browser.stopWorkers();
  held.release();
  await expect.poll(() => statusesOf(tab), { timeout: 60_000 }).toEqual([]);
  const keys = mutations().map(({ headers, body }) => [
    headers.get('idempotency-key'),
    body.extensions.idempotencyKey,
  ]);
  expect(keys).toEqual([
    [key, key],
    [key, key],
  ]);
});

test('when a second user logs in, nothing of the first is sent or shown', async () => {
  const { origin, notes, ran, mutations } = await startNotes();
  const [tab, other] = [await loggedInTab(browser, origin.url), await openTab(browser, origin.url)];
  origin.down = true;
  await createAndEdit(tab);
  await expect.poll(() => screenOf(other)).toBe('tmp-1 oat milk');
  expect(await tab.evaluate(() => client.logout())).toEqual({ unsent: 2 });
  await tab.evaluate(() => login('bo'));
  origin.down = false;
  await browser.stopWorkers();
  await queue(tab, CREATE, creating('tmp-9', 'tea'));
  await flush(tab);
  const fresh = await openTab(browser, origin.url);
  await expect.poll(() => screenOf(fresh)).toBe('n1 tea');
  for (const each of [tab, other]) await expect.poll(() => screenOf(each)).toBe('n1 tea');
  expect([await statusesOf(other), mutations().length]).toEqual([[], 1]);

  await tab.evaluate(() => client.logout().then(() => login('ana')));
  await expect.poll(() => ran).toEqual(['create tea', 'create milk', 'edit n2 oat milk']);
  expect(notes.map(({ user }) => user)).toEqual(['user=bo', 'user=ana']);
});

test('1,000 queued entries drain in order', { timeout: 600_000 }, async () => {
  // Playwright's setOffline can hang in a browser where earlier tests have stopped workers.
  await browser.restart();
  const { origin, ran } = await startNotes();
  const tab = await loggedInTab(browser, origin.url);
  origin.down = true;
  await browser.setOffline(true);
  await tab.evaluate(
    async ([create, edit]) => {
      for (let index = 1; index <= 500; index++) {
        const note = { __typename: 'Note', id: outbox.tempId(), text: `${index}` };
        const updates = [{ add: 'create', to: { field: 'notes' } }];
        await outbox.mutate(create, {
          variables: { text: note.text },
          optimistic: { create: note },
          updates,
        });
        const text = `${index}!`;
        await outbox.mutate(edit, {
          variables: { id: note.id, text },
          optimistic: { edit: { ...note, text } },
        });
      }
    },
    [CREATE, EDIT],
  );
  await browser.setOffline(false);
  await browser.stopWorkers();
  expect(await statusesOf(tab)).toHaveLength(1000);
  origin.down = false;
  await flush(tab);
  const numbers = Array.from({ length: 500 }, (_, index) => index + 1);
  expect(ran).toEqual(numbers.flatMap((n) => [`create ${n}`, `edit n${n} ${n}!`]));
  await expect.poll(() => screenOf(tab)).toBe(numbers.map((n) => `n${n} ${n}!`).join());
});

test('a file outlives a restart of the browser', async () => {
  const { origin, ran } = await startNotes();
  const first = await loggedInTab(browser, origin.url);
  origin.down = true;
  await queue(first, CREATE, creating('tmp-1', 'site'));
  await first.evaluate(async (attach) => {
    await outbox.mutate(attach, {
      variables: { id: 'tmp-1', files: [new File(['north'], 'a.txt'), new Blob(['south'])] },
    });
  }, ATTACH);
  await browser.restart();
  origin.down = false;
  await openTab(browser, origin.url);
  await expect.poll(() => ran).toEqual(['create site', 'attach n1 a.txt=north,blob=south']);
});

/** Closes the app's tab, and fires the sync that the worker has registered. */
async function syncWithoutPage(tab, origin) {
  const tags = () => tab.evaluate(async () => (await navigator.serviceWorker.ready).sync.getTags());
  await expect.poll(tags).toEqual(['gqlbox-outbox']);
  await tab.close();
  await browser.stopWorkers();
  origin.down = false;
  const session = await browser.cdp(browser.context.pages()[0]);
  const registrationId = await new Promise<string>((resolve) => {
    session.on('ServiceWorker.workerRegistrationUpdated', ({ registrations }) => {
      for (const each of registrations) if (each.scopeURL === `${origin.url}/`) resolve(each.registrationId);
    });
    session.send('ServiceWorker.enable');
  });
  const event = { origin: origin.url, registrationId, tag: 'gqlbox-outbox', lastChance: false };
  await session.send('ServiceWorker.dispatchSyncEvent', event);
  await session.detach();
}

test('Background Sync sends with no tab open, and a refusal waits for the app', async () => {
  const { origin, ran } = await startNotes();
  const tab = await loggedInTab(browser, origin.url);
  origin.down = true;
  await queue(tab, CREATE, creating('tmp-0', 'bad'));
  await createAndEdit(tab);
  await syncWithoutPage(tab, origin);
  await expect.poll(() => ran).toEqual(CREATED_AND_EDITED);

  const later = await openTab(browser, origin.url);
  await expect
    .poll(() => later.evaluate(() => outbox.list()))
    .toMatchObject([
      { status: 'failed', variables: { text: 'bad' }, error: { message: 'That text is refused.' } },
    ]);
  await expect.poll(() => screenOf(later)).toBe('n1 oat milk');
});

test('an entry that was queued with a CSRF header waits for a page to give the current one', async () => {
  const { origin, ran, mutations } = await startNotes();
  const tab = await loggedInTab(browser, `${origin.url}/?headers`);
  origin.down = true;
  await createAndEdit(tab);
  await syncWithoutPage(tab, origin);
  // The worker has asked twice, so its first wait for a page has run out.
  const listener = await browser.open(`${origin.url}/blank`);
  await listener.evaluate(() => {
    const tickets = new Set();
    return new Promise((resolve) => {
      window.channel = new BroadcastChannel('gqlbox');
      channel.onmessage = ({ data }) => data.ask && tickets.add(data.ask.ticket).size > 1 && resolve(true);
      setInterval(() => fetch('/graphql?query={__typename}'), 2000);
    });
  });
  await listener.close();
  expect(ran).toEqual([]);

  const later = await browser.context.newPage();
  await later.addInitScript('window.csrf = "second"');
  await later.goto(`${origin.url}/?headers`);
  await expect.poll(() => ran, { timeout: 60_000 }).toEqual(CREATED_AND_EDITED);
  expect(mutations().map(({ headers }) => headers.get('x-csrf-token'))).toEqual(['second', 'second']);
  await later.close();
});

test("it asks for persistent storage, and gives the browser's answer", async () => {
  const { origin } = await startNotes();
  const tab = await loggedInTab(browser, origin.url);
  await tab.evaluate(() => {
    const { persist } = StorageManager.prototype;
    window.asked = 0;
    StorageManager.prototype.persist = function () {
      window.asked++;
      return persist.call(this);
    };
  });
  await createAndEdit(tab);
  expect(await tab.evaluate(async () => [asked, await outbox.persist()])).toEqual([1, false]);
  const session = await browser.cdp(tab);
  await session.send('Browser.grantPermissions', { origin: origin.url, permissions: ['durableStorage'] });
  expect(await tab.evaluate(() => outbox.persist())).toBe(true);
});

test('Background Sync is registered again whenever a page connects', async () => {
  const { origin, api } = await startNotes();
  origin.files['/sw.js'] += `;
    const { register } = SyncManager.prototype;
    SyncManager.prototype.register = function (tag) {
      new BroadcastChannel('syncs').postMessage(tag);
      return register.call(this, tag);
    };`;
  const tab = await loggedInTab(browser, origin.url);
  await tab.evaluate(() => {
    window.syncs = [];
    window.channel = Object.assign(new BroadcastChannel('syncs'), {
      onmessage: ({ data }) => syncs.push(data),
    });
  });
  api.isClosed = true;
  await queue(tab, CREATE, creating('tmp-1', 'milk'));
  await expect.poll(() => tab.evaluate(() => syncs.splice(0))).toContain('gqlbox-outbox');
  await openTab(browser, origin.url);
  await expect.poll(() => tab.evaluate(() => syncs)).toContain('gqlbox-outbox');
});

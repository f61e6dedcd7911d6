/** The manual's complete example, on a server that knows nothing of gqlbox. Each screen is compared with the server. */

import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { useApp } from './harness.js';
import { COUNT, LIST, ME } from './vendure/src/operations.js';
import { openProfile, type Shop, startShop } from './vendure-shop.js';

const FIRST_PAGE = ['Ash', 'Beech', 'Birch', 'Cedar', 'Elm'];

// biome-ignore lint/correctness/useHookAtTopLevel: it is no React hook
const app = useApp('vendure');
let shop: Shop;
beforeAll(async () => {
  await app.run('npm', 'run', 'build');
  shop = await startShop(app.path);
});
beforeEach(() => shop.reset());
afterAll(() => shop?.stop());

const names = async () => (await shop.customers()).map(({ lastName }) => lastName);

async function logIn(user: string) {
  const profile = await openProfile(shop);
  const tab = await profile.openTab();
  await tab.logIn(user);
  await tab.showsTheTruth(user);
  await tab.page.waitForFunction(() => navigator.serviceWorker.controller);
  return { ...profile, tab };
}

test("one person's every step shows the server's data, in two tabs", async () => {
  const { tab, openTab } = await logIn('owner');
  const other = await openTab();
  await other.turnTo(3);
  for (const step of [
    () => tab.add('Alder'),
    () => tab.turnTo(2),
    () => tab.remove('Fir'),
    () => tab.turnTo(1),
    () => tab.search('ch'),
    () => tab.edit('Birch'),
    // It leaves the filter, and moves to the last page.
    () => tab.save({ lastName: 'Willow' }),
    () => tab.search(''),
    () => tab.edit('Ash'),
    () => tab.remove('Ash'),
    () => tab.reload(),
  ]) {
    await step();
    for (const each of [tab, other]) await each.showsTheTruth('owner');
  }
  expect(await names()).toEqual('Alder Beech Cedar Elm Hazel Larch Maple Oak Pine Willow Yew'.split(' '));
});

test("two people on two profiles see each other's work", async () => {
  const [{ tab: owner }, { tab: sales }] = [await logIn('owner'), await logIn('sales')];
  await owner.edit('Beech');
  await sales.edit('Beech');
  await sales.save({ emailAddress: 'new@example.com' });
  await sales.remove('Ash');
  await sales.remove('Cedar');
  await sales.shows({ count: '10 customers', unsent: [] });
  // Coming back within two seconds of an answer asks nothing.
  await expect.poll(() => owner.comeBack().then(() => owner.page.innerText('h2'))).toBe('10 customers');
  await owner.showsTheTruth('owner');

  await owner.add('Alder');
  await owner.shows({ count: '11 customers' });
  await sales.reload();
  await sales.showsTheTruth('sales');
});

test.each(['logs out', 'expires'])(
  "on one profile, the next person never sees the last one's data when the login %s",
  async (how) => {
    const { tab, openTab, frames, expireLogin } = await logIn('owner');
    const other = await openTab();
    await other.showsTheTruth('owner');
    if (how === 'logs out') await tab.click('Log out');
    else {
      await expireLogin();
      await other.page.close();
      frames.length = 0;
      await tab.reload();
    }
    await tab.shows({ isLoggedOut: true });
    if (how === 'logs out') {
      await other.shows({ isLoggedOut: true });
      frames.length = 0;
    }
    await tab.logIn('stock');
    const forbidden = {
      user: 'stock',
      rows: [],
      alerts: [expect.stringContaining('not currently authorized')],
    };
    await tab.shows(forbidden);
    await tab.reload();
    await tab.shows(forbidden);
    expect(frames.join()).toContain('stock');
    expect(frames.filter((text) => /owner|Ash|12 customers/.test(text))).toEqual([]);

    await tab.click('Log out');
    await tab.logIn('sales');
    await tab.showsTheTruth('sales');
  },
);

test('after a login expires on an open screen, the same person logs in again', async () => {
  const { tab, expireLogin } = await logIn('sales');
  await expireLogin();
  await tab.turnTo(2);
  await tab.shows({ isLoggedOut: true });
  await tab.logIn('sales');
  await tab.showsTheTruth('sales');
});

test.each(['offline', 'cut', 'portal'] as const)(
  'with the network %s, an edit survives a reload and is sent once',
  async (fault) => {
    const { tab, browser, network } = await logIn('sales');
    await tab.reload();
    await tab.edit('Beech');
    if (fault === 'offline') await browser.setOffline(true);
    else network.condition = fault;
    await tab.save({ lastName: 'Zelkova' });
    const edited = {
      user: 'sales',
      count: '12 customers',
      rows: FIRST_PAGE.with(1, 'Zelkova'),
      unsent: [expect.any(String)],
    };
    await tab.shows(edited);
    await tab.reload();
    await tab.shows(edited);
    await tab.turnTo(2);
    await tab.shows({ rows: [], alerts: [expect.not.stringMatching(/JSON|token/)] });
    await tab.search('e');
    await shop.add('Alder');

    network.condition = 'open';
    await browser.setOffline(false);
    await expect.poll(names, { timeout: 60_000 }).toContain('Zelkova');
    await tab.showsTheTruth('sales');
    expect(network.requests.filter((body) => body.includes('updateCustomer'))).toHaveLength(1);
  },
);

test("an offline edit waits through an expired login and another person's, for its own person", async () => {
  const { tab, browser, frames, expireLogin } = await logIn('sales');
  await tab.edit('Beech');
  await browser.setOffline(true);
  await tab.save({ lastName: 'Zelkova' });
  await tab.shows({ rows: FIRST_PAGE.with(1, 'Zelkova') });
  await expireLogin();
  await browser.setOffline(false);
  await tab.shows({ isLoggedOut: true });

  frames.length = 0;
  await tab.logIn('owner');
  await tab.showsTheTruth('owner');
  await tab.click('Log out');
  await tab.shows({ isLoggedOut: true });
  expect(`${frames} ${await names()}`).not.toContain('Zelkova');

  await tab.logIn('sales');
  await expect.poll(names).toContain('Zelkova');
  await tab.showsTheTruth('sales');
});

test('an offline edit that the server refuses stays as failed, and the screen goes back', async () => {
  const { tab, browser } = await logIn('sales');
  await tab.edit('Beech');
  await browser.setOffline(true);
  await tab.save({ emailAddress: 'ash@example.com' });
  await tab.shows({ editing: ['Beech', 'ash@example.com'] });
  await browser.setOffline(false);
  await tab.shows({ editing: ['Beech', 'beech@example.com'], unsent: ['failed'] });
  await tab.click('Cancel');
  await tab.showsTheTruth('sales');
});

test('a login that is under way when the first worker arrives leads on', async () => {
  const { network, openTab } = await openProfile(shop);
  const [worker, login] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  network.holdFiles = (path) => path === '/sw.js' && worker.promise;
  network.condition = (body) => (body.includes('login') ? login.promise : 'open');
  const tab = await openTab();
  await tab.logIn('sales');
  const before = network.requests.length;
  worker.resolve();
  await expect.poll(() => network.requests.slice(before).join()).toContain('identifier');
  login.resolve();
  await tab.showsTheTruth('sales');
});

test('what the first visit fetched before there was a worker is there offline, after a restart', async () => {
  const { browser, network, openTab, restart } = await openProfile(shop);
  const worker = Promise.withResolvers<void>();
  network.holdFiles = (path) => path === '/sw.js' && worker.promise;
  const first = await openTab();
  await first.logIn('sales');
  await first.turnTo(2);
  await first.showsTheTruth('sales');
  await first.turnTo(3);
  await first.showsTheTruth('sales');
  expect(await first.page.evaluate(() => navigator.serviceWorker.controller)).toBeNull();

  worker.resolve();
  await first.page.waitForFunction(() => navigator.serviceWorker.controller);
  for (const skip of [0, 5, 10]) await first.hasStored(LIST, { search: '', skip });
  for (const query of [ME, COUNT]) await first.hasStored(query);
  // The worker starts before Playwright has put it offline.
  network.condition = 'cut';
  await restart();
  await browser.setOffline(true);
  const tab = await openTab();
  await tab.showsTheTruth('sales');
  await tab.turnTo(2);
  await tab.showsTheTruth('sales');
});

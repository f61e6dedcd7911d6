/** Walks the demo in Chromium. One server serves all tests, so each books on launches of its own. */

import { copyFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { ask, type Demo, screenOf, sees, sell, startDemo, textOf, tripsOf, visitDemo } from './demo-site.js';

const PHONE = { width: 360, height: 740 };

let demo: Demo;
let browser: Chromium;
/** The names of the operations that the service worker sent to the network. */
let sent: string[];
let uncaught: Error[];

beforeAll(async () => {
  demo = await startDemo();
});
afterAll(() => demo?.close());

beforeEach(async () => {
  browser = await launchChromium({ viewport: { width: 1280, height: 800 } });
  sent = [];
  uncaught = [];
  browser.context.on('weberror', (error) => uncaught.push(error.error()));
  browser.context.on('request', (request) => {
    const name = /(?:query|mutation) (\w+)/.exec(request.postData() ?? '')?.[1];
    if (name && request.serviceWorker()) sent.push(name);
  });
});
afterEach(async () => {
  await browser.close();
  expect(uncaught).toEqual([]);
});

const visit = (path = '') => visitDemo(browser, demo.url + path);
const tripsOnServer = (callSign: string) => tripsOf(demo, callSign);
const timesSent = (name: string) => sent.filter((each) => each === name).length;

describe('browsing', () => {
  test('the list pages with one watch, in every tab and across a reload', async () => {
    const app = await visit();
    const other = await visit();
    expect(await app.rows.count()).toBe(20);
    for (const shown of [40, 60]) {
      await app.button('Show more').click();
      await sees(app.main).toContain(`${shown} of 386 launches`);
    }
    await expect.poll(() => other.rows.count()).toBe(60);
    await app.page.reload();
    await expect.poll(() => app.rows.count()).toBe(60);

    const { data } = await ask(`${demo.url}graphql`, '{ launches(first: 60) { nodes { mission } } }');
    expect(await app.rows.locator('strong').allInnerTexts()).toEqual(
      data.launches.nodes.map(({ mission }) => mission),
    );
    expect(await textOf(app.main)).toContain(
      'Jonathan McDowell (planet4589.org), via The Economist and Dev Verma. CC BY 4.0',
    );
  });

  test('a first visit waits for no worker, and then works offline: a listed launch opens from the cache', async () => {
    const app = screenOf(await browser.open(demo.url));
    await sees(app.main).toContain('20 of 386 launches');
    await sees(app.page.getByRole('complementary')).not.toContain('no service worker');
    // From here on the list comes from the cache or not at all.
    await app.policy.selectOption('cache-only');
    await sees(app.main).toContain('20 of 386 launches');
    await app.policy.selectOption('none');
    await browser.setOffline(true);
    await app.page.reload();
    await app.open('SAOCOM-1A');
    await sees(app.detail).toMatch(/This may be out of date.*8 Oct 2018.*Vandenberg.*SLC4E/);

    expect(await app.page.evaluate(() => !!customElements.get('gqlbox-inspector'))).toBe(false);
    await app.button('Inspector').click();
    await app.page.locator('gqlbox-inspector').getByRole('tab', { name: 'Records' }).waitFor();
  });

  test('Back, a day later, shows no skeleton, and keeps the search and the scroll position', async () => {
    const app = await visit();
    await app.search.fill('falcon');
    await sees(app.main).not.toContain('of 386');
    await app.button('Show more').click();
    await expect.poll(() => app.rows.count()).toBe(40);
    await app.open('Telstar 18V');
    await app.rows.last().scrollIntoViewIfNeeded();
    const place = await app.rows.last().boundingBox();
    await app.showTrips();
    await sees(app.main).toContain('Your trips will be here');
    expect(await app.rows.count()).toBe(0);

    const aDayLater = () => {
      const { now } = Date;
      Date.now = () => now() + 24 * 60 * 60 * 1000;
    };
    await Promise.all(
      [app.page, ...browser.context.serviceWorkers()].map((each) => each.evaluate(aDayLater)),
    );
    await app.page.evaluate(() => {
      window.skeletons = 0;
      new MutationObserver(() => {
        skeletons += document.querySelectorAll('[role=progressbar]').length;
      }).observe(document.body, { childList: true, subtree: true });
    });
    await app.page.goBack();
    await sees(app.detail).toContain('Telstar 18V');
    expect(await app.search.inputValue()).toBe('falcon');
    expect(await app.rows.last().boundingBox()).toEqual(place);
    expect([await app.rows.count(), await app.page.evaluate(() => skeletons)]).toEqual([40, 0]);
  });

  test('loading, empty and error states', async () => {
    const app = await visit('?launch=<b>none</b>');
    await sees(app.detail).toContain('No launch has the tag “<b>none</b>”');

    const release = Promise.withResolvers<void>();
    await browser.context.route('**/graphql', (route) => release.promise.then(() => route.continue()));
    await app.search.fill('no such rocket');
    const waiting = app.page.getByRole('progressbar', { name: 'Loading launches' });
    await waiting.or(app.page.getByText('Still waiting for launches')).waitFor();
    release.resolve();
    await sees(app.main).toContain('No launches found');
    await browser.context.unrouteAll({ behavior: 'wait' });

    await browser.context.route('**/graphql', (route) => route.fulfill({ status: 503 }));
    await app.search.fill('electron');
    await sees(app.page.getByRole('alert')).toContain('Could not load launches HTTP 503');
    await browser.context.unrouteAll({ behavior: 'wait' });
    await app.button('Try again').click();
    await sees(app.rows).toContain('Electron');

    await app.offline.check();
    await app.search.fill('vega');
    await sees(app.page.getByRole('alert')).toContain('The server cannot be reached');
    await app.offline.uncheck();
    await sees(app.rows).toContain('Vega');
  });

  test('offline, a further page and a refresh say that they failed, and the list stays', async () => {
    const app = await visit();
    await app.offline.check();
    await app.button('Show more').click();
    await sees(app.main).toContain('20 of 386 launches. The server cannot be reached');
    await app.button('Refresh the list').click();
    await sees(app.notices).toBe('The list was not refreshed. The server cannot be reached.');
    await app.offline.uncheck();
    await sees(app.main).not.toContain('cannot be reached');
    await app.button('Show more').click();
    await sees(app.main).toContain('40 of 386 launches');
    await app.button('Refresh the list').click();
    await sees(app.notices).toBe('The list is up to date.');
    expect(await app.rows.count()).toBe(40);
  });

  test('seat counts change live in every tab, over one connection', async () => {
    let streams = 0;
    browser.context.on('response', (response) => {
      if (/event-stream/.test(response.headers()['content-type'])) streams++;
    });
    const app = await visit();
    const other = await visit();
    await expect.poll(() => streams).toBe(1);
    await app.open('NovaSar');
    await sees(app.seats).toContain('9 of 12 seats left');
    await app.button('Sell a seat elsewhere').click();
    await sees(app.seats).toContain('8 of 12 seats left');
    await sees(other.row('NovaSar')).toContain('8 seats');
    expect(streams).toBe(1);
  });
});

describe('booking', () => {
  test('each call sign sees its own trips, and logging out reaches every tab', async () => {
    const app = await visit();
    const other = await visit();
    await app.button('Log in').click();
    await app.submit('<;>');
    await sees(app.page.getByRole('alert')).toContain('2 to 20 letters');
    await app.button('Cancel').click();

    await app.logIn('señal 1');
    await app.open('SAOCOM-1A');
    await app.button('Book a seat').click();
    await sees(app.seats).toMatch(/10 of 12 seats left Booked/);
    await sees(other.row('SAOCOM-1A')).toContain('Booked');
    await expect.poll(() => tripsOnServer('SEÑAL 1')).toEqual(['SAOCOM-1A']);
    await sees(app.queue).toBe('');

    await app.button('Log out').click();
    await sees(other.header).toContain('Log in');
    await sees(other.row('SAOCOM-1A')).toContain('10 seats');
    await app.logIn('signal 2');
    await app.showTrips();
    await sees(app.main).toContain('No trips yet');

    await app.button('Log out').click();
    await app.logIn('Señal 1');
    await app.open('SAOCOM-1A');
    await app.button('Cancel my seat').click();
    await sees(app.main).toContain('No trips yet');
    await expect.poll(() => tripsOnServer('SEÑAL 1')).toEqual([]);
  });

  test('with no network the app starts, books, and sends its queue once it is back', async () => {
    const app = await visit();
    await app.logIn('relay');
    await app.open('HTV 7');
    await browser.setOffline(true);
    await app.page.reload();
    await app.button('Book a seat').click();
    await sees(app.seats).toContain('4 of 12 seats left Queued');
    await app.open('Centispace');
    await app.button('Book a seat').click();
    await sees(app.queue).toMatch(/2 changes.*Book HTV 7.*Book Centispace/);

    await app.page.goto(`${demo.url}trips`);
    await sees(app.rows).toMatch(/HTV 7.*Queued.*Centispace.*Queued/);
    expect(await tripsOnServer('RELAY')).toEqual([]);

    await browser.setOffline(false);
    await app.page.reload();
    await sees(app.rows).toMatch(/HTV 7.*Booked.*Centispace.*Booked/);
    await sees(app.queue).toBe('');
    expect(await tripsOnServer('RELAY')).toEqual(['HTV 7', 'Centispace-1-1S']);
  });

  test('a seat that sold out meanwhile is taken back, and one that was given up is not offered again', async () => {
    const app = await visit();
    await app.logIn('late');
    await app.open('Telstar 18V');
    await app.offline.check();
    await app.button('Book a seat').click();
    await sees(app.queue).toContain('Book Telstar 18V Waiting for the network');
    await sees(app.seats).toContain('0 of 12 seats left Queued');
    await app.button('Cancel my seat').click();
    await sees(app.seats).toBe('1 of 12 seats left Book a seat');
    await sees(app.queue).toContain('Cancel Telstar 18V');
    expect((await sell(demo, '2018-069')).status).toBe(204);
    await app.offline.uncheck();
    await sees(app.seats).toBe('0 of 12 seats left Sold out');
    await sees(app.queue).toBe('');
    expect(timesSent('BookSeat')).toBe(0);

    await app.open('Progress 7K');
    await app.offline.check();
    await app.button('Book a seat').click();
    await sees(app.seats).toContain('Queued');
    await sell(demo, '2018-058');
    await app.offline.uncheck();
    await sees(app.queue).toContain('is sold out. Retry');
    await sees(app.seats).toBe('0 of 12 seats left Sold out');
    await sees(app.answers).toContain('BookSeat by the outbox Origin');
    await app.button(/^Discard/).click();
    await sees(app.queue).toBe('');
  });

  test('logging out offline hides the queue, which waits for its owner', async () => {
    const app = await visit();
    await app.logIn('away');
    await app.open('ADM-Aeolus');
    await app.offline.check();
    await app.button('Book a seat').click();
    await sees(app.queue).toContain('Book ADM-Aeolus');
    await app.button('Log out').click();
    await sees(app.notices).toContain('1 change will be sent when you log in again');
    await sees(app.queue).toBe('');
    await sees(app.detail).toContain('Could not load the launch');

    await app.offline.uncheck();
    await app.logIn('next');
    await sees(app.seats).toContain('8 of 12 seats left Book a seat');
    await app.button('Log out').click();
    await app.logIn('away');
    await expect.poll(() => tripsOnServer('AWAY')).toEqual(['ADM-Aeolus']);
    expect(await tripsOnServer('NEXT')).toEqual([]);
  });

  test('on a phone, by keyboard alone', async () => {
    const app = await visit();
    const { page } = app;
    await page.setViewportSize(PHONE);
    await page.reload();
    await app.rows.first().waitFor();
    async function tabTo(text: string) {
      for (let presses = 0; !(await textOf(app.focused)).startsWith(text); presses++) {
        expect(presses).toBeLessThan(12);
        await page.keyboard.press('Tab');
      }
    }

    await tabTo('AEHF 4');
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await sees(app.seats).toContain('Log in to book');
    expect(await app.rows.count()).toBe(0);
    await tabTo('Log in to book');
    await page.keyboard.press('Enter');
    await page.getByLabel('Call sign').waitFor();
    await page.keyboard.type('keys\n');
    await app.button('Book a seat').waitFor();
    await tabTo('Book a seat');
    await page.keyboard.press('Enter');
    await sees(app.seats).toContain('Booked');
    expect(await textOf(app.focused)).toBe('Cancel my seat');

    await page.keyboard.press('Shift+Tab');
    await page.keyboard.press('Enter');
    await sees(app.focused).toMatch(/^Beidou-3.*Booked/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.width);
  });
});

describe('the panel', () => {
  test('clears the cache, and switches the fetch policy and the latency', async () => {
    const app = await visit();
    await app.button('Clear cache').click();
    await expect.poll(() => timesSent('Launches')).toBe(2);
    await app.choose('0.5 s');
    await app.policy.selectOption('network-only');
    // The delay is a lower bound, which a slow machine only adds to.
    await sees(app.lastAnswer).toMatch(/^Launches ([5-9]\d\d|\d{4,}) ms Origin$/);

    await app.offline.check();
    await app.policy.selectOption('network-first');
    await sees(app.lastAnswer).toMatch(/^Launches \d+ ms Fallback$/);
    await sees(app.rows).toContain('AEHF 4');

    await app.policy.selectOption('cache-only');
    await app.search.fill('proton');
    await sees(app.page.getByRole('alert')).toContain('cache-only. Query has no cached field launches.');
  });

  test('routes through the edge worker, which hears of a sale that went around it', async () => {
    const app = await visit();
    await app.choose('Edge');
    await app.policy.selectOption('network-only');
    async function reopen() {
      await app.open('HTV 7');
      await app.open('AEHF 4');
      return textOf(app.lastAnswer);
    }
    await expect.poll(reopen, { timeout: 90_000 }).toMatch(/^Launch \d+ ms Edge$/);
    await sees(app.seats).toContain('3 of 12');

    await sell(demo, '2018-079');
    await reopen();
    expect(await textOf(app.seats)).toContain('2 of 12');

    await app.logIn('edge');
    await app.button('Book a seat').click();
    await sees(app.seats).toContain('1 of 12 seats left Booked');
    await expect.poll(() => tripsOnServer('EDGE')).toEqual(['AEHF 4']);
  });

  test('times a purge: the edge gives the new count in place of the one that it had cached', async () => {
    const { data } = await ask(`${demo.url}graphql`, '{ launches(first: 100) { nodes { id seatsLeft } } }');
    const { id, seatsLeft } = data.launches.nodes.findLast((launch) => launch.seatsLeft > 1);
    const app = await visit(`?launch=${id}`);
    await app.choose('Edge');
    await app.button('Time a purge').click();
    await sees(app.notices).toMatch(
      new RegExp(`cached ${seatsLeft} seats\\. \\d+ ms after .* it gave ${seatsLeft - 1}\\.`),
    );
    expect(await textOf(app.answers)).toMatch(/SeatsLeft \d+ ms Origin SeatsLeft \d+ ms Edge/);
  });
});

describe('the shell', () => {
  test('is installable, follows the colour scheme, and offers a new version', async () => {
    const app = await visit();
    const { page } = app;
    const session = await browser.cdp(page);
    expect(await session.send('Page.getInstallabilityErrors')).toEqual({ installabilityErrors: [] });

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(244, 245, 249)');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).toBe('rgb(12, 15, 26)');

    expect(await textOf(app.notices)).toBe('');
    const html = await readFile(join(demo.out, 'index.html'), 'utf8');
    const [script] = /assets\/index-[^"]+\.js/.exec(html);
    await copyFile(join(demo.out, script), join(demo.out, 'assets/next.js'));
    await writeFile(join(demo.out, 'index.html'), html.replace(script, 'assets/next.js'));
    onTestFinished(() => writeFile(join(demo.out, 'index.html'), html));
    await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
    await sees(app.notices).toContain('A new version is ready');

    await Promise.all([page.waitForEvent('load'), app.button('Update').click()]);
    await app.rows.first().waitFor();
    expect(await page.locator('script[type=module]').getAttribute('src')).toBe('/assets/next.js');
    expect(await textOf(app.notices)).toBe('');
  });

  test('still lists and pages where no service worker can run', async () => {
    await browser.context.addInitScript(() => delete Navigator.prototype.serviceWorker);
    const app = screenOf(await browser.open(demo.url));
    await sees(app.page.getByRole('complementary')).toContain('no service worker');
    await app.button('Show more').click();
    await sees(app.main).toContain('40 of 386 launches');
  });
});

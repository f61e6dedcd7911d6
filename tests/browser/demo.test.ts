/** Walks the demo in Chromium. One server serves all tests, so each books on launches of its own. */

import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { ask, type Demo, screenOf, sees, startDemo, textOf } from './demo-site.js';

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

async function visit(path = '') {
  const app = screenOf(await browser.open(demo.url + path));
  await app.rows.first().waitFor();
  return app;
}

async function tripsOnServer(callSign: string) {
  const { data } = await ask(`${demo.url}graphql`, '{ me { trips { mission } } }', callSign);
  return data.me.trips.map(({ mission }) => mission);
}

const sell = (id: string) => fetch(`${demo.url}box-office?sell=${id}`, { method: 'POST' });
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

  test('a refresh fetches every loaded page, and none leaves the screen', async () => {
    const app = await visit();
    await app.button('Show more').click();
    await sees(app.main).toContain('40 of 386 launches');
    await app.rows.last().evaluate((last) => Object.assign(window, { last }));
    await app.button('Refresh the list').click();
    await expect.poll(() => timesSent('Launches')).toBe(4);
    await app.button('Refresh the list').waitFor();
    expect(await app.rows.count()).toBe(40);
    expect(await app.page.evaluate(() => last.isConnected)).toBe(true);
  });

  test('a listed launch opens with no request, and any other with one', async () => {
    const app = await visit();
    await app.policy.selectOption('cache-first');
    await app.open('SAOCOM-1A');
    expect(await textOf(app.detail)).toMatch(/8 Oct 2018.*Vandenberg.*SLC4E/);
    await sees(app.lastAnswer).toBe('Launch no request Cache');
    expect(timesSent('Launch')).toBe(0);

    await app.page.goto(`${demo.url}?launch=2014-F01`);
    await sees(app.detail).toMatch(/Ekspress AM-4R.*Failed/);
    expect(timesSent('Launch')).toBe(1);
  });

  test('Back shows no spinner', async () => {
    const app = await visit();
    await app.open('SAOCOM-1A');
    await app.open('ADM-Aeolus');
    await app.showTrips();
    await sees(app.main).toContain('Your trips will be here');
    await app.page.evaluate(() => {
      window.spinners = 0;
      new MutationObserver(() => {
        spinners += document.querySelectorAll('[role=progressbar]').length;
      }).observe(document.body, { childList: true, subtree: true });
    });
    for (const mission of ['ADM-Aeolus', 'SAOCOM-1A']) {
      await app.page.goBack();
      await sees(app.detail).toContain(mission);
    }
    expect([await app.rows.count(), await app.page.evaluate(() => spinners)]).toEqual([20, 0]);
  });

  test('a launch that is not cached suspends for one request', async () => {
    const app = await visit();
    const release = Promise.withResolvers<void>();
    await browser.context.route('**/graphql', (route) => release.promise.then(() => route.continue()));
    await app.page.evaluate(() => {
      history.pushState(null, '', '?launch=2014-F01');
      dispatchEvent(new PopStateEvent('popstate'));
    });
    await app.page.getByRole('progressbar', { name: 'Loading the launch' }).waitFor();
    release.resolve();
    await sees(app.detail).toContain('Ekspress AM-4R');
    expect(timesSent('Launch')).toBe(1);
  });

  test('loading, empty and error states', async () => {
    const app = await visit('?launch=<b>none</b>');
    await sees(app.detail).toContain('No launch has the tag “<b>none</b>”');

    const release = Promise.withResolvers<void>();
    await browser.context.route('**/graphql', (route) => release.promise.then(() => route.continue()));
    await app.search.fill('no such rocket');
    await app.page.getByRole('progressbar', { name: 'Loading launches' }).waitFor();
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

  test('a failed page keeps the list, and can be asked for again', async () => {
    const app = await visit();
    await app.offline.check();
    await app.button('Show more').click();
    await sees(app.main).toContain('20 of 386 launches. The server cannot be reached');
    await app.offline.uncheck();
    await sees(app.main).not.toContain('cannot be reached');
    await app.button('Show more').click();
    await sees(app.main).toContain('40 of 386 launches');
  });

  test('expired seat counts are fetched again, but still shown offline', async () => {
    const app = await visit();
    await app.policy.selectOption('cache-first');
    const [worker] = browser.context.serviceWorkers();
    await worker.evaluate(() => {
      const { now } = Date;
      Date.now = () => now() + 24 * 60 * 60 * 1000;
    });
    await app.offline.check();
    await app.open('Horizons');
    await sees(app.seats).toContain('Sold out');
    await sees(app.lastAnswer).toMatch(/^Launch \d+ ms Fallback$/);
    expect(timesSent('Launch')).toBeGreaterThan(0);
  });

  test('seat counts change live in every tab, with no query', async () => {
    const subscribed = browser.context.waitForEvent('response', (response) =>
      /event-stream/.test(response.headers()['content-type']),
    );
    const app = await visit();
    const other = await visit();
    await subscribed;
    await app.open('NovaSar');
    await sees(app.seats).toContain('9 of 12 seats left');
    const before = sent.length;
    await app.button('Sell a seat elsewhere').click();
    await sees(app.seats).toContain('8 of 12 seats left');
    await sees(other.row('NovaSar')).toContain('8 seats');
    expect(sent.slice(before)).toEqual([]);
  });
});

describe('booking', () => {
  test('each call sign sees its own trips, and logging out reaches every tab', async () => {
    const app = await visit();
    const other = await visit();
    await app.button('Log in').click();
    await app.page.getByLabel('Call sign').fill('<;>');
    await app.button('Continue').click();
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

  test('a seat that sold out meanwhile is taken back, with the reason', async () => {
    const app = await visit();
    await app.logIn('late');
    await app.open('Telstar 18V');
    await app.offline.check();
    await app.button('Book a seat').click();
    await sees(app.queue).toContain('Book Telstar 18V Waiting for the network');
    await sees(app.seats).toContain('0 of 12 seats left Queued');
    expect((await sell('2018-069')).status).toBe(204);

    await app.offline.uncheck();
    await sees(app.queue).toContain('Telstar 18V is sold out.');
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
  test('switches the fetch policy and the latency', async () => {
    const app = await visit();
    await app.choose('0.5 s');
    await app.policy.selectOption('network-only');
    await expect.poll(() => timesSent('Launches')).toBe(2);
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

  test('clears the cache, and the list fetches again', async () => {
    const app = await visit();
    await app.button('Clear cache').click();
    await expect.poll(() => timesSent('Launches')).toBe(2);
    await sees(app.main).toContain('20 of 386 launches');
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

    await sell('2018-079');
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

  test('loads the inspector only when asked, offline too', async () => {
    const app = await visit();
    expect(await app.page.evaluate(() => !!customElements.get('gqlbox-inspector'))).toBe(false);
    await browser.setOffline(true);
    await app.button('Inspector').click();
    const inspector = app.page.locator('gqlbox-inspector');
    await inspector.getByRole('tab', { name: 'Records' }).click();
    await inspector.getByText('Launch:2018-079').first().waitFor();
  });
});

describe('the shell', () => {
  test('is installable, and follows the colour scheme', async () => {
    const { page } = await visit();
    const session = await browser.cdp(page);
    expect(await session.send('Page.getInstallabilityErrors')).toEqual({ installabilityErrors: [] });

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(244, 245, 249)');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).toBe('rgb(12, 15, 26)');
  });

  test('offers a new version, and keeps the cached data across it', async () => {
    const app = await visit();
    await app.policy.selectOption('cache-first');
    expect(await textOf(app.notices)).toBe('');
    await appendFile(join(demo.out, 'sw.js'), '\n// The next release.');
    await app.page.evaluate(() => navigator.serviceWorker.ready.then((ready) => void ready.update()));
    await sees(app.notices).toContain('A new version is ready');

    await Promise.all([app.page.waitForEvent('load'), app.button('Update').click()]);
    await app.rows.first().waitFor();
    expect(await textOf(app.notices)).toBe('');
    expect(timesSent('Launches')).toBe(1);
  });

  test('still lists and pages where no service worker can run', async () => {
    await browser.context.addInitScript(() => delete Navigator.prototype.serviceWorker);
    const app = await visit();
    await sees(app.page.getByRole('complementary')).toContain('no service worker');
    await app.button('Show more').click();
    await sees(app.main).toContain('40 of 386 launches');
  });
});

/** The demo with an impatient visitor, a login that expires or changes, and a bad network. */

import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { startProxy } from '../support/proxy.js';
import { ask, type Demo, sees, sell, startDemo, textOf, tripsOf, visitDemo } from './demo-site.js';

let demo: Demo;
let browser: Chromium;
let proxy: Awaited<ReturnType<typeof startProxy>>;

beforeAll(async () => {
  [demo, browser] = await Promise.all([
    startDemo(),
    launchChromium({ viewport: { width: 1280, height: 800 } }),
  ]);
});
afterAll(() => Promise.all([demo?.close(), browser?.close()]));

// Each port is a site of its own, though cookies are shared.
beforeEach(async () => {
  proxy = await startProxy(demo.url);
});
afterEach(async () => {
  for (const page of browser.context.pages().slice(1)) await page.close();
  await browser.context.clearCookies();
  await proxy.close();
});

const visit = () => visitDemo(browser, proxy.url);
const tripsOnServer = (callSign: string) => tripsOf(demo, callSign);

test("a login in a second tab books none of the first user's seats", async () => {
  const [other, app] = [await visit(), await visit()];
  await other.button('Log in').click();
  await app.logIn('first');
  await app.open('HTV 7');
  proxy.condition = 'cut';
  await app.button('Book a seat').click();
  await sees(app.queue).toContain('Book HTV 7');
  // The network is back from the login on, so the outbox's next try finds the new cookie.
  proxy.condition = (body) => {
    if (!body.includes('LogIn')) return 'cut';
    proxy.condition = 100;
    return 100;
  };
  await other.submit('second');
  await sees(app.header).toContain('SECOND');
  await sees(app.queue).toBe('');
  expect(await tripsOnServer('SECOND')).toEqual([]);
});

test('a double click books once, and after the cookie has expired the same call sign gets its trips back', async () => {
  const app = await visit();
  await app.logIn('twice');
  await app.open('SAOCOM-1A');
  await app.button('Book a seat').dblclick({ delay: 100 });
  await expect.poll(() => tripsOnServer('TWICE')).toEqual(['SAOCOM-1A']);
  await sees(app.queue).toBe('');

  await app.open('NovaSar');
  await browser.context.clearCookies();
  await app.button('Book a seat').click();
  await sees(app.notices).toContain('Your login has ended. Any unsent changes will be sent');
  await app.logIn('twice');
  await app.showTrips();
  await sees(app.rows).toMatch(/SAOCOM-1A.*Booked.*NovaSar.*Booked/);

  await browser.context.clearCookies();
  await app.page.reload();
  await sees(app.main).toContain('Your trips will be here');
  await app.logIn('twice');
  await sees(app.rows).toMatch(/SAOCOM-1A.*NovaSar/);
  await app.page.reload();
  await sees(app.header).toContain('TWICE Log out');
  await sees(app.rows).toMatch(/SAOCOM-1A.*NovaSar/);
});

test("a reload shows another device's booking, and a live connection that is back the seats sold without it", async () => {
  const app = await visit();
  await app.logIn('roamer');
  await ask(`${demo.url}graphql`, 'mutation { bookSeat(launchId: "2018-079") { id } }', 'ROAMER');
  await app.page.reload();
  await sees(app.row('AEHF 4')).toContain('Booked');

  const seatsOf = async () => Number(/(\d+) seats/.exec(await textOf(app.row('ADM-Aeolus')))[1]);
  const before = await seatsOf();
  const mended = Promise.withResolvers<void>();
  proxy.condition = (body) => (body.includes('subscription') ? mended.promise : 'open');
  proxy.requests.length = 0;
  // The first attempt may be the page's first of all, which has lost nothing yet.
  function cutUntilRetried() {
    const isRetried = proxy.requests.filter((body) => body.includes('subscription')).length > 1;
    if (!isRetried) proxy.cutConnections();
    return isRetried;
  }
  await expect.poll(cutUntilRetried, { interval: 500, timeout: 60_000 }).toBe(true);
  expect((await sell(demo, '2018-066')).status).toBe(204);
  mended.resolve();
  await expect.poll(seatsOf).toBe(before - 1);
});

test('a booking whose answer is lost says that it may have gone through, and Discard hides no seat', async () => {
  const app = await visit();
  await app.logIn('unsure');
  await app.open('Centispace');
  proxy.condition = (body) => (body.includes('BookSeat') ? 'lose' : 'open');
  await app.button('Book a seat').click();
  await sees(app.queue).toContain('it may have gone through. Discard does not undo that.');
  await app.button(/^Discard/).click();
  await sees(app.notices).toContain('If the server got it, it stands');
  await sees(app.queue).toBe('');
  await sees(app.seats).toContain('Booked');
  expect(await tripsOnServer('UNSURE')).toEqual(['Centispace-1-1S']);
});

test('a refusal corrects the seats, and goes once the user books again', async () => {
  const cancel = 'mutation { cancelSeat(launchId: "2018-069") { id } }';
  proxy.condition = (body) => (body.includes('subscription') ? 'cut' : 'open');
  const app = await visit();
  await app.logIn('late');
  await app.open('Telstar 18V');
  await app.offline.check();
  await app.button('Book a seat').click();
  await sees(app.seats).toContain('Queued');
  await ask(`${demo.url}graphql`, cancel.replace('cancel', 'book'), 'EARLY');
  await app.offline.uncheck();
  await sees(app.queue).toContain('sold out');
  await sees(app.seats).toBe('0 of 12 seats left Sold out');

  await ask(`${demo.url}graphql`, cancel, 'EARLY');
  await app.button('Refresh the list').click();
  await app.button('Book a seat').click();
  await sees(app.seats).toContain('Booked');
  await sees(app.queue).toBe('');
});

test('behind a captive portal a reload keeps the list, a refresh says that it failed, and a booking waits', async () => {
  const app = await visit();
  await app.logIn('guest');
  await app.open('HTV 7');
  proxy.condition = 'portal';
  await app.page.reload();
  await sees(app.main).toMatch(/This may be out of date.*AEHF 4/);
  await app.button('Refresh the list').click();
  await sees(app.notices).toBe('The list was not refreshed. The server cannot be reached.');
  await app.button('Book a seat').click();
  await sees(app.queue).toContain('Book HTV 7 No answer yet');
  proxy.condition = 'open';
  await sees(app.seats).toContain('Booked');
  expect(await tripsOnServer('GUEST')).toEqual(['HTV 7']);
});

test('while the server hangs, a reload shows the list as out of date, and a logout says what is going on', async () => {
  const app = await visit();
  await app.logIn('patient');
  // What a login shows first may have been fetched while the user was in doubt, and not stored.
  await app.page.reload();
  await sees(app.header).toContain('PATIENT');
  await app.rows.first().waitFor();
  proxy.condition = 'hang';
  await app.page.reload();
  await sees(app.main).toMatch(/This may be out of date.*AEHF 4/);
  await app.button('Log out').click();
  await sees(app.notices).toBe('Logged out.');
  await sees(app.page.getByRole('alert')).toContain(
    'Still waiting for launches The server is not answering.',
  );
  expect([await browser.context.cookies(), await textOf(app.header)]).toEqual([
    [],
    expect.stringMatching(/Online Log in$/),
  ]);
});

test('Cancel ends a slow login that was submitted twice', async () => {
  const app = await visit();
  const released = Promise.withResolvers<void>();
  proxy.condition = (body) => (body.includes('LogIn') ? released.promise : 'open');
  const logins = () => proxy.requests.filter((body) => body.includes('LogIn'));
  await app.button('Log in').click();
  await app.page.getByLabel('Call sign').fill('hasty');
  await app.page.keyboard.press('Enter');
  await app.page.keyboard.press('Enter');
  await expect.poll(logins).toHaveLength(1);
  await app.button('Cancel').click();
  await expect.poll(() => proxy.abandoned.join()).toContain('LogIn');
  released.resolve();
  await app.page.reload();
  await app.rows.first().waitFor();
  expect([await browser.context.cookies(), logins().length]).toEqual([[], 1]);
  expect(await textOf(app.header)).toContain('Log in');
});

test("a login keeps the search and its rows, and a logout drops them with the user's notice and log", async () => {
  const app = await visit();
  await app.search.fill('falcon');
  await sees(app.main).not.toContain('of 386');
  await app.button('Show more').click();
  await sees(app.main).toContain('40 of');
  await app.logIn('before');
  await sees(app.main).toContain('40 of');
  expect(await app.search.inputValue()).toBe('falcon');
  await app.open('SAOCOM-1A');
  await app.button('Book a seat').click();
  await sees(app.answers).toContain('BookSeat');
  await app.button('Log out').click();
  await sees(app.notices).toContain('Logged out');
  await app.logIn('after');
  await sees(app.main).toContain('20 of 386');
  expect([await app.search.inputValue(), await textOf(app.notices)]).toEqual(['', '']);
  expect(await textOf(app.answers)).not.toContain('BookSeat');
});

test('on a phone with large text, nothing in the header overlaps', async () => {
  const app = await visit();
  await app.logIn('large');
  await app.page.addStyleTag({ content: 'html { font-size: 200% }' });
  for (const width of [320, 390]) {
    await app.page.setViewportSize({ width, height: 740 });
    const faults = await app.header.evaluate((bar) => {
      const parts = [...bar.querySelectorAll('.brand > *, nav a, output, button')];
      const boxes = parts.map((part) => part.getBoundingClientRect()).filter((box) => box.width > 0);
      const overlap = (a, b) =>
        a !== b &&
        a.left < b.right - 1 &&
        b.left < a.right - 1 &&
        a.top < b.bottom - 1 &&
        b.top < a.bottom - 1;
      return boxes.filter((box) => box.right > innerWidth + 1 || boxes.some((other) => overlap(box, other)))
        .length;
    });
    expect(faults).toBe(0);
  }
});

/** A page's requests fare through the worker as they do without it. */

import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { BOOKS, openApp, settle, startApp, TITLES } from './service-worker-app.js';

const LIKE = 'mutation { like(id: 1) { id likes } }';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

test.each([
  [
    'fetch',
    (query) =>
      ask(query).then(
        ({ data }) => data.like.likes,
        (error) => error.name,
      ),
    'TypeError',
  ],
  [
    'the client',
    (query) => client.mutate(query).then((result) => result.data?.like.likes ?? result.exception.code),
    'NETWORK',
  ],
])('a mutation by %s runs once if the worker stops, and a second try runs too', async (_, like, failure) => {
  const origin = await startApp();
  const tab = await openApp(browser, origin);
  await tab.evaluate(() => titles());
  const held = origin.hold();
  const interrupted = tab.evaluate(like, LIKE);
  await held.arrived;
  await browser.stopWorkers();
  expect([await interrupted, origin.books[0].likes]).toEqual([failure, 1]);
  held.release();
  expect(await tab.evaluate(like, LIKE)).toBe(2);
  await settle(tab);
  await browser.stopWorkers();
  expect(await tab.evaluate(like, LIKE)).toBe(3);
});

test('a redirected answer says so, with its URL', async () => {
  const origin = await startApp();
  const tab = await openApp(browser, origin);
  const location = `${origin.endpoint}?moved`;
  origin.redirect = location;
  const seen = await tab.evaluate(async (query) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch('/graphql', { method: 'POST', headers, body: JSON.stringify({ query }) });
    return [response.redirected, response.url, (await response.json()).data.books[0]];
  }, TITLES);
  expect(seen).toEqual([true, location, { title: 'Emma' }]);
});

test.each(['reload', 'no-store'])("cache: '%s' reaches the origin", async (cache) => {
  const origin = await startApp(`installCache({ endpoints: ['/graphql'], user: false, maxAge: 600 });`);
  const tab = await openApp(browser, origin);
  await tab.evaluate(() => titles());
  origin.books[0].title = 'Sanditon';
  const post = async ([query, cache]) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch('/graphql', {
      method: 'POST',
      cache,
      headers,
      body: JSON.stringify({ query }),
    });
    return (await response.json()).data.books[0].title;
  };
  expect([await tab.evaluate(post, [BOOKS, 'default']), await tab.evaluate(post, [BOOKS, cache])]).toEqual([
    'Emma',
    'Sanditon',
  ]);
});

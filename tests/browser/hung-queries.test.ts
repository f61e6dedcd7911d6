/** A browser has six connections to an origin. Queries that hang must not keep them once nobody waits. */

import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';

const files = await bundleSite({
  page: `
    import { createClient, registerServiceWorker } from 'gqlbox/client';
    window.client = createClient({ url: '/graphql' });
    window.ready = registerServiceWorker('/sw.js', { timeout: 90_000 }).then(() => {});
    window.aborting = new AbortController();
    window.ask = (id) => client.query('{ book(id: ' + id + ') { title } }', { signal: aborting.signal });`,
  worker: `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'], user: false });`,
});

test.each(['closes', 'aborts them'])(
  'a mutation leaves after the page of the hung queries %s',
  async (how) => {
    const [browser, origin] = await Promise.all([launchChromium(), startOrigin({ files })]);
    onTestFinished(() => browser.close().then(origin.close));
    const [tab, other] = [await browser.open(origin.url), await browser.open(origin.url)];
    for (const each of [tab, other]) await each.evaluate('ready');

    const slow = origin.hold();
    await other.evaluate('void (window.slow = ask(1))');
    await slow.arrived;
    const hung = [2, 3, 4, 5, 6].map(() => origin.hold());
    await tab.evaluate('void [2, 3, 4, 5, 6].map(ask)');
    await Promise.all(hung.map(({ arrived }) => arrived));
    await (how === 'closes' ? tab.close() : tab.evaluate('aborting.abort()'));

    const renamed = await other.evaluate(
      `client.mutate('mutation { rename(id: 2, title: "New") { title } }')`,
    );
    expect(renamed.data).toEqual({ rename: { title: 'New' } });
    // One that a page still waits for goes on.
    slow.release();
    expect((await other.evaluate('slow')).data).toEqual({ book: { title: 'Emma' } });
  },
);

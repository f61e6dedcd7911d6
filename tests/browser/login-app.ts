/** A letterbox behind an HttpOnly cookie, on the README's own lines: no `user`, no `setScope`. It records every frame. */

import { createSchema } from 'graphql-yoga';
import { expect, onTestFinished } from 'vitest';
import { bundleSite } from '../support/bundle.js';
import { startOrigin } from '../support/origin.js';

/** With `?me`, the app also asks who the user is, as most do. */
const files = await bundleSite({
  page: `
    import { changeUser, createClient, registerServiceWorker } from 'gqlbox/client';
    const client = createClient({ url: '/graphql' });
    const shown = [];
    const record = ({ data, error, source, isLast }) =>
      shown.push({ text: data ? Object.values(data).flat().map((item) => item?.id).join() : error ? 'error' : 'loading', source, isLast });
    Object.assign(window, { client, changeUser, shown, loadId: Math.random() });
    registerServiceWorker('/sw.js', { timeout: 90_000 }).then(() => {
      if (location.search === '?me') client.watch('{ me { id } }', {}, () => {});
      client.watch('{ letters { id } }', {}, record);
    });`,
  worker: `import { installCache } from 'gqlbox/sw'; installCache({ endpoints: ['/graphql'] });`,
});

const userIn = (cookie) => /\buser=(\w+)/.exec(cookie ?? '')?.[1];

function setCookie({ searchParams }, init: ResponseInit = {}) {
  const cookie = `user=${searchParams.get('user')}; Path=/; HttpOnly; Max-Age=${searchParams.get('seconds') ?? 3600}`;
  return new Response('<p>', {
    ...init,
    headers: { 'set-cookie': cookie, 'content-type': 'text/html', ...init.headers },
  });
}

export async function startLetterbox(browser, hasMe: boolean) {
  const home = hasMe ? '/?me' : '/';
  /** While set, the letters wait for it. */
  const api = { gate: undefined as Promise<void> | undefined };
  const user = ({ request }) => userIn(request.headers.get('cookie'));
  const schema = createSchema({
    typeDefs: 'type Query { me: User letters: [Letter!]! } type User { id: ID! } type Letter { id: ID! }',
    resolvers: {
      Query: {
        me: (_, __, context) => user(context) && { id: user(context) },
        letters: async (_, __, context) => (await api.gate) ?? [{ id: `to ${user(context) ?? 'anyone'}` }],
      },
    },
  });
  // Cookies know no ports, and the worker does not see this origin.
  const [origin, elsewhere] = await Promise.all([startOrigin({ schema, files }), startOrigin()]);
  onTestFinished(origin.close);
  onTestFinished(elsewhere.close);
  const redirectHome = (url) => setCookie(url, { status: 303, headers: { location: home } });
  Object.assign(origin.routes, {
    '/enter': redirectHome,
    '/login': setCookie,
    '/api/note': () => new Response(),
  });
  Object.assign(elsewhere.routes, {
    '/set': setCookie,
    '/who': (_, { headers }) =>
      new Response(userIn(headers.cookie) ?? 'nobody', { headers: { 'cache-control': 'no-store' } }),
  });

  async function open(url: string) {
    const tab = await browser.open(url);
    onTestFinished(() => tab.close().catch(() => {}));
    return tab;
  }
  const outside = await open(`${elsewhere.url}/set?user=ida`);
  const tab = await open(origin.url + home);
  const frames = (of = tab) => of.evaluate(() => shown);
  const settled = (text: string, of = tab) =>
    expect.poll(async () => (await frames(of)).at(-1)).toMatchObject({ text, isLast: true });

  /** Runs a script that leaves the page, and waits for the next one. */
  async function leaveBy(script: () => unknown) {
    const before = await tab.evaluate(() => loadId);
    await tab.evaluate(script);
    await expect
      .poll(() =>
        tab
          .evaluate(() => window.loadId)
          .then(
            (id) => id ?? before,
            () => before,
          ),
      )
      .not.toBe(before);
  }

  await settled('to ida');
  // A read waits for the write.
  await expect.poll(() => tab.evaluate(() => client.store.readOperation('{ letters { id } }'))).toBeTruthy();
  if (hasMe)
    await expect.poll(() => tab.evaluate(() => client.store.readOperation('{ me { id } }'))).toBeTruthy();
  return {
    origin,
    api,
    tab,
    outside,
    frames,
    settled,
    leaveBy,
    openTab: () => open(origin.url + home),
    texts: async () => (await frames()).map(({ text }) => text),
    /** The app's files still load, as they would from a precache. */
    cutApi: () => Object.assign(origin.routes, { '/graphql': () => undefined }),
  };
}

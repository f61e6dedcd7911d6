/** `useSuspenseQuery` in Chromium and in StrictMode, with a worker and without. */

import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../browser.js';
import { BOOK, openSite } from './site.js';

const APP = `
  import { createClient } from 'gqlbox/client';
  import { GqlboxProvider, preloadQuery, useSuspenseQuery } from 'gqlbox/react';
  import { Component, StrictMode, Suspense, useLayoutEffect, useState, useTransition } from 'react';
  import { createRoot } from 'react-dom/client';

  const BOOK = ${JSON.stringify(BOOK)};
  window.client = createClient({ url: '/graphql', headers: () => window.headersOf?.() ?? {} });
  window.problems = [];
  window.fallbacks = 0;
  // React 18 logs each error that a boundary has caught.
  console.error = (...words) => /The above error/.test(words[0]) || problems.push(words.join(' '));
  window.runningWatches = () => client[Symbol.for('gqlbox')].watches().length;
  window.load = (id) => void preloadQuery(client, BOOK, { variables: { id } });

  class Boundary extends Component {
    state = {};
    static getDerivedStateFromError = (error) => ({ error });
    render() {
      const { error } = this.state;
      return error ? <button onClick={() => this.setState({ error: null })}>{error.code}</button> : this.props.children;
    }
  }
  function Fallback() {
    useLayoutEffect(() => void fallbacks++, []);
    return 'waiting';
  }
  function Book({ id, fetchPolicy }) {
    const document = id === 'broken' ? '{ broken { id } }' : BOOK;
    window.result = useSuspenseQuery(document, { variables: { id }, fetchPolicy });
    return <b>{result.data.book.title}{(result.exception ?? result.suppressed)?.code}</b>;
  }
  function App() {
    const [{ ids, fetchPolicy }, setScreen] = useState({ ids: [] });
    const [isPending, startTransition] = useTransition();
    window.show = (ids, fetchPolicy) => setScreen({ ids, fetchPolicy });
    window.navigate = (ids) => startTransition(() => setScreen({ ids, fetchPolicy }));
    const books = ids.map((id, index) => <Boundary key={index}><Book id={id} fetchPolicy={fetchPolicy} /></Boundary>);
    return <>{isPending && 'leaving '}{ids.length ? <Suspense fallback={<Fallback />}>{books}</Suspense> : 'home'}</>;
  }
  createRoot(document.getElementById('root'), { onCaughtError() {} }).render(
    <StrictMode><GqlboxProvider client={client}><App /></GqlboxProvider></StrictMode>,
  );`;

/** `bundle` decides which React, and which build of gqlbox, the page gets. */
export function describeSuspense(bundle: (source: string, options: object) => Promise<string>) {
  let browser: Chromium;
  let page: string;
  beforeAll(async () => {
    browser = await launchChromium();
    page = await bundle(APP, { define: { 'process.env.NODE_ENV': '"development"' } });
  });
  afterAll(() => browser?.close());

  async function open(worker: boolean) {
    const site = await openSite(browser, page, { worker });
    const screen = () => expect.poll(() => site.tab.innerText('#root'));
    await screen().toBe('home');
    return { ...site, screen, run: (code: string) => site.tab.evaluate(code) };
  }

  describe.each([
    [true, 'cache-first'],
    [true, 'network-only'],
    [false, 'cache-first'],
  ])('with a worker: %s, under %s', (worker, policy) => {
    test('it suspends for one fetch, a transition keeps the screen, and it rests when unmounted', async () => {
      const { origin, run, screen, value } = await open(worker);
      for (const [action, before, after] of [
        [`show(['1'], '${policy}')`, 'waiting', 'Emma'],
        ["navigate(['2'])", 'leaving Emma', 'Persuasion'],
      ]) {
        const answer = origin.hold();
        await run(action);
        await screen().toBe(before);
        answer.release();
        await screen().toBe(after);
      }
      origin.down = true;
      await run('result.refetch()');
      await screen().toBe('PersuasionNETWORK');
      await run('show([])');
      await value('runningWatches()').toBe(0);
      expect(origin.requests).toHaveLength(2);
    });

    test('failures reach their boundaries after one fetch each, and a reset fetches again', async () => {
      const { origin, tab, run, screen, value } = await open(worker);
      // In whichever order they arrive, the book is refused and the other is answered.
      const refuseBook = async (response: Response) =>
        (await response.clone().text()).includes('Emma') ? new Response('', { status: 503 }) : response;
      origin.once(refuseBook);
      origin.once(refuseBook);
      await run(`show(['1', 'broken'], '${policy}')`);
      await screen().toBe('HTTPGRAPHQL');
      await value('runningWatches()').toBe(0);
      // The cache itself sends the broken query again, without its additions.
      const bookRequests = () => origin.requests.filter(({ body }) => body.query.includes('book'));
      expect(bookRequests()).toHaveLength(1);
      await tab.click('text=HTTP');
      await screen().toBe('EmmaGRAPHQL');
      expect(bookRequests()).toHaveLength(2);
    });
  });

  test("a remount does not suspend, and another user's data is not shown", async () => {
    const { origin, books, run, screen } = await open(true);
    await run("show(['1'])");
    await screen().toBe('Emma');
    await run('show([])');
    await screen().toBe('home');
    await run("fallbacks = 0; show(['1'])");
    await screen().toBe('Emma');
    expect(await run('fallbacks')).toBe(0);

    books[0].title = 'Sanditon';
    const answer = origin.hold();
    await run("client.setScope('bob')");
    await screen().toBe('waiting');
    answer.release();
    await screen().toBe('Sanditon');
  });

  test("it waits for a loader's query instead of starting its own", async () => {
    const { origin, run, screen } = await open(false);
    const answer = origin.hold();
    await run("load('1')");
    await answer.arrived;
    await run("show(['1'])");
    await screen().toBe('waiting');
    answer.release();
    await screen().toBe('Emma');
    expect(origin.requests).toHaveLength(1);
  });

  test('the query of a tree that was thrown away while suspended is let go', async () => {
    const { origin, tab, run, screen } = await open(false);
    await tab.clock.install();
    const answer = origin.hold();
    await run("show(['1'])");
    await answer.arrived;
    await run('show([])');
    await screen().toBe('home');
    expect(await run('runningWatches()')).toBe(1);
    answer.release();
    await expect.poll(() => tab.clock.fastForward(30_000).then(() => run('runningWatches()'))).toBe(0);
    expect(origin.requests).toHaveLength(1);
  });

  test('headers that differ on every call do not suspend it for ever', async () => {
    const { run, screen } = await open(false);
    await run("window.headersOf = () => ({ 'x-signature': Math.random() }); show(['1'])");
    await screen().toBe('Emma');
  });
}

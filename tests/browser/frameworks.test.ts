/** One behaviour suite for every framework's binding, in Chromium, over a real service worker. */

import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Chromium, launchChromium } from '../support/browser.js';
import { buildPage, buildServer, FRAMEWORKS } from '../support/frameworks/build.js';
import { BOOK, BOOKS, openSite, TITLES } from '../support/frameworks/site.js';

const SHELF =
  'query ($after: String) { shelf(after: $after) { nodes { id title } pageInfo { endCursor hasNextPage } } }';
const TITLE = 'fragment Title on Book { title }';
const RENAME = `mutation ($id: ID!, $title: String, $file: File) {
  rename(id: $id, title: $title, file: $file) { __typename id title }
}`;
const book = (id: string) => ({ __typename: 'Book', id });

let browser: Chromium;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

describe.each(Object.keys(FRAMEWORKS))('%s', (framework) => {
  let page: string;
  let renderOnServer;
  beforeAll(async () => {
    [page, renderOnServer] = await Promise.all([buildPage(framework), buildServer(framework)]);
  });

  async function open(options?) {
    const site = await openSite(browser, page, options);
    const run = (code: string) => site.tab.evaluate(code);
    return {
      ...site,
      run,
      mount: (name: string, spec: object) => run(`mount('${name}', ${JSON.stringify(spec)})`),
      rename: (id: string, title: string) =>
        site.tab.evaluate(([text, variables]) => client.mutate(text, { variables }), [RENAME, { id, title }]),
    };
  }

  test('a query follows its variables, and shows at once what was shown before', async () => {
    const { run, mount, rename, text, value } = await open();
    await mount('a', { document: BOOK, options: { variables: { id: '1' }, skip: true } });
    await text('a').toBe('nothing');
    await run('a.change((options) => { options.skip = false })');
    await text('a').toBe('Emma');
    for (const [id, title] of [
      ['2', 'Persuasion'],
      ['1', 'Emma'],
    ]) {
      await run(`a.change((options) => { options.variables.id = '${id}' })`);
      await text('a').toBe(title);
    }
    await rename('1', 'Sanditon');
    await text('a').toBe('Sanditon');
    expect(await run('a.shown')).toEqual([
      'nothing',
      'loading',
      'Emma',
      'loading after Emma',
      'Persuasion',
      'Emma',
      'Sanditon',
    ]);

    await run('a.unmount()');
    await value('runningWatches()').toBe(0);
    await mount('b', { document: BOOK, options: { variables: { id: '1' } } });
    expect(await run('b.shown')).toEqual(['Sanditon']);
  });

  test('previous data needs no cache and no second fetch, and goes with its user', async () => {
    const { origin, run, mount, text, value } = await open({ worker: false });
    await mount('a', { document: BOOK, options: { variables: { id: '1' } } });
    await text('a').toBe('Emma');
    for (const id of ['2', '3']) {
      const answer = origin.hold();
      await run(`a.change((options) => { options.variables.id = '${id}' })`);
      await answer.arrived;
      await text('a').toBe('loading after Emma');
    }
    expect(origin.requests).toHaveLength(3);
    const answers = [origin.hold(), origin.hold()];
    await run('client.logout()');
    await text('a').toBe('loading');
    for (const answer of answers) answer.release();
    await text('a').toBe('Frankenstein');
    await value('runningWatches()').toBe(1);
  });

  test('fetchMore, refresh and refetch are flagged behind the data, and a failure keeps it', async () => {
    const { origin, books, run, mount, text } = await open();
    await mount('a', { document: SHELF, showsFetching: true });
    await text('a').toBe('Emma');
    async function act(action: string, before: string, after: string) {
      const answer = origin.hold();
      await run(`void a.result.${action}`);
      await text('a').toBe(`${before} fetching`);
      answer.release();
      await text('a').toBe(after);
    }
    await act("fetchMore({ variables: { after: '1' } })", 'Emma', 'Emma,Persuasion');
    books[1].title = 'Sanditon';
    await act('refresh()', 'Emma,Persuasion', 'Emma,Sanditon');
    await act('refetch()', 'Emma,Sanditon', 'Emma');
    origin.down = true;
    await run('a.result.refetch()');
    await text('a').toBe('Emma NETWORK');
  });

  test('a query polls, or fetches on focus, until it is unmounted', async () => {
    const { books, run, mount, text, value } = await open();
    await mount('a', { document: BOOK, options: { variables: { id: '1' }, pollInterval: 50 } });
    await mount('b', {
      document: BOOK,
      options: { variables: { id: '2' }, fetchPolicy: 'cache-first', refetchOnFocus: true },
    });
    await text('a').toBe('Emma');
    await text('b').toBe('Persuasion');
    for (const each of books) each.title += '!';
    await text('a').toBe('Emma!');
    await run(
      "document.dispatchEvent(new Event('visibilitychange', { bubbles: true })); dispatchEvent(new Event('focus'))",
    );
    await text('b').toBe('Persuasion!');
    await run('a.unmount(); b.unmount()');
    await value('runningWatches()').toBe(0);
  });

  test('fragments follow their keys and a mutation, and only the changed one renders', async () => {
    const { origin, run, mount, text } = await open();
    await run(`client.query('${BOOKS}')`);
    const fragment = (options: object) => ({ kind: 'fragment', document: TITLE, options });
    await mount('one', fragment({ key: book('3') }));
    await mount('other', fragment({ key: book('2') }));
    await mount('list', fragment({ keys: [book('1'), book('9')] }));
    await text('list').toBe('Emma,? CACHE_MISS');
    await run("one.change(({ key }) => { key.id = '1' }); list.change(({ keys }) => { keys[1].id = '2' })");
    await text('one').toBe('Emma');
    await text('list').toBe('Emma,Persuasion');
    await text('other').toBe('Persuasion');
    const renders = await run('other.renders');

    const optimistic = { rename: { ...book('1'), title: 'Soon' } };
    await mount('save', { kind: 'mutation', document: RENAME, options: { optimistic, updates: [] } });
    const answer = origin.hold();
    await run("void save.result.mutate({ variables: { id: '1', file: new Blob(['Sanditon']) } })");
    await text('list').toBe('Soon,Persuasion');
    answer.release();
    await text('save').toBe('Sanditon');
    await text('one').toBe('Sanditon');
    await text('list').toBe('Sanditon,Persuasion');
    expect(await run('[save.shown, other.renders]')).toEqual([['nothing', 'loading', 'Sanditon'], renders]);
    expect(origin.requests).toHaveLength(2);
  });

  test('an offline mutation says that it is queued, and useOutbox shows, edits and cancels entries', async () => {
    const { origin, books, run, mount, text } = await open();
    await run("void createOutbox(client); client.setScope('ana')");
    await mount('queue', { kind: 'outbox' });
    await mount('save', { kind: 'mutation', document: RENAME, options: { offline: true } });
    await text('queue').toBe('nothing');
    origin.down = true;
    for (const title of ['Lady Susan', 'Sandition']) {
      const options = { variables: { id: '1', title }, optimistic: { rename: { ...book('1'), title } } };
      await run(`save.result.mutate(${JSON.stringify(options)})`);
    }
    await text('save').toBe('Sandition queued');
    await text('queue').toBe('Lady Susan queued,Sandition queued');
    // A second hook shares the first one's watch, so it never shows an empty queue.
    await mount('row', { kind: 'outbox' });
    expect(await run('row.shown')).toEqual(['Lady Susan queued,Sandition queued']);
    await run("queue.result.edit(queue.result.entries[1].id, { variables: { id: '1', title: 'Sanditon' } })");
    await run('queue.result.cancel(queue.result.entries[0].id)');
    await text('queue').toBe('Sanditon queued');
    origin.down = false;
    await text('save').toBe('Sanditon');
    await text('queue').toBe('nothing');
    expect(books[0].title).toBe('Sanditon');
  });

  test("a component takes over a loader's query, with no cache to keep it", async () => {
    const { origin, run, mount, text, value } = await open({ worker: false });
    origin.once(() => new Response('', { status: 503 }));
    expect(await run(`preloadQuery('${BOOKS}').then(({ exception }) => exception.code)`)).toBe('HTTP');
    await run(`preloadQuery('${BOOKS}')`);
    await mount('a', { document: BOOKS });
    await text('a').toBe(TITLES);
    await run('a.unmount()');
    await value('runningWatches()').toBe(0);
    expect([await run('a.shown'), origin.requests.length]).toEqual([[TITLES], 2]);
  });

  test('neither a preloaded result nor previous data outlasts a change of credentials', async () => {
    const { books, run, mount, text } = await open();
    await mount('a', { document: BOOK, options: { variables: { id: '1' } } });
    await text('a').toBe('Emma');
    await run(`preloadQuery('${BOOKS}')`);
    books.length = 2;
    await run(`
      window.credentials = { authorization: 'bob' };
      a.change(({ variables }) => { variables.id = '2' });
      mount('b', { document: '${BOOKS}' });`);
    await text('a').toBe('Persuasion');
    await text('b').toBe('Emma,Persuasion');
    expect(await run('[a.shown, b.shown]')).toEqual([
      ['loading', 'Emma', 'loading', 'Persuasion'],
      ['loading', 'Emma,Persuasion'],
    ]);
  });

  test.each([true, false])('a server render hydrates with its data (with a worker: %s)', async (worker) => {
    const { origin, run, mount, rename, text, value } = await open({ worker });
    // Vue waits for a component's queries by itself.
    const preloads = framework !== 'Vue';
    const options = { fetchPolicy: 'cache-first' };
    const { html, state, runningWatches } = await renderOnServer(origin.endpoint, {
      document: BOOKS,
      options,
      preloads,
    });
    expect([html.includes(TITLES), runningWatches]).toEqual([true, 0]);
    await run(`hydrate(${JSON.stringify(state)})`);
    await mount('a', { document: BOOKS, options, html });
    await value('answeredWatches()').toBe(1);
    expect(origin.requests).toHaveLength(1);
    await rename('1', 'Sanditon');
    await run('a.result.refetch()');
    const renamed = TITLES.replace('Emma', 'Sanditon');
    await text('a').toBe(renamed);
    expect(await run('a.shown')).toEqual([TITLES, renamed]);

    await run('a.unmount()');
    await mount('b', { document: BOOKS });
    await text('b').toBe(renamed);
    expect(await run('b.shown')).not.toContain(TITLES);
  });

  if (framework === 'Vue') return;
  test('a server renders a query that was not preloaded as loading, and does not fetch it', async () => {
    const { html, runningWatches } = await renderOnServer('http://127.0.0.1/graphql', { document: BOOKS });
    expect([html.includes('loading'), runningWatches]).toEqual([true, 0]);
  });
});

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { FEEDS, feed } from '../support/feed.js';

const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

/** An app whose one watch has three pages. */
async function scrolled(options = {}, watchOptions = {}) {
  const app = feed(options);
  const watch = app.open('title', watchOptions);
  await app.rest();
  for (const _ of [2, 3]) await app.more(watch);
  await app.rest();
  app.origin.log.length = watch.results.length = 0;
  return { app, watch };
}

const SETUPS = Object.keys(FEEDS).flatMap((kind) => [false, true].map((hasPolicy) => ({ kind, hasPolicy })));

describe.each(SETUPS)('the list $kind (policy: $hasPolicy)', (setup) => {
  test('is swapped at once by a refresh, and keeps its length', async () => {
    const { app, watch } = await scrolled(setup);
    app.insert(0.5);
    await watch.refresh();
    await app.rest();
    expect(watch.results.map((current) => app.shown({ current }))).toEqual([[0.5, ...upTo(5)]]);
    expect(app.origin.log).toHaveLength(3);
  });

  test('stays as it was if a page of the refresh fails', async () => {
    const { app, watch } = await scrolled(setup);
    app.insert(0.5);
    app.origin.respond = () => (app.origin.log.length > 1 ? new Response('', { status: 500 }) : undefined);
    await watch.refresh();
    await app.rest();
    expect(app.shown(watch)).toEqual(upTo(6));
  });

  test('keeps its length when it is invalidated', async () => {
    const { app, watch } = await scrolled(setup);
    app.insert(0.5);
    await app.client.store.invalidate(undefined, { field: setup.kind });
    await app.rest();
    expect(app.shown(watch)).toEqual([0.5, ...upTo(5)]);
  });

  test('starts afresh on refetch', async () => {
    const { app, watch } = await scrolled(setup);
    await watch.refetch();
    await app.rest();
    expect(app.shown(watch)).toEqual(upTo(2));
  });

  test('is not cut down by a preview of one item', async () => {
    const { app, watch } = await scrolled(setup);
    await app.preview();
    await app.rest();
    expect([app.shown(watch), app.origin.log.length]).toEqual([upTo(6), 1]);
  });

  test.each([1, 2])(
    'is not cut down by a changed first page of %i that overtakes its refresh',
    async (size) => {
      const { app, watch } = await scrolled(setup);
      app.insert(0.5);
      const gate = app.origin.gate();
      const refreshed = watch.refresh();
      await gate.reached;
      const other = FEEDS[setup.kind].query('rank title id');
      await app.send(other, { variables: { size }, policy: 'network-only' });
      await app.client.store.readOperation(other, { variables: { size } });
      gate.open();
      await refreshed;
      await app.rest();
      expect(app.shown(watch)).toEqual([0.5, ...upTo(5)]);
      expect(watch.results.map((current) => app.shown({ current }).length)).toEqual(
        watch.results.map(() => 6),
      );
    },
  );

  test('keeps its pages, and gives the error, if a later one comes back as a failed field', async () => {
    const { app, watch } = await scrolled(setup);
    const failed = { data: { [setup.kind]: null }, errors: [{ message: 'Busy', path: [setup.kind] }] };
    app.insert(0.5);
    app.origin.respond = () => (app.origin.log.length > 1 ? failed : undefined);
    for (const fetch of [watch.refresh, () => app.more(watch)]) {
      const { errors } = await fetch();
      await app.rest();
      expect([app.shown(watch), errors]).toEqual([upTo(6), failed.errors]);
    }
  });

  test('is not cut down by a declared removal during its refresh', async () => {
    const { app, watch } = await scrolled(setup);
    const gate = app.origin.gate();
    const refreshed = watch.refresh();
    await gate.reached;
    await app.remove(1, true);
    gate.open();
    await refreshed;
    await app.rest();
    expect(app.shown(watch).slice(0, 5)).toEqual([2, 3, 4, 5, 6]);
  });

  test('is not cut down by a second watch under cache-and-network', async () => {
    const { app, watch } = await scrolled(setup);
    app.open('title', { fetchPolicy: 'cache-and-network' });
    await app.rest();
    expect(app.shown(watch)).toEqual(upTo(6));
  });

  test('skips no item on the page after a declared removal', async () => {
    const { app, watch } = await scrolled(setup);
    await app.remove(2, true);
    await app.rest();
    await app.more(watch);
    await app.rest();
    expect(app.shown(watch).length).toBeGreaterThanOrEqual(6);
    expect(app.shown(watch)).toEqual(app.ranks.slice(0, app.shown(watch).length));
  });

  test('takes an addition at its sorted place, with no request', async () => {
    const { app, watch } = await scrolled(setup);
    await app.create(3.5, true);
    await app.create(20.5, true);
    await app.rest();
    expect([app.shown(watch), app.origin.log.length]).toEqual([[1, 2, 3, 3.5, 4, 5, 6], 2]);
  });

  test('can be paged by a second watch that selects other fields', async () => {
    const { app } = await scrolled(setup);
    const other = app.open('heading: title __typename');
    await app.rest();
    const before = app.shown(other).length;
    await app.more(other);
    expect(app.shown(other)).toEqual(upTo(before + 2));
  });

  test('has the errors of each page at their places in the joined list', async () => {
    const app = feed(setup);
    const pathTo = (index) =>
      setup.kind === 'posts' ? ['posts', 'edges', index, 'node', 'title'] : [setup.kind, index, 'title'];
    app.origin.respond = (result) => {
      FEEDS[setup.kind].items(result.data)[1].title = null;
      return { ...result, errors: [{ message: 'No title', path: pathTo(1) }] };
    };
    const watch = app.open('title');
    await app.rest();
    await app.more(watch);
    expect(app.shown(watch)).toEqual(upTo(4));
    expect(watch.current.errors.map(({ path }) => path)).toEqual([pathTo(1), pathTo(3)]);
  });
});

test('a refresh keeps a list of more than 20 pages', async () => {
  const app = feed({ hasPolicy: true });
  for (let rank = 25; rank < 60; rank++) app.insert(rank);
  const watch = app.open();
  await app.rest();
  for (let page = 1; page < 23; page++) await app.more(watch);
  app.insert(0.5);
  await watch.refresh();
  expect(app.shown(watch)).toEqual([0.5, ...upTo(45)]);
});

describe('a poll', () => {
  const polling = async () => {
    const app = feed();
    const watch = app.open('', { pollInterval: 10_000 });
    await app.rest();
    const pass = (ms) => vi.advanceTimersByTimeAsync(ms).then(app.rest);
    return { app, watch, pass };
  };

  test('counts from the last fetch, and keeps the pages', async () => {
    const { app, watch, pass } = await polling();
    await pass(6000);
    await app.more(watch);
    await pass(6000);
    expect(app.origin.log).toHaveLength(2);
    app.insert(0.5);
    await pass(4000);
    expect(app.shown(watch)).toEqual([0.5, 1, 2, 3]);
  });

  test.each([Infinity, -1])('never comes with an interval of %d', async (pollInterval) => {
    const { app } = await scrolled({}, { pollInterval });
    await vi.advanceTimersByTimeAsync(1000);
    expect(app.origin.log).toEqual([]);
  });

  test('goes on after a failure', async () => {
    const { app, watch, pass } = await polling();
    app.origin.down = true;
    await pass(10_000);
    app.origin.down = false;
    app.insert(0.5);
    await pass(10_000);
    expect(app.shown(watch)).toEqual([0.5, 1]);
  });

  test('does not overlap a slow fetch', async () => {
    const { app, watch } = await polling();
    const gate = app.origin.gate();
    const more = app.more(watch);
    await gate.reached;
    await vi.advanceTimersByTimeAsync(35_000);
    gate.open();
    await more;
    await app.rest();
    expect(app.origin.log).toHaveLength(2);
  });

  test.each([
    ['document', { hidden: true }],
    ['navigator', { onLine: false }],
  ])('pauses while %s is %o', async (name, state) => {
    const { app, pass } = await polling();
    onTestFinished(() => void vi.unstubAllGlobals());
    vi.stubGlobal(name, state);
    await pass(35_000);
    expect(app.origin.log).toHaveLength(1);
    vi.unstubAllGlobals();
    await pass(10_000);
    expect(app.origin.log).toHaveLength(2);
  });
});

test('refetchOnFocus refreshes a watch when its tab is shown again', async () => {
  onTestFinished(() => void vi.unstubAllGlobals());
  vi.stubGlobal('window', new EventTarget()).stubGlobal('document', { hidden: false });
  const { app, watch } = await scrolled({}, { refetchOnFocus: true });
  app.insert(0.5);
  window.dispatchEvent(new Event('visibilitychange'));
  await app.rest();
  expect(app.shown(watch)).toEqual([0.5, ...upTo(5)]);
});

test('a burst of 100 creates leads to a few refreshes, and a right list', async () => {
  const app = feed();
  const watch = app.open();
  await app.rest();
  for (let count = 1; count <= 100; count++) await app.create(1 / (count + 1));
  await app.rest();
  expect(app.shown(watch)).toEqual([1 / 101, 1 / 100]);
  expect(app.origin.log.length - 101).toBeLessThanOrEqual(4);
});

test('fetchMore on a cache-only watch stays off the network', async () => {
  const { app } = await scrolled();
  const watch = app.open('title', { fetchPolicy: 'cache-only' });
  await app.rest();
  for (const _ of [2, 3]) await app.more(watch);
  expect((await app.more(watch)).exception.code).toBe('CACHE_MISS');
  expect([app.shown(watch), app.origin.log]).toEqual([upTo(6), []]);
});

describe.each([1, 2])('with no policy, beside a tab that has %i of its three pages', (count) => {
  async function twoTabs() {
    const { app, watch } = await scrolled({ selectsCursors: false });
    const other = app.open('title', { maxAge: 3600 });
    await app.rest();
    if (count > 1) await app.more(other);
    return { app, watch, other };
  }

  test.each([0.5, 3.5])('a list keeps its length when that tab finds a new item at %d', async (rank) => {
    const { app, watch, other } = await twoTabs();
    app.insert(rank);
    await other.refresh();
    await app.rest();
    const isSeen = rank < count * 2;
    expect(app.shown(watch)).toEqual(isSeen ? app.ranks.slice(0, 6) : upTo(6));
    expect(watch.results.map((current) => app.shown({ current }).length)).not.toContain(count * 2);
  });

  test('and when both refresh after a create', async () => {
    const { app, watch } = await twoTabs();
    for (const rank of [0.5, 0.25]) {
      await app.create(rank);
      await app.rest();
      expect(app.shown(watch)).toEqual(app.ranks.slice(0, 6));
    }
  });
});

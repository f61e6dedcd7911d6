/** A long list that is read and sent in parts, while anything at all happens to it, is the list that a whole read gives. */

import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { type BaseLists, baseListsOf, fillLists } from '../../client/watch/patch.js';
import { LISTS, longLists, PAGINATION } from '../support/long-lists.js';
import { SEED } from '../support/seed.js';

const RUNS = Number(process.env.GQLBOX_PATCH_RUNS ?? 30);

/** Each gets the app, and what it is to act on. */
const ACTS = {
  more: (_, { watch, kind }) =>
    watch.current.data && watch.fetchMore({ variables: LISTS[kind].next(watch.current.data) }),
  refresh: (_, { watch }) => watch.refresh(),
  edit: (app, { id, text }) => app.edit(id, text),
  'another writer edits': (app, { id, text }) => app.edit(id, text, {}, app.otherWriter()),
  rename: (app, { place, text }) =>
    app.page.mutate(`mutation { rename(id: ${place % 4}, name: "${text}") { id name } }`),
  'add at the start': (app, { rank, add }) => app.create(rank, add('start')),
  'add at the end': (app, { rank, add }) => app.create(rank, add('end')),
  'add in order': (app, { rank, add }) => app.create(rank, add({ by: 'rank' })),
  'add undeclared': (app, { rank }) => app.create(rank),
  remove: (app, { id, key, kind }) =>
    app.page.mutate(`mutation { delete(id: "${id}") }`, {
      updates: [{ remove: key, from: { field: kind } }],
    }),
  delete: (app, { id, key }) =>
    app.page.mutate(`mutation { delete(id: "${id}") }`, { updates: [{ delete: key }] }),
  tag: (app, { tag, key }) => app.page.mutate(tag, { updates: [{ add: 'tag', to: { key, field: 'tags' } }] }),
  'tag undeclared': (app, { tag }) => app.page.mutate(tag),
  'edit optimistically': (app, { id, key, text, whileHeld }) =>
    whileHeld(() => app.edit(id, text, { optimistic: { edit: { ...key, title: 'guess' } } })),
  'tag optimistically': (app, { tag, key, whileHeld }) =>
    whileHeld(() =>
      app.page.mutate(tag, {
        optimistic: { tag: { __typename: 'Tag', id: 'guess' } },
        updates: [{ add: 'tag', to: { key, field: 'tags' } }],
      }),
    ),
  'invalidate one': (app, { key }) => app.page.store.invalidate(key),
  'invalidate a type': (app) => app.page.store.invalidate({ __typename: 'User' }),
  'invalidate a field': (app, { key }) => app.page.store.invalidate(key, { field: 'title' }),
  'invalidate the list': (app, { kind }) => app.page.store.invalidate(undefined, { field: kind }),
  evict: (app, { key }) => app.page.store.evict(key),
  'fetch other fields': (app) =>
    app.ask('{ posts(first: 20) { edges { node { id } } } }', { policy: 'network-only' }),
  wait: (app, { place }) => app.wait(place - 10),
  restart: (app) => app.restartWorker(),
  'change user': (app, { place }) => app.page.setScope(`user ${place % 2}`),
};

const history = fc.record({
  kind: fc.constantFrom(...(Object.keys(LISTS) as (keyof typeof LISTS)[])),
  hasPolicy: fc.boolean(),
  /** Without it, what goes stale stays so. */
  refetches: fc.boolean(),
  steps: fc.array(fc.record({ act: fc.constantFrom('more', ...Object.keys(ACTS)), place: fc.nat(69) }), {
    minLength: 4,
    maxLength: 14,
    size: 'max',
  }),
});

/** Reads as a page does, from one base to the next, but after every step: whether or not a notice came. */
function follower(app) {
  let [base, held, dependencies] = ['', new Map() as BaseLists, new Set<number>()];
  return async (call) => {
    const reply = await app.cache.port.send({ ...call, base });
    const data = reply.data && JSON.parse(reply.data);
    if (data) fillLists(data, held, reply.lists);
    held = baseListsOf(data, data && reply.lists);
    base = (data && reply.base) ?? '';
    dependencies = new Set([...(reply.hasGaps ? dependencies : []), ...reply.dependencies]);
    return { ...reply, data: JSON.stringify(data), dependencies };
  };
}

test('a list that is put together from parts equals a whole read, in its data, freshness and dependencies', async () => {
  let withGaps = 0;
  const play = async ({ kind, hasPolicy, refetches, steps }) => {
    const policies = { ...(hasPolicy && PAGINATION), User: { maxAge: 60 } };
    const app = longLists({ length: 70, policies });
    const watch = await app.open(kind, { refetchPolicy: refetches ? undefined : 'cache-only' });
    const follow = follower(app);

    async function compare() {
      await app.rest();
      const call = { ...app.reads.at(-1).call, base: undefined, state: undefined, pageCount: undefined };
      const { dependencies, expiresAt, barredAt, ...whole } = await app.cache.port.send(call);
      const { base, lists, hasGaps, ...patched } = await follow(call);
      expect(patched).toMatchObject(whole);
      // It may count from before an entity was fetched again, for as long as that leaves it fresh.
      expect(patched.expiresAt).toBeLessThanOrEqual(expiresAt + 1);
      expect(dependencies.filter((each) => !patched.dependencies.has(each))).toHaveLength(0);
      if (!whole.miss && !whole.stale) expect(JSON.stringify(watch.current.data)).toBe(whole.data);
      if (hasGaps) withGaps++;
    }

    async function whileHeld(mutate) {
      const gate = app.origin.gate();
      const done = mutate();
      await gate.reached;
      await compare();
      gate.open();
      await done;
    }

    for (const [index, { act, place }] of [{ act: 'edit', place: 0 }, ...steps].entries()) {
      const { id, rank: neighbour } = app.posts[place % app.posts.length];
      const rank = neighbour + 1 / 2 ** (index + 1);
      await ACTS[act](app, {
        watch,
        kind,
        place,
        id,
        rank,
        whileHeld,
        key: { __typename: 'Post', id },
        text: `text ${index}`,
        tag: `mutation { tag(id: "${id}", label: "tag ${index}") { id } }`,
        add: (at) => ({ updates: [{ add: 'create', to: { field: kind }, at, edge: { cursor: `${rank}` } }] }),
      });
      await compare();
    }
    app.page.close();
  };
  await fc.assert(fc.asyncProperty(history, play), { seed: SEED, numRuns: RUNS });
  expect(withGaps).toBeGreaterThan(RUNS);
});

/** A refetch that changes nothing renews its rows on disk without writing them again. */

import 'fake-indexeddb/auto';
import { afterEach, expect, test, vi } from 'vitest';
import { indexedDbStore } from '../../browser/indexed-db/indexed-db-store.js';
import { rig } from '../support/rig.js';
import { rawValues } from '../support/store-suite-raw.js';

const SDL = `
  type Query { notes(shelf: Int!, count: Int!): [Note!]! }
  type Mutation { add: Note! }
  type Note { id: ID!, text: String!, size: Int! }`;
const NOTES = 'query ($shelf: Int!, $count: Int!) { notes(shelf: $shelf, count: $count) { id text } }';

afterEach(() => vi.restoreAllMocks());

function setUp() {
  const name = crypto.randomUUID();
  const texts = new Map();
  const notes = ({ shelf, count }) =>
    Array.from({ length: count }, (_, index) => {
      const id = `${shelf}-${index}`;
      // It looks like a table of stamps, and like a pattern of `replace`.
      return { id, size: 1, text: texts.get(id) ?? `[{"time":1}],"record" $& ${'a'.repeat(200)}` };
    });
  let store = indexedDbStore({ name });
  const site = rig(SDL, { notes, add: { id: 'added', text: 'Not on any shelf' } }, { store, maxAge: 60 });
  const put = vi.spyOn(IDBObjectStore.prototype, 'put');
  return {
    site,
    texts,
    /** Gives the bytes written. */
    async fetch(variables, query = NOTES) {
      put.mockClear();
      await site.ask(query, { variables, policy: 'network-only' });
      await store.idle();
      return put.mock.calls.reduce((sum, [[, content]]) => sum + (content.byteLength ?? content.length), 0);
    },
    async restart() {
      await store.close();
      store = indexedDbStore({ name });
      await site.restart({ store });
    },
    async expectCached(variables, age) {
      const { text, response } = await site.ask(NOTES, { variables, policy: 'cache-only' });
      expect(text).toBe(JSON.stringify(await site.origin.truth(NOTES, variables)));
      expect(response.headers.get('age')).toBe(`${age}`);
    },
    async root() {
      const { value } = (await rawValues(name)).find(({ store }) => store === 'root');
      return value[1];
    },
  };
}

test('it writes under a tenth, and the data is as young as the refetch after a restart', async () => {
  const { site, fetch, restart, expectCached } = setUp();
  const variables = { shelf: 0, count: 300 };
  const first = await fetch(variables);
  for (let round = 0; round < 3; round++) {
    site.wait(50);
    expect(await fetch(variables)).toBeLessThan(first / 10);
    await restart();
    site.wait(5);
    await expectCached(variables, 5);
  }
});

test('a value that changed is written, even at the same length', async () => {
  const { site, texts, fetch, restart, expectCached } = setUp();
  const variables = { shelf: 0, count: 300 };
  texts.set('0-150', 'old');
  await fetch(variables);
  await fetch(variables);
  texts.set('0-150', 'new');
  site.wait(50);
  await fetch(variables);
  await restart();
  await expectCached(variables, 0);
});

test('fields that the refetch did not ask for keep their age', async () => {
  const { site, fetch, restart, expectCached } = setUp();
  const variables = { shelf: 0, count: 100 };
  await fetch(variables);
  for (let round = 0; round < 3; round++) {
    site.wait(10);
    await fetch(variables, NOTES.replace('text', 'size'));
  }
  await restart();
  await expectCached(variables, 30);
});

test('the root stays small however many answers are renewed, and each keeps its age', async () => {
  const { site, fetch, restart, expectCached, root } = setUp();
  const shelves = Array.from({ length: 150 }, (_, shelf) => ({ shelf, count: 12 }));
  for (let round = 0; round < 2; round++) {
    site.wait(50);
    for (const variables of shelves) await site.ask(NOTES, { variables, policy: 'network-only' });
  }
  await fetch(shelves[0]);
  await restart();
  const renewals = JSON.parse(await root()).spaces.flatMap((space) => space.renewals ?? []);
  expect(renewals.length).toBeGreaterThan(100);
  expect(renewals.length).toBeLessThanOrEqual(128);
  for (const variables of shelves) await expectCached(variables, 0);
});

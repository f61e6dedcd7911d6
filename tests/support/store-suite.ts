/** What every `Store` must do. It needs no test runner, so that it also runs inside a browser. */

import type { Store } from '../../core/contracts/store.js';
import { Note } from '../../core/records/note.js';

export type TestStore = Store & { idle?(): Promise<void> };
/** Gives an empty store. */
type Create = (options?: { maxBytes?: number }) => TestStore;
type Values = Record<string, unknown>;

function assertEqual(actual: unknown, expected: unknown, what = 'value') {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value));
  if (got !== wanted)
    throw new Error(`${what}: expected ${wanted?.slice(0, 300)}, got ${got?.slice(0, 300)}`);
}

export function assert(condition: unknown, message: string) {
  if (!condition) throw new Error(message);
}

export const pinned = (value: unknown) => new Note(value, true);

/** By space, then key: `null` deletes, a `Note` is written as it is, and anything else becomes one. */
export function changes(spaces: Record<string, Values>) {
  const rowOf = (value: unknown) => (value === null || value instanceof Note ? value : new Note(value));
  return new Map(
    Object.entries(spaces).map(([space, values]) => [
      space,
      new Map(Object.entries(values).map(([key, value]) => [key, rowOf(value) as Note | null])),
    ]),
  );
}

/** Commits on the newest version, again if another writer got in between. */
export async function write(store: Store, spaces: Record<string, Values>, drop: string[] = []) {
  for (;;) {
    const { version } = await store.head();
    const head = await store.commit({ base: version, drop: new Set(drop), rows: changes(spaces) });
    if (head) return head;
  }
}

export async function read(store: Store, space: string, keys: string[]) {
  await store.head();
  return (await store.read(space, keys)).map((row) => (row ? (row as Note).value : null));
}

/** Sorted by key. */
export async function scan(store: Store, space: string) {
  await store.head();
  const found: [string, unknown][] = [];
  for await (const slice of store.scan(space)) {
    for (const [key, row] of slice) found.push([key, (row as Note).value]);
  }
  return found.sort(([a], [b]) => (a < b ? -1 : 1));
}

export const keysOf = (prefix: string, count: number, from = 0) =>
  Array.from({ length: count }, (_, at) => `${prefix}${from + at}`);

/** Rows of about 200 characters, each of which starts with `mark` and its key. */
export const filled = (keys: string[], mark = '') =>
  Object.fromEntries(keys.map((key) => [key, `${mark}${key} `.padEnd(200, '.')]));

const countPresent = (values: unknown[]) => values.filter((value) => value !== null).length;

export const storeSuite: Record<string, (create: Create) => Promise<void>> = {
  async 'starts empty'(create) {
    const store = create();
    assertEqual(await read(store, 'a', ['k']), [null]);
    assertEqual(await store.read('a', []), []);
    assertEqual(await store.spaces(), []);
    assertEqual(await scan(store, 'a'), []);
  },

  async 'answers each key in the order asked, and keeps spaces apart'(create) {
    const store = create();
    await write(store, { a: { x: 1, y: 2 }, b: { x: 3 }, '': { x: 4, y: pinned(5) } });
    assertEqual(await read(store, 'a', ['y', 'z', 'x', 'y']), [2, null, 1, 2]);
    assertEqual(await read(store, 'b', ['x', 'y']), [3, null]);
    assertEqual(await read(store, '', ['y', 'z', 'x']), [5, null, 4]);
    assertEqual((await store.spaces()).sort(), ['', 'a', 'b']);
  },

  async 'takes any text as a name or a value'(create) {
    const store = create();
    const names = [
      '',
      '__proto__',
      'a\tb',
      'a\nb',
      '"',
      '\\',
      '\u0000',
      '\ud800',
      '書😀',
      'x'.repeat(70_000),
    ];
    const values = Object.fromEntries(names.map((name) => [name, name]));
    await write(store, Object.fromEntries(names.slice(0, -1).map((name) => [name, values])));
    for (const space of names.slice(0, -1)) assertEqual(await read(store, space, names), names);
  },

  async 'replaces and deletes, pinned or not'(create) {
    const store = create();
    for (const space of ['a', '']) {
      for (const value of [1, pinned(2), 3, null, pinned(4), pinned('5'.repeat(20_000)), pinned(6), null]) {
        await write(store, { [space]: { k: value } });
        const expected = value instanceof Note ? value.value : value;
        assertEqual(await read(store, space, ['k']), [expected]);
        assertEqual(await scan(store, space), expected === null ? [] : [['k', expected]]);
      }
    }
  },

  async 'gives each commit a new version, and refuses an old base'(create) {
    const store = create();
    const first = await store.head();
    const second = await write(store, { a: { k: 1 } });
    assert(second.version !== first.version, 'the version did not change');
    const refused = await store.commit({
      base: first.version,
      drop: new Set(['a']),
      rows: changes({ b: { k: 2 } }),
    });
    assertEqual(refused, undefined);
    assertEqual(await store.head(), second);
    assertEqual([await read(store, 'a', ['k']), await read(store, 'b', ['k'])], [[1], [null]]);
  },

  async 'lets one of several commits on the same base through'(create) {
    const store = create();
    const { version } = await store.head();
    const heads = await Promise.all(
      [0, 1, 2].map((k) => store.commit({ base: version, drop: new Set(), rows: changes({ a: { k } }) })),
    );
    assertEqual(heads.filter(Boolean).length, 1);
    assertEqual(await read(store, 'a', ['k']), [heads.findIndex(Boolean)]);
  },

  async 'drops a space before it writes the rows'(create) {
    const store = create();
    await write(store, { a: { x: 1, y: pinned(2) }, b: { x: 3 }, c: { x: 4 }, '': { x: pinned(5) } });
    await write(store, { a: { z: 6 } }, ['a', 'c', '', 'never written']);
    assertEqual(await read(store, 'a', ['x', 'y', 'z']), [null, null, 6]);
    assertEqual(
      [await scan(store, 'b'), await scan(store, 'c'), await scan(store, '')],
      [[['x', 3]], [], []],
    );
    assertEqual((await store.spaces()).sort(), ['a', 'b']);
  },

  async 'never peeks at anything but what read says'(create) {
    const store = create();
    for (const value of [1, 2, null]) {
      await write(store, { a: { k: value } });
      const peeked = store.peek('a', 'k');
      const [row] = await store.read('a', ['k']);
      if (peeked !== undefined) assert(peeked === row, 'peek and read gave different objects');
      assertEqual(row && (row as Note).value, value);
    }
  },

  async 'shows a commit whole or not at all'(create) {
    const store = create();
    const keys = keysOf('k', 1500);
    let isWriting = true;
    const writing = (async () => {
      for (let round = 0; round < 6; round++) {
        await write(store, { a: Object.fromEntries(keys.map((key) => [key, round])) });
      }
      isWriting = false;
    })();
    while (isWriting) {
      assertEqual(new Set(await read(store, 'a', keys)).size, 1, 'rounds in one read');
      await new Promise((resolve) => setTimeout(resolve));
    }
    await writing;
  },

  async 'scans every row once, in slices'(create) {
    const store = create();
    for (let from = 0; from < 6000; from += 1000) await write(store, { a: filled(keysOf('k', 1500, from)) });
    await store.idle?.();
    const sizes = [];
    for await (const slice of store.scan('a')) sizes.push(slice.length);
    assert(Math.max(...sizes) <= 1000, 'a slice is too long');
    assertEqual(await scan(store, 'a'), Object.entries(filled(keysOf('k', 6500).sort())));
  },

  async 'stays within maxBytes, and keeps what is pinned or in use'(create) {
    const store = create({ maxBytes: 300_000 });
    const [used, unused, scanned] = ['used', 'unused', 'scanned'].map((prefix) => keysOf(prefix, 20));
    await write(store, { a: { ...filled([...used, ...unused]), pin: pinned('kept') }, b: filled(scanned) });
    const before = await store.head();
    for (let round = 0; round < 40; round++) {
      await write(store, { c: filled(keysOf('k', 100, round * 100)) });
      await store.idle?.();
      assertEqual(countPresent(await read(store, 'a', used)), 20, 'rows in use');
      await scan(store, 'b');
      assert((await store.usage()).bytes <= 300_000, 'over the limit');
    }
    assertEqual(await read(store, 'a', ['pin']), ['kept']);
    assertEqual(countPresent([...(await read(store, 'a', unused)), ...(await read(store, 'b', scanned))]), 0);
    assertEqual(countPresent(await read(store, 'c', keysOf('k', 400, 3600))), 400, 'newest rows');
    assert((await store.head()).evictions !== before.evictions, 'evictions did not change');
    assertEqual((await store.usage()).maxBytes, 300_000);
  },

  async 'keeps pinned rows that exceed maxBytes, and no older copy of an evicted row'(create) {
    const store = create({ maxBytes: 50_000 });
    const pins = keysOf('pin', 400);
    await write(store, { a: { k: pinned('old') } });
    await write(store, { a: Object.fromEntries(pins.map((key) => [key, pinned(key.padEnd(200))])) });
    await store.idle?.();
    await write(store, { a: { k: 'new' } });
    for (let round = 0; round < 5; round++) {
      await write(store, { a: filled(keysOf('other', 100, round * 100)) });
      await store.idle?.();
    }
    assertEqual(await read(store, 'a', ['k']), [null]);
    assertEqual(countPresent(await read(store, 'a', pins)), 400);
  },
};

/** A store on the heap, bounded in bytes. The least recently used rows go first. */

import type { Head, Row, Store } from '../contracts/store.js';
import { GqlboxError } from '../support/error.js';
import { ensure } from '../support/maps.js';

export interface MemoryStoreOptions {
  /** Default 64 MiB. */
  readonly maxBytes?: number | undefined;
}

const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;
/** What the store itself spends on a row. */
const ENTRY_BYTES = 104;
/** Evicting sorts the rows, so it frees enough not to be needed again soon. */
const FILL_AFTER_EVICTION = 0.9;
const SCAN_SLICE = 500;

interface StoredRow {
  readonly row: Row;
  usedAt: number;
}

export function memoryStore({ maxBytes = DEFAULT_MAX_BYTES }: MemoryStoreOptions = {}): Store {
  if (!(maxBytes > 0)) throw new GqlboxError('invalid-option', `maxBytes must be above 0; got ${maxBytes}.`);
  const spaces = new Map<string, Map<string, StoredRow>>();
  let head: Head = { version: 0, evictions: 0 };
  let bytes = 0;
  let clock = 0;

  const costOf = (key: string, row: Row) => ENTRY_BYTES + key.length + row.bytes;

  function peek(space: string, key: string): Row | null {
    const entry = spaces.get(space)?.get(key);
    if (!entry) return null;
    entry.usedAt = clock;
    return entry.row;
  }

  function put(entries: Map<string, StoredRow>, key: string, row: Row | null): void {
    const old = entries.get(key);
    if (old) bytes -= costOf(key, old.row);
    if (row) {
      bytes += costOf(key, row);
      entries.set(key, { row, usedAt: clock });
    } else entries.delete(key);
  }

  function evict(): boolean {
    const candidates = [...spaces.values()]
      .flatMap((entries) => Array.from(entries, ([key, entry]) => ({ entries, key, entry })))
      .filter(({ entry }) => !entry.row.pinned)
      // Of rows used together the large go first, which spares the small ones that all others need.
      .sort((a, b) => a.entry.usedAt - b.entry.usedAt || b.entry.row.bytes - a.entry.row.bytes);
    for (const { entries, key } of candidates) {
      if (bytes <= maxBytes * FILL_AFTER_EVICTION) break;
      put(entries, key, null);
    }
    for (const [space, entries] of spaces) if (entries.size === 0) spaces.delete(space);
    return candidates.length > 0;
  }

  return {
    peek,
    async head() {
      clock++;
      return head;
    },
    read: async (space, keys) => keys.map((key) => peek(space, key)),
    async commit({ base, drop, rows }) {
      if (base !== head.version) return undefined;
      for (const space of drop) {
        for (const [key, { row }] of spaces.get(space) ?? []) bytes -= costOf(key, row);
        spaces.delete(space);
      }
      for (const [space, changes] of rows) {
        const entries = ensure(spaces, space, () => new Map());
        changes.forEach((row, key) => {
          put(entries, key, row);
        });
        if (entries.size === 0) spaces.delete(space);
      }
      const evicted = bytes > maxBytes && evict();
      head = { version: head.version + 1, evictions: head.evictions + (evicted ? 1 : 0) };
      return head;
    },
    spaces: async () => [...spaces.keys()],
    async *scan(space) {
      const rows = Array.from(spaces.get(space) ?? [], ([key, { row }]) => [key, row] as const);
      for (let start = 0; start < rows.length; start += SCAN_SLICE)
        yield rows.slice(start, start + SCAN_SLICE);
    },
    usage: async () => ({ bytes, maxBytes }),
  };
}

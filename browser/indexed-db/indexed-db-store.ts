/** The `Store` on IndexedDB, for a worker or a page: a log of pages, with a copy in memory in front. */

import type { Head, Row, Store } from '../../core/contracts/store.js';
import { GqlboxError } from '../../core/support/error.js';
import { Background, isQuotaError } from './background.js';
import { writeRows } from './commit.js';
import { Log } from './log.js';
import { MemoryCopy } from './memory-copy.js';
import { readRows, scanRows } from './read.js';
import { OWN_SPACE, type Root, storedBytes } from './root.js';

export interface IndexedDbStoreOptions {
  /** The database's name. Default `'gqlbox'`. */
  readonly name?: string | undefined;
  /**
   * Past this size on disk, the rows that were used least recently go. Default 64 MiB. It is approximate, and pinned
   * records can exceed it.
   */
  readonly maxBytes?: number | undefined;
  /** The size of the copy in memory. Default 32 MiB. */
  readonly memoryBytes?: number | undefined;
  /** Called when the browser refuses a write for lack of room, before the store evicts. */
  readonly onQuotaError?: (() => unknown) | undefined;
}

export interface IndexedDbStore extends Store {
  /** Resolves once compaction and eviction are done. A service worker passes it to `waitUntil`. */
  idle(): Promise<void>;
  /** Finishes that work, and lets go of the database. A later call opens it again. */
  close(): Promise<void>;
}

const MIB = 1024 * 1024;
const DEFAULT_MAX_BYTES = 64 * MIB;
/** A full store holds about this many epochs, which is how finely it knows the order of use. */
const EPOCHS = 128;
/** The part of `memoryBytes` that goes to index tables and pages, and not to rows. */
const CHUNK_SHARE = 1 / 8;

const headOf = ({ version, evictions }: Root): Head => ({ version, evictions });

export function indexedDbStore(options: IndexedDbStoreOptions = {}): IndexedDbStore {
  const { name = 'gqlbox', maxBytes = DEFAULT_MAX_BYTES, memoryBytes = 32 * MIB, onQuotaError } = options;
  if (!(maxBytes > 0 && memoryBytes >= 0)) {
    throw new GqlboxError(
      'invalid-option',
      `maxBytes must be above 0, and memoryBytes 0 or more; got ${maxBytes} and ${memoryBytes}.`,
    );
  }
  const memory = new MemoryCopy(memoryBytes * (1 - CHUNK_SHARE), (space, key) =>
    background.noteUse(space, key),
  );
  const log = new Log(name, (root) => memory.follow(root));
  const background = new Background(log, maxBytes, onQuotaError);
  log.chunks.capacity = memoryBytes * CHUNK_SHARE;

  const peek = (space: string, key: string) => memory.peek(space, key);

  return {
    head: async () => headOf(await log.latest()),
    peek,

    read: (space, keys) =>
      log.read(async (view) => {
        const known = keys.map((key) => memory.peek(space, key));
        const unknown = keys.filter((_, at) => known[at] === undefined);
        if (unknown.length === 0) return known as (Row | null)[];
        const loaded = memory.fill(view.root, space, await readRows(view, space, unknown));
        let next = 0;
        return known.map((row) => (row === undefined ? (loaded[next++] as Row | null) : row));
      }),

    async commit({ base, drop, rows }) {
      if (log.root?.version !== base) await log.latest();
      const startedAt = performance.now();
      let root: Root | undefined;
      try {
        root = await log.update(
          async (view) => {
            if (view.root.version !== base) return false;
            view.root.version++;
            for (const space of drop) view.drop(space);
            await writeRows(view, rows, Math.min(maxBytes, DEFAULT_MAX_BYTES) / EPOCHS, peek);
            return true;
          },
          (next) => memory.commit(next, drop, rows),
        );
      } catch (error) {
        if (!isQuotaError(error)) throw error;
        background.noteFullDisk();
        // A user who logs out takes their data with them, whatever else that costs.
        if (drop.size > 0) await log.wipe().catch(() => {});
        throw new GqlboxError('store-full', 'The browser has no room for this write.', { cause: error });
      }
      if (!root) return undefined;
      await background.noteCommit(root, performance.now() - startedAt);
      return headOf(root);
    },

    async spaces() {
      const { spaces, inline } = await log.latest();
      return spaces.flatMap(({ name, pageBytes }) =>
        pageBytes > 0 || (name === OWN_SPACE && inline.length > 0) ? name : [],
      );
    },
    scan: (space) => scanRows(log, space),
    usage: async () => ({ bytes: storedBytes(await log.latest()), maxBytes }),
    idle: () => background.idle(),
    close: () => background.idle().then(() => log.close()),
  };
}

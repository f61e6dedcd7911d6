/** The rows that were last used, and the keys known to be absent. It always matches the log's current root. */

import type { Row, RowChanges } from '../../core/contracts/store.js';
import type { Loaded } from './read.js';
import type { Root } from './root.js';

interface Slot {
  readonly space: SpaceCopy;
  readonly key: string;
  readonly row: Row | null;
  /** The epoch of the last use that the disk knows of, or will be told of. */
  used: number;
  /** Read since the last attempt to push it out. */
  isHot: boolean;
}

interface SpaceCopy {
  readonly name: string;
  readonly slots: Map<string, Slot>;
  /** The space's version in the root. Undefined if it is not there. */
  version: number | undefined;
}

const SLOT_BYTES = 140;
const bytesOf = ({ key, row }: Slot) => SLOT_BYTES + key.length + (row?.bytes ?? 0);
const versionsIn = (root: Root | undefined) =>
  new Map(root?.spaces.map((space) => [space.name, space.version]));

export class MemoryCopy {
  readonly #maxBytes: number;
  readonly #onUse: (space: string, key: string) => void;
  readonly #spaces = new Map<string, SpaceCopy>();
  /** Oldest first. A hit only marks its slot, which is cheaper than moving it. */
  readonly #queue = new Set<Slot>();
  #bytes = 0;
  #root: Root | undefined;
  #versions = versionsIn(undefined);

  /** `onUse` hears of each row's first use in an epoch. */
  constructor(maxBytes: number, onUse: (space: string, key: string) => void) {
    this.#maxBytes = maxBytes;
    this.#onUse = onUse;
  }

  peek(space: string, key: string): Row | null | undefined {
    const slot = this.#spaces.get(space)?.slots.get(key);
    if (!slot) return undefined;
    slot.isHot = true;
    this.#noteUse(slot);
    return slot.row;
  }

  /** Forgets the spaces that `root` shows to have changed, and everything if rows were evicted. */
  follow(root: Root | undefined): void {
    const isLost = root?.evictions !== this.#root?.evictions;
    this.#root = root;
    this.#versions = versionsIn(root);
    for (const space of this.#spaces.values()) {
      if (isLost || space.version !== this.#versions.get(space.name)) this.#forget(space.name);
    }
  }

  /** Takes in this store's own commit, which made `root` out of the current one. */
  commit(root: Root, drop: ReadonlySet<string>, changes: RowChanges): void {
    for (const name of drop) this.#forget(name);
    this.#versions = versionsIn(root);
    // A huge commit must not push out all else.
    let room = this.#maxBytes / 2;
    for (const [name, rows] of changes) {
      const space = this.#spaceCopy(name);
      space.version = this.#versions.get(name);
      for (const [key, row] of rows) {
        const slot = { space, key, row, used: Math.floor(root.epoch), isHot: false };
        const fits = bytesOf(slot) <= room;
        room -= fits ? bytesOf(slot) : 0;
        if (fits) this.#set(slot);
        else this.#remove(space.slots.get(key));
      }
    }
    this.#trim();
  }

  /**
   * Takes in what the disk gave under `root`, unless the space has changed since. Gives the rows to hand out,
   * which are the ones in memory if another read was quicker.
   */
  fill(root: Root, name: string, loaded: readonly Loaded[]): (Row | null)[] {
    const version = root.spaces.find((space) => space.name === name)?.version;
    if (root.evictions !== this.#root?.evictions || version !== this.#versions.get(name)) {
      return loaded.map(([, row]) => row);
    }
    const space = this.#spaceCopy(name);
    const rows = loaded.map(([key, row, used]) => {
      const slot = space.slots.get(key) ?? this.#set({ space, key, row, used, isHot: false });
      this.#noteUse(slot);
      return slot.row;
    });
    this.#trim();
    return rows;
  }

  #noteUse(slot: Slot): void {
    const epoch = Math.floor(this.#root?.epoch ?? 0);
    if (slot.used >= epoch) return;
    slot.used = epoch;
    if (slot.row && !slot.row.pinned) this.#onUse(slot.space.name, slot.key);
  }

  #spaceCopy(name: string): SpaceCopy {
    const space = this.#spaces.get(name) ?? { name, slots: new Map(), version: this.#versions.get(name) };
    this.#spaces.set(name, space);
    return space;
  }

  #set(slot: Slot): Slot {
    this.#remove(slot.space.slots.get(slot.key));
    slot.space.slots.set(slot.key, slot);
    this.#queue.add(slot);
    this.#bytes += bytesOf(slot);
    return slot;
  }

  #remove(slot: Slot | undefined): void {
    if (!slot) return;
    slot.space.slots.delete(slot.key);
    this.#queue.delete(slot);
    this.#bytes -= bytesOf(slot);
  }

  #forget(name: string): void {
    for (const slot of this.#spaces.get(name)?.slots.values() ?? []) this.#remove(slot);
    this.#spaces.delete(name);
  }

  #trim(): void {
    if (this.#bytes <= this.#maxBytes) return;
    for (const slot of this.#queue) {
      if (slot.isHot) {
        slot.isHot = false;
        this.#queue.delete(slot);
        this.#queue.add(slot);
        continue;
      }
      this.#remove(slot);
      if (slot.space.slots.size === 0) this.#spaces.delete(slot.space.name);
      if (this.#bytes <= this.#maxBytes) return;
    }
  }
}

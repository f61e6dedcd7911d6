/** The chunks that were last used. A chunk never changes, so a copy cannot be out of date. */

import { Lru } from '../../core/support/lru.js';
import type { Content } from './checksum.js';
import type { ChunkKey, View } from './view.js';

const bytesOf = (content: Content) => content.length * (typeof content === 'string' ? 1 : 4) + 100;

/** Ids start again with each life of the database. */
const slotOf = (seed: number, key: ChunkKey) => `${seed} ${key[2]}`;

/** Its capacity is in bytes. */
export class ChunkCache extends Lru<string, Content> {
  find(seed: number, key: ChunkKey): Content | undefined {
    return this.get(slotOf(seed, key));
  }

  keep(seed: number, key: ChunkKey, content: Content): void {
    if (bytesOf(content) <= this.capacity) this.set(slotOf(seed, key), content, bytesOf(content));
  }

  /** Follows a write. New pages are left out, since the memory copy has their rows. */
  apply({ root, drops, deletes, puts }: View): void {
    if (drops.length > 0) this.trim(0);
    for (const key of deletes) this.delete(slotOf(root.seed, key));
    for (const [key, content] of puts) if (typeof content !== 'string') this.keep(root.seed, key, content);
  }
}

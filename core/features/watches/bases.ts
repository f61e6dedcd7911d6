/** What the worker remembers of the long lists that pages hold. A page whose base is not here gets the whole answer. */

import type { LookOptions } from '../../graph/look-up.js';
import type { GraphSession } from '../../graph/session.js';
import { perGeneration } from '../../graph/state.js';
import { readOperation } from '../../records/read/reader.js';
import type { Reading } from '../../records/read/source.js';
import { Lru } from '../../support/lru.js';
import type { ReadReply } from '../../wire/index.js';
import { type Base, type Patch, readPatch } from './patch.js';

const KEPT_BYTES = 16_000_000;
const BYTES_PER_DEPENDENCY = 4;

export interface Patching {
  readonly read: NonNullable<LookOptions['read']>;
  /** What the reply must say of the reading that was used. */
  finish(
    reading: Reading | undefined,
    dependencyCount: number,
  ): Pick<ReadReply, 'base' | 'lists' | 'hasGaps'> | undefined;
}

export class Bases {
  /** `added` counts the dependencies that the page has gathered since its last whole answer. */
  readonly #keptFor = perGeneration(() => new Lru<string, { base: Base; added: number }>(KEPT_BYTES));

  /** A base serves one read. */
  from(name: string, { partition, state }: GraphSession): Patching {
    const kept = this.#keptFor(state);
    const known = kept.get(name);
    kept.delete(name);
    let patch: Patch | undefined;
    return {
      read(operation, source, options) {
        patch = readPatch(known?.base, partition.space, operation, source, options);
        return patch?.reading ?? readOperation(operation, source, options);
      },
      finish(reading, dependencyCount) {
        if (!patch?.lists[0] || patch.reading !== reading) return undefined;
        const { next, lists, hasGaps } = patch;
        const base = crypto.randomUUID();
        const added = hasGaps ? (known?.added ?? 0) + dependencyCount : 0;
        // Only a whole answer rids the page of those that no longer apply.
        if (added < next.bytes / BYTES_PER_DEPENDENCY) kept.set(base, { base: next, added }, next.bytes);
        return { base, lists, hasGaps };
      },
    };
  }
}

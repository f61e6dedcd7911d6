/** Holds in memory the values of fields that are named like secrets. A record has only the digest of each. */

import { stringifyExact } from '../support/exact-json.js';
import { Lru } from '../support/lru.js';
import { sha256Sync } from '../support/sha256-sync.js';
import type { Leaf, Value } from './values.js';

const MAX_BYTES = 2_000_000;
const ENTRY_BYTES = 200;

export class Vault {
  readonly #values = new Lru<Value, Leaf>(MAX_BYTES);

  /** The same value gives the same digest in any run, so it is no change, and it opens what is stored. */
  seal(value: Leaf): string {
    const text = stringifyExact(value);
    const digest = sha256Sync(text);
    this.#values.set(digest, value, ENTRY_BYTES + text.length);
    return digest;
  }

  /** Undefined unless this run has seen the value. */
  open(digest: Value): Leaf | undefined {
    return this.#values.get(digest);
  }
}

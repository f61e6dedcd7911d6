/** Holds in memory the values of fields that are named like secrets. A record has only a random handle for each. */

import { stringifyExact } from '../support/exact-json.js';
import { Lru } from '../support/lru.js';
import type { Leaf, Value } from './values.js';

const CHARACTERS_PER_ENTRY = 1000;

export class Vault {
  /** By the value's JSON, so that the same value again is no change. */
  readonly #handles = new Lru<string, string>();
  readonly #values = new Lru<Value, Leaf>();

  seal(value: Leaf): string {
    const text = stringifyExact(value);
    const weight = Math.ceil(text.length / CHARACTERS_PER_ENTRY);
    const handle = this.#handles.set(text, this.#handles.get(text) ?? crypto.randomUUID(), weight);
    this.#values.set(handle, value, weight);
    return handle;
  }

  /** Undefined if it was sealed in another run, or has been pushed out. */
  open(handle: Value): Leaf | undefined {
    return this.#values.get(handle);
  }
}

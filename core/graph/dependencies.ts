/** The numbers that stand for what a read saw and what a write changed. A collision costs one needless re-read. */

import { quickHash } from '../support/hash.js';

export class Dependencies {
  readonly #numbers: Set<number>;

  constructor(numbers?: Iterable<number>) {
    this.#numbers = new Set(numbers);
  }

  /** A record as a whole, or a ledger tag. Gives the seed for that record's fields. */
  record(space: string, key: string): number {
    const seed = this.seed(space, key);
    this.#numbers.add(seed);
    return seed;
  }

  seed(space: string, key: string): number {
    if (space !== this.#space) [this.#space, this.#spaceSeed] = [space, quickHash(space)];
    return quickHash(key, this.#spaceSeed);
  }

  field(recordSeed: number, fieldKey: string): void {
    this.#numbers.add(quickHash(fieldKey, ~recordSeed));
  }

  /** For a read's `observe`. */
  observerFor(space: string): (key: string, fieldKey?: string) => void {
    let [lastKey, seed] = ['', 0];
    return (key, fieldKey) => {
      if (fieldKey === undefined) return void this.record(space, key);
      if (key !== lastKey) [lastKey, seed] = [key, this.seed(space, key)];
      this.field(seed, fieldKey);
    };
  }

  add(number: number): void {
    this.#numbers.add(number);
  }

  get size(): number {
    return this.#numbers.size;
  }

  toArray(): Int32Array {
    return Int32Array.from(this.#numbers);
  }

  #space: string | undefined;
  #spaceSeed = 0;
}

/** A map that forgets its least recently used entries, so that no table grows without end. */

const DEFAULT_CAPACITY = 1000;

export class Lru<Key, Value> {
  readonly #entries = new Map<Key, { value: Value; weight: number }>();
  /** After lowering it, call `trim`. */
  capacity: number;
  #weight = 0;
  #newest: object | undefined;

  constructor(capacity = DEFAULT_CAPACITY) {
    this.capacity = capacity;
  }

  get(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    if (!entry || entry === this.#newest) return entry?.value;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    this.#newest = entry;
    return entry.value;
  }

  /** A large value may weigh as much as several entries. */
  set(key: Key, value: Value, weight = 1): Value {
    this.delete(key);
    const entry = { value, weight };
    this.#entries.set(key, entry);
    this.#newest = entry;
    this.#weight += weight;
    if (this.#weight > this.capacity) this.trim(Math.max(this.capacity, weight));
    return value;
  }

  /** Forgets entries until the rest weigh no more than this. */
  trim(weight = this.capacity): void {
    for (const oldest of this.#entries.keys()) {
      if (this.#weight <= weight) return;
      this.delete(oldest);
    }
  }

  delete(key: Key): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    if (entry === this.#newest) this.#newest = undefined;
    this.#weight -= entry.weight;
    this.#entries.delete(key);
  }

  keys(): Iterable<Key> {
    return this.#entries.keys();
  }
}

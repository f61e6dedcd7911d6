/** Makes one shape for each type and list of field keys. */

import type { Shape } from '../contracts/plan.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import { isVersionsKey } from './field-keys.js';

const SHAPE_BYTES_PER_ENTRY = 1000;
const BYTES_PER_KEY = 80;
const MAX_REMEMBERED_KEYS = 64;
const shapes = new Lru<string, Shape>(4000);

export function shapeOf(type: string, keys: readonly string[]): Shape {
  const name = `${type}\n${keys.join('\n')}`;
  const weight = Math.ceil((name.length + keys.length * BYTES_PER_KEY) / SHAPE_BYTES_PER_ENTRY);
  return shapes.get(name) ?? shapes.set(name, new SharedShape(type, keys), weight);
}

class SharedShape implements Shape {
  readonly type: string;
  readonly keys: readonly string[];
  readonly privateBytes: number;
  readonly hasVersions: boolean;
  readonly #blank: undefined[];
  /** These are made when first needed, since each new set of variables makes shapes that need none. */
  #slots: Map<string, number> | undefined;
  #slotLists: WeakMap<Shape, readonly number[]> | undefined;
  #unions: WeakMap<Shape, Shape> | undefined;

  constructor(type: string, keys: readonly string[]) {
    this.type = type;
    this.keys = keys;
    this.hasVersions = keys.some(isVersionsKey);
    this.#blank = keys.map(() => undefined);
    this.privateBytes = keys.reduce(
      (sum, key) => (key.includes('(') ? sum + BYTES_PER_KEY + key.length : sum),
      0,
    );
  }

  blank<Value>(): (Value | undefined)[] {
    return this.#blank.slice();
  }

  slotOf(key: string): number | undefined {
    this.#slots ??= new Map(this.keys.map((each, slot) => [each, slot]));
    return this.#slots.get(key);
  }

  slotsFor(other: Shape): readonly number[] {
    this.#slotLists ??= new WeakMap();
    return ensure(this.#slotLists, other, () => other.keys.map((key) => this.slotOf(key) ?? -1));
  }

  union(other: Shape): Shape {
    if (other === this) return this;
    this.#unions ??= new WeakMap();
    const known = this.#unions.get(other);
    if (known) return known;
    const added = other.keys.filter((key) => this.slotOf(key) === undefined);
    const type = other.type || this.type;
    const union = added.length === 0 && type === this.type ? this : shapeOf(type, [...this.keys, ...added]);
    // A record that gains a field at a time would otherwise keep every shape that it has had.
    if (union === this || union.keys.length <= MAX_REMEMBERED_KEYS) this.#unions.set(other, union);
    return union;
  }
}

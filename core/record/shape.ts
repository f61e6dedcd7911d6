/** A type and a list of field keys, shared by all the records that have just those. */

import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';

const SHAPE_BYTES_PER_ENTRY = 1000;
const BYTES_PER_KEY = 80;
const shapes = new Lru<string, Shape>(4000);

export class Shape {
  /** Empty when unknown. */
  readonly type: string;
  readonly keys: readonly string[];
  /** What its keys with arguments hold. Those make a shape too rare to be shared. */
  readonly privateBytes: number;
  readonly #slots: Map<string, number>;
  readonly #blank: undefined[];
  readonly #unions = new WeakMap<Shape, Shape>();

  private constructor(type: string, keys: readonly string[]) {
    this.type = type;
    this.keys = keys;
    this.#blank = keys.map(() => undefined);
    this.#slots = new Map(keys.map((key, slot) => [key, slot]));
    this.privateBytes = keys.reduce(
      (sum, key) => (key.includes('(') ? sum + BYTES_PER_KEY + key.length : sum),
      0,
    );
  }

  static of(type: string, keys: readonly string[]): Shape {
    const name = `${type}\n${keys.join('\n')}`;
    return (
      shapes.get(name) ??
      shapes.set(name, new Shape(type, keys), Math.ceil(name.length / SHAPE_BYTES_PER_ENTRY))
    );
  }

  /** A value for each key, none of them known yet. */
  blank<Value>(): (Value | undefined)[] {
    return this.#blank.slice();
  }

  slotOf(key: string): number | undefined {
    return this.#slots.get(key);
  }

  /** This shape's keys in their slots, then the other's new ones. */
  union(other: Shape): Shape {
    if (other === this) return this;
    return ensure(this.#unions, other, () =>
      Shape.of(other.type || this.type, [...this.keys, ...other.keys.filter((key) => !this.#slots.has(key))]),
    );
  }
}

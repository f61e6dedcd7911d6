/** Gathers one response's records. An entity or a field may turn up in it many times, each time in part. */

import type { Stamp } from '../../contracts/time.js';
import { isLinkKey } from '../../document/field-keys.js';
import { relate } from '../compare.js';
import { holdsObjects } from '../merge.js';
import { Disputed, Fields, Pages, type Value, Variants, variantsOf } from '../values.js';

/** Of one field. Each is compared with all the others, so a response with more goes to the HTTP tier. */
const MAX_VARIANTS = 64;
const unresolved = () => null;

export class RecordCollector {
  readonly records = new Map<string, Fields>();
  readonly #keys = new Map<string, string>();
  readonly #onDispute: () => void;

  /** `onDispute` is called when two occurrences cannot both be true. */
  constructor(onDispute: () => void) {
    this.#onDispute = onDispute;
  }

  /** Gives the key as it was first seen, so that all links to a record share one string. */
  add(key: string, record: Fields): string {
    const known = this.#keys.get(key);
    if (known === undefined) {
      this.#keys.set(key, key);
      this.records.set(key, record);
      return key;
    }
    const earlier = this.records.get(known) as Fields;
    if (!isRepeat(earlier, record)) this.records.set(known, this.#join(earlier, record));
    return known;
  }

  /** Joins two occurrences of one field. */
  combine(fieldKey: string, a: Value, b: Value, stamp: Stamp): Value {
    if (a === undefined || b === undefined || a === b) return a === undefined ? b : a;
    if (a instanceof Pages && b instanceof Pages) return a.with(b);
    const relation = relate(a, b, isLinkKey(fieldKey) ? (key) => this.records.get(key) : unresolved);
    if (relation === 'covers') return a;
    const hasRoom = !(a instanceof Variants && a.items.length >= MAX_VARIANTS);
    if (relation === 'agrees' && hasRoom && (holdsObjects(a) || holdsObjects(b))) {
      if (relate(b, a, unresolved) === 'covers') return b;
      return new Variants([...variantsOf(a, stamp), ...variantsOf(b, stamp)], '');
    }
    this.#onDispute();
    return new Disputed([a, b].flatMap((value) => (value instanceof Disputed ? value.values : [value])));
  }

  #join(earlier: Fields, record: Fields): Fields {
    if (earlier.shape.type !== record.shape.type) this.#onDispute();
    const shape = earlier.shape.union(record.shape);
    const stamps: Stamp[] = [];
    const values = shape.keys.map((key, slot) => {
      const from = record.shape.slotOf(key);
      const stamp = record.stampAt(from ?? 0);
      const old = slot < earlier.values.length ? earlier.stampAt(slot) : stamp;
      stamps.push(from === undefined || (old.maxAge ?? Infinity) <= (stamp.maxAge ?? Infinity) ? old : stamp);
      return this.combine(key, earlier.values[slot], record.get(key), stamp);
    });
    const [first = record.stamps] = stamps;
    return new Fields(shape, values, stamps.every((stamp) => stamp === first) ? first : stamps);
  }
}

/** The usual case: one entity, selected the same way in many places. */
function isRepeat(a: Fields, b: Fields): boolean {
  if (a.shape !== b.shape || a.stamps !== b.stamps) return false;
  for (let slot = 0; slot < a.values.length; slot++) if (a.values[slot] !== b.values[slot]) return false;
  return true;
}

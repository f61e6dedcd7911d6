/** Tells whether two values of one field can both be true. */

import { RawJson } from '../support/exact-json.js';
import { Disputed, Fields, Pages, type Value, Variants } from './values.js';

/** `covers`: the first says all that the second says. `agrees`: they overlap or not, but never differ. */
export type Relation = 'covers' | 'agrees' | 'contradicts';
/** Finds a record, to compare an object without a key with one that has one. */
export type Resolve = (key: string) => Fields | null | undefined;

export function relate(a: Value, b: Value, resolve: Resolve): Relation {
  if (b === undefined) return 'covers';
  if (a === undefined) return 'agrees';
  if (a instanceof Disputed || b instanceof Disputed) return 'contradicts';
  if (a === b) return 'covers';
  if (b instanceof Variants) return worst(b.items, ({ link }) => relate(a, link, resolve));
  if (a instanceof Variants) {
    const relations = a.items.map(({ link }) => relate(link, b, resolve));
    return relations.includes('contradicts')
      ? 'contradicts'
      : relations.includes('covers')
        ? 'covers'
        : 'agrees';
  }
  if (a instanceof Pages) return 'agrees';
  if (a instanceof RawJson) return b instanceof RawJson && a.text === b.text ? 'covers' : 'contradicts';
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return 'contradicts';
    return worst(a, (item, index) => relate(item, b[index], resolve));
  }
  if (b instanceof Fields) {
    const object = typeof a === 'string' ? resolve(a) : a;
    if (object instanceof Fields) return relateObjects(object, b, resolve);
    return typeof a === 'string' ? 'agrees' : 'contradicts';
  }
  if (a instanceof Fields && typeof b === 'string') {
    // Nothing without a key can stand in for a reference.
    const record = resolve(b);
    // Records may form a cycle, which would never end if references were followed on both sides.
    return record && relateObjects(record, a, () => undefined) === 'contradicts' ? 'contradicts' : 'agrees';
  }
  return 'contradicts';
}

function relateObjects(a: Fields, b: Fields, resolve: Resolve): Relation {
  if (a.values === b.values && a.shape === b.shape) return 'covers';
  const [typeA, typeB] = [a.shape.type, b.shape.type];
  if (typeA && typeB && typeA !== typeB) return 'contradicts';
  const relation = worst(b.shape.keys, (key, slot) => relate(a.get(key), b.values[slot], resolve));
  return relation === 'covers' && typeB && !typeA ? 'agrees' : relation;
}

function worst<Item>(items: readonly Item[], relationOf: (item: Item, index: number) => Relation): Relation {
  let result: Relation = 'covers';
  for (let index = 0; index < items.length; index++) {
    const relation = relationOf(items[index] as Item, index);
    if (relation === 'contradicts') return relation;
    if (relation === 'agrees') result = relation;
  }
  return result;
}

/** Gives one answer's records another stamp, as if that answer had come again. */

import type { Stamp } from '../contracts/time.js';
import { Fields, type Link, Pages, type Value, Variants } from './values.js';

/** Only for a record whose values all came with one stamp, and are not disputed. */
export function restamp({ shape, values, mergeable, pinned }: Fields, stamp: Stamp): Fields {
  return new Fields(shape, restampAll(values, stamp), stamp, mergeable, pinned);
}

/** The same list if nothing in it has a stamp, so that comparing the two is quick. */
function restampAll(values: readonly Value[], stamp: Stamp): readonly Value[] {
  let copy: Value[] | undefined;
  for (let index = 0; index < values.length; index++) {
    const value = restampValue(values[index], stamp);
    if (value === values[index]) continue;
    copy ??= values.slice();
    copy[index] = value;
  }
  return copy ?? values;
}

function restampValue(value: Value, stamp: Stamp): Value {
  if (typeof value !== 'object') return value;
  if (value instanceof Fields) return restamp(value, stamp);
  if (Array.isArray(value)) return restampAll(value, stamp) as Link;
  if (value instanceof Pages) return value.at(stamp.order);
  if (!(value instanceof Variants)) return value;
  const items = value.items.map(({ link }) => ({ link: restampValue(link, stamp) as Link, stamp }));
  return new Variants(items, value.floor);
}

/** Stored values as plain data and back, for the code that joins and edits lists, and for redirects. */

import type { Selection } from '../contracts/plan.js';
import type { Stamp } from '../contracts/time.js';
import { callOf, isLinkKey } from '../document/field-keys.js';
import {
  isObject,
  type JsonObject,
  own,
  parseExact,
  RawJson,
  stringifyExact,
} from '../support/exact-json.js';
import { ensure } from '../support/maps.js';
import { Disputed, Fields, type Link, Pages, type Value, Variants } from './values.js';

/** Stands for an entity in plain data. Within one read, one entity is one object. */
export class Reference {
  readonly __ref: string;

  constructor(key: string) {
    this.__ref = key;
  }
}

export type References = Map<string, Reference>;

export function toPlain(value: Value, isLink: boolean, references: References, nameOf = callOf): unknown {
  if (typeof value === 'string')
    return isLink ? ensure(references, value, () => new Reference(value)) : value;
  if (value instanceof RawJson) return /^[[{]/.test(value.text) ? parseExact(value.text) : value;
  if (value instanceof Variants) return toPlain(value.items[0]?.link, isLink, references, nameOf);
  if (value instanceof Pages || value instanceof Disputed) return undefined;
  if (Array.isArray(value)) return value.map((item) => toPlain(item, isLink, references, nameOf));
  if (!(value instanceof Fields)) return value;
  const { type, keys } = value.shape;
  let plain: JsonObject = type ? { __typename: type } : {};
  for (let slot = 0; slot < keys.length; slot++) {
    const key = keys[slot] as string;
    const name = nameOf(key);
    const item = toPlain(value.values[slot], isLinkKey(key), references, nameOf);
    if (item === undefined) continue;
    // An assignment to this name would set the prototype.
    if (name === '__proto__') plain = { ...plain, [name]: item };
    else plain[name] = item;
  }
  return plain;
}

/** Finds the record that a plain object names. Undefined: it is not an entity. Null: it is one, but which is not known. */
export type Locate = (object: JsonObject, type: string) => string | null | undefined;

/** What `selection` asks of a plain value. Undefined where it has the wrong form. `linksOf` converts its outermost lists. */
export function fromPlain(
  value: unknown,
  selection: Selection | undefined,
  stamp: Stamp,
  locate?: Locate,
  linksOf?: (items: readonly unknown[], selection: Selection) => Value[],
): Value {
  if (value === null || value === undefined || value instanceof RawJson) return value;
  if (!selection) return typeof value === 'object' ? new RawJson(stringifyExact(value)) : (value as Value);
  if (Array.isArray(value)) {
    const items =
      linksOf?.(value, selection) ?? value.map((item) => fromPlain(item, selection, stamp, locate));
    return items.includes(undefined) ? undefined : (items as Link[]);
  }
  if (!isObject(value)) return undefined;
  const reference = own(value, '__ref');
  if (typeof reference === 'string') return reference;
  const named = own(value, '__typename');
  const key = typeof named === 'string' ? locate?.(value, named) : undefined;
  if (key !== undefined) return key ?? undefined;
  const plan = selection.planFor(typeof named === 'string' ? named : selection.impliedType());
  const values = plan.shape.blank<Value>();
  for (const field of plan.fields) {
    if (field.slot < 0) continue;
    const item = fromPlain(own(value, callOf(field.key)), field.selection, stamp, locate, linksOf);
    const earlier = values[field.slot];
    // Two aliases of one field may each ask for other parts of it.
    values[field.slot] =
      earlier === undefined || item === undefined || !field.selection
        ? (earlier ?? item)
        : new Variants(
            [earlier, item].flatMap((link) =>
              link instanceof Variants ? link.items : { link: link as Link, stamp },
            ),
            '',
          );
  }
  return new Fields(plan.shape, values, stamp);
}

/** Whether a value has all that `selection` asks, short of what is in other records. */
export function answersLocally(value: Value, selection: Selection | undefined): boolean {
  if (value === undefined || value instanceof Disputed) return false;
  if (!selection) return true;
  if (value instanceof Variants) return value.items.some(({ link }) => answersLocally(link, selection));
  if (Array.isArray(value)) return value.every((item) => answersLocally(item, selection));
  if (!(value instanceof Fields)) return true;
  const { fields } = selection.planFor(value.shape.type);
  return fields.every((field) => field.slot < 0 || answersLocally(value.get(field.key), field.selection));
}

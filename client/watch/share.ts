/** Structural sharing: the parts of new data that equal the old keep the old identity. */

import type { Untyped } from '../result.js';

/** A list or an object from JSON, as opposed to a leaf or a decoded scalar. */
export const isPlain = (value: Untyped): boolean =>
  value && (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype);

/** `Object.fromEntries` defines its keys, so `__proto__` is one like any other. */
export const mapFields = (fields: Untyped, map: (value: Untyped, key: Untyped) => unknown): Untyped =>
  Array.isArray(fields)
    ? fields.map(map)
    : Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, map(value, key)]));

/** What tells a list item or an edge from its neighbours, if anything does. Its keys stand in for a type's name. */
export function idOf(item: Untyped): unknown {
  const node = item?.node ?? item;
  return node?.id == null ? item?.cursor : `${node.__typename ?? Object.keys(node)}:${node.id}`;
}

type Same = (a: unknown, b: unknown) => boolean;

export function share(old: Untyped, next: Untyped, same?: Same): unknown {
  if (old === next || same?.(old, next)) return old;
  if (!isPlain(old) || !isPlain(next) || Array.isArray(old) !== Array.isArray(next)) return next;
  if (Array.isArray(old)) return shareItems(old, next, same);
  const kept = mapFields(next, (value, key) => share(old[key], value, same));
  const keys = Object.keys(kept);
  return Object.keys(old).length === keys.length && keys.every((key) => kept[key] === old[key]) ? old : kept;
}

/** Most of a long list is the old items themselves, ahead of the change or behind it. */
const isIn = (other: unknown[], item: unknown, index: number, { length }: unknown[]) =>
  item === other[index] || item === other[index + other.length - length];

function shareItems(old: unknown[], next: unknown[], same?: Same): unknown[] {
  let byId: Map<unknown, unknown> | undefined;
  const kept = next.map((item, index) => {
    let before = old[index];
    if (isIn(old, item, index, next)) return item;
    // An item that moved within its list is found by its id.
    if (idOf(item) !== idOf(before)) {
      byId ??= new Map(
        old.filter((each, at) => !isIn(next, each, at, old)).map((each) => [idOf(each), each]),
      );
      before = byId.get(idOf(item));
    }
    return share(before, item, same);
  });
  return old.length === kept.length && kept.every((item, index) => item === old[index]) ? old : kept;
}

/** Structural sharing: the parts of new data that equal the old keep the old identity. */

export type Fields = Record<string, unknown>;

/** A list or an object from JSON, as opposed to a leaf or a decoded scalar. */
export const isPlain = (value: unknown): value is Fields =>
  !!value && (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype);

/** `Object.fromEntries` defines its keys, so `__proto__` is one like any other. */
export function mapFields(fields: Fields, map: (value: unknown, key: string) => unknown): Fields {
  const entries = Object.entries(fields).map(([key, value]) => [key, map(value, key)]);
  return Array.isArray(fields) ? entries.map((entry) => entry[1]) : Object.fromEntries(entries);
}

export function share(old: unknown, next: unknown, same?: (a: unknown, b: unknown) => boolean): unknown {
  if (old === next || same?.(old, next)) return old;
  if (!isPlain(old) || !isPlain(next) || Array.isArray(old) !== Array.isArray(next)) return next;
  // An item that moved within its list is found by its id.
  const moved = new Map(Array.isArray(old) ? old.map((item) => [idOf(item), item]) : []);
  moved.delete(undefined);
  let equal = Object.keys(old).length === Object.keys(next).length;
  const shared = mapFields(next, (value, key) => {
    let kept = share(old[key], value, same);
    if (kept !== old[key]) {
      equal = false;
      const twin = moved.get(idOf(value));
      if (twin && twin !== old[key]) kept = share(twin, value, same);
    }
    return kept;
  });
  return equal ? old : shared;
}

/** What tells a list item or an edge from its neighbours, if anything does. */
export function idOf(item: unknown): unknown {
  const edge = item as { node?: Fields; cursor?: unknown } | null;
  const node: Fields | null = edge?.node ?? edge;
  return node?.id == null ? edge?.cursor : `${node.__typename}:${node.id}`;
}

/** Looks into stored lists: which types their items have, and whether they hold all that a selection asks. */

import type { Selection } from '../../contracts/plan.js';
import { isLinkKey, nameOf } from '../../document/field-keys.js';
import { ROOT } from '../../records/keys.js';
import type { Naming } from '../../records/normalize/types.js';
import type { RecordSource } from '../../records/read/source.js';
import type { Link, Value } from '../../records/values.js';
import { Disputed, Fields, Variants } from '../../records/values.js';

type Get = RecordSource['get'];

/** The types of a list's items, and of what stands directly in an edge or another wrapper around an item. */
export function itemTypesOf(items: readonly Link[], get: Get, types = new Set<string>()): Set<string> {
  for (const item of items) {
    if (Array.isArray(item)) itemTypesOf(item, get, types);
    const object = typeof item === 'string' ? get(item) : item;
    if (!(object instanceof Fields)) continue;
    types.add(object.shape.type);
    for (const [key, value] of object.entries()) {
      const isWrapped = isLinkKey(key) && (object === item || nameOf(key) === 'node');
      const inner = isWrapped && (typeof value === 'string' ? get(value) : value);
      if (inner instanceof Fields) types.add(inner.shape.type);
    }
  }
  return types;
}

/** The types that a list with no item may hold, or a look-up may find. Empty if that is not known. */
export function possibleTypesOf(selection: Selection, { rules: { schema }, facts }: Naming): Set<string> {
  const { declared, field = '' } = selection.place;
  const types = new Set((declared && schema?.possibleTypes(declared)) || facts.returns(field));
  // A connection and its edges stand for their nodes.
  for (const type of types) {
    for (const name of ['edges', 'node', 'nodes', 'items']) {
      const inner = schema?.fieldType(type, name);
      for (const known of inner ? (schema?.possibleTypes(inner) ?? []) : facts.returns(`${type}.${name}`))
        types.add(known);
    }
  }
  return types;
}

/** The types that the fragments on a list's items name. A list of a union may hold none of them yet. */
export function namedTypesOf(selection: Selection, types: Iterable<string>): string[] {
  const nodes = [...types].flatMap((type) =>
    selection.planFor(type).fields.filter(({ name }) => name === 'node'),
  );
  return [selection, ...nodes.map((node) => node.selection)].flatMap((each) => each?.typeConditions ?? []);
}

/** Whether the value has every field that `selection` asks, in other records too. One that is gone is left to the read. */
export function isComplete(value: Value, selection: Selection | undefined, get: Get): boolean {
  if (value === undefined || value instanceof Disputed) return false;
  if (!selection) return true;
  if (value instanceof Variants) return value.items.some(({ link }) => isComplete(link, selection, get));
  if (Array.isArray(value)) return value.every((item) => isComplete(item, selection, get));
  const object = typeof value === 'string' && value !== ROOT ? get(value) : value;
  if (!(object instanceof Fields)) return true;
  const { fields } = selection.planFor(object.shape.type);
  return fields.every(
    (field) =>
      field.slot < 0 || field.rule?.redirect || isComplete(object.get(field.key), field.selection, get),
  );
}

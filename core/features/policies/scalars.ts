/** Tells a page which scalar each field and variable holds, so that the page need not load the schema. */

import type { Document, SelectionSet } from '../../contracts/document.js';
import type { Schema } from '../../contracts/rules.js';
import { ensure } from '../../support/maps.js';
import type { ScalarMap, ScalarTree } from '../../wire/index.js';

type Scoped = readonly [set: SelectionSet, type: string];
type TypeOf = (type: string, field: string) => string;

export function scalarMapOf({ set, on, kind, variables }: Document, schema: Schema): ScalarMap {
  const marked = (type: string, depth: number) => type + '[]'.repeat(depth);
  const typeOf: TypeOf = (type, field) =>
    marked(
      schema.fieldType(type, field) ?? '',
      (schema.declaredType(type, field) ?? '').lastIndexOf('[') + 1,
    );
  const inputs = new Map<string, Record<string, string>>();
  const pending = new Set(variables.map(({ type }) => type));
  for (const type of pending) {
    if (schema.kindOf(type) !== 'input') continue;
    const names = schema.fieldNames(type);
    inputs.set(type, Object.fromEntries(names.map((name) => [name, typeOf(type, name)])));
    for (const name of names) pending.add(schema.fieldType(type, name) ?? '');
  }
  return {
    result: treeOf([[set, on ?? schema.rootType(kind) ?? '']], schema, typeOf),
    variables: Object.fromEntries(variables.map(({ name, type, lists }) => [name, marked(type, lists)])),
    inputs: Object.fromEntries(inputs),
  };
}

function treeOf(sets: readonly Scoped[], schema: Schema, typeOf: TypeOf): ScalarTree {
  const leaves = new Map<string, [parent: string, scalar: string][]>();
  const objects = new Map<string, Scoped[]>();
  const pending = new Map(sets);
  for (const [{ items }, type] of pending) {
    for (const item of items) {
      const named = item.name === undefined ? undefined : schema.fieldType(type, item.name);
      if (item.name === undefined) pending.set(item.set, item.on ?? type);
      else if (named && item.set) ensure(objects, item.responseKey, () => []).push([item.set, named]);
      else if (named) ensure(leaves, item.responseKey, () => []).push([type, typeOf(type, item.name)]);
    }
  }
  const scalars = [...leaves].flatMap(([key, uses]) =>
    uses.every(([, scalar]) => scalar === uses[0]?.[1])
      ? [[key, uses[0]?.[1]]]
      : uses.flatMap(([parent, scalar]) =>
          Array.from(schema.possibleTypes(parent), (type) => [`${type}.${key}`, scalar]),
        ),
  );
  return Object.fromEntries([
    ...scalars,
    ...Array.from(objects, ([key, below]) => [key, treeOf(below, schema, typeOf)]),
  ]);
}

/** Finds the pages that a watch has fetched itself: the same field, under the variables of each `fetchMore`. */

import type { Operation, PlanField } from '../../contracts/plan.js';
import { leavesOf, valueAtPath } from '../../document/arguments.js';
import type { Frame, HolderOf, Memo } from '../../records/read/source.js';
import { Fields, variantsOf } from '../../records/values.js';
import type { JsonObject } from '../../support/exact-json.js';
import { stringifyExact } from '../../support/exact-json.js';
import { counterpartOf } from '../watches/places.js';
import { usualPageArgs } from './paging.js';

/** The paths of the arguments in which the two differ. */
export function differences(a: JsonObject, b: JsonObject): string[] {
  const paths = new Set([...leavesOf(a), ...leavesOf(b)].map(([path]) => path));
  const textAt = (args: JsonObject, path: string) => stringifyExact(valueAtPath(args, path) ?? null);
  return [...paths].filter((path) => textAt(a, path) !== textAt(b, path));
}

/** The other pages of this field's list, each once. Without a policy, one argument of any name may be a cursor. */
export function ownPagesOf(
  operations: readonly Operation[],
  frame: Frame,
  field: PlanField,
  memo: Memo,
): PlanField[] {
  const pages = new Map<string, PlanField>();
  for (const operation of field.input.variableBits ? operations : []) {
    const other = counterpartOf(operation.root, frame, field);
    if (!other || other.key === field.key) continue;
    const isSameList = field.list
      ? other.list?.key === field.list.key
      : memo(other, [field], () => differsByPage(field.args, other.args));
    if (isSameList) pages.set(other.key, other);
  }
  return [...pages.values()];
}

function differsByPage(args: JsonObject, other: JsonObject): boolean {
  const paging = [...usualPageArgs(args), ...usualPageArgs(other)];
  const changed = differences(args, other);
  const mayBeCursor = changed.length === 1 && typeof valueAtPath(other, changed[0] ?? '') === 'string';
  return mayBeCursor || changed.every((path) => paging.includes(path));
}

/** An object without a key is stored once for each answer, and so once for each page below it. */
export function copiesOf(frame: Frame, holderOf: HolderOf): Frame[] {
  const { key, via, plan } = frame;
  if (key !== undefined || !via) return [frame];
  const others = copiesOf(via.frame, holderOf)
    .flatMap((parent) => variantsOf(holderOf(parent, via.field.key)?.get(via.field.key), via.stamp))
    .flatMap(({ link }) =>
      link instanceof Fields && link.shape.type === plan.type && link !== frame.record ? link : [],
    );
  return [frame, ...others.map((record) => ({ ...frame, record }))];
}

/** Reads a page's place in its list from its arguments. */

import type { PlanField } from '../plan/plan.js';
import { linkKey } from '../record/keys.js';
import type { Order } from '../record/stamp.js';
import { Fields, type Page, Pages, type Value } from '../record/values.js';
import { isObject, type JsonObject, stringifyExact } from '../support/exact-json.js';

const SIZE = /^(first|last|limit|size|count|take|max|top|per_?page|page_?size|max_?results)$/i;
export const PAGE_NUMBER = /^page(_?(number|num|no|index))?$/i;
export const OFFSET = /^(offset|skip|start|start_?index|from)$/i;

/** The arguments that choose a page, with those inside an input object brought to the top. */
export function pageArguments(args: JsonObject, names: readonly string[]): [name: string, value: unknown][] {
  return Object.entries(args)
    .filter(([name]) => names.includes(name))
    .flatMap(([name, value]): [string, unknown][] =>
      isObject(value) ? Object.entries(value) : [[name, value]],
    )
    .filter(([, value]) => value !== null && value !== '');
}

/** Where a page begins its list; undefined if it continues from somewhere. */
export function startOf(args: JsonObject, names: readonly string[]): Page['start'] {
  const given = pageArguments(args, names);
  const positions = given.filter(([name, value]) => !SIZE.test(name) && value !== 0);
  if (positions.length === 0) return given.some(([name]) => name === 'last') ? 'back' : 'front';
  return positions.every(([name, value]) => value === 1 && PAGE_NUMBER.test(name)) ? 'one' : undefined;
}

/** Undefined if the value is not a page: a request for a connection's count alone must not restart its list. */
export function pageOf(
  field: PlanField,
  pageArgs: readonly string[],
  value: Value,
  order: Order,
): Pages | undefined {
  const holdsItems = (item: Value, key: string) => typeof item === 'object' && key !== linkKey('pageInfo');
  if (
    value instanceof Fields
      ? ![...value.entries()].some(([key, item]) => holdsItems(item, key))
      : value === undefined
  ) {
    return undefined;
  }
  return new Pages(
    [{ key: field.key, args: stringifyExact(field.args, true), start: startOf(field.args, pageArgs), order }],
    '',
  );
}

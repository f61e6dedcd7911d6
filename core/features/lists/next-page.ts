/** Works out the variables of a list's next page from where the fresh page before it ends. */

import type { Arguments } from '../../contracts/document.js';
import type { Selection } from '../../contracts/plan.js';
import { lastStepOf, leavesOf, OFFSET, PAGE_NUMBER, SIZE, valueAtPath } from '../../document/arguments.js';
import { bindArguments, variablesIn } from '../../document/inputs.js';
import { valueAt } from '../../document/plan.js';
import type { PagedList } from '../../records/read/source.js';
import type { JsonObject } from '../../support/exact-json.js';
import { isObject } from '../../support/exact-json.js';
import { keysTo } from '../watches/places.js';
import { differences } from './own-pages.js';
import { hasCursor, pagingOf } from './paging.js';
import { at, cursorOf, itemsOf, likelyEndCursorOf } from './shape.js';

/** Under another name, a number may be a page's or a size. */
const NUMERIC_CURSOR = /cursor|after|before|since|until|token|next|([gl]te?|id)$/i;
const ID_CURSOR = /(starting_?after|ending_?before|(after_?|before_?|cursor\.)id)$/i;

/** The list's page in an answer, by its fields' real names. Undefined below another list, where there are many. */
export function pageIn(data: unknown, list: PagedList): unknown {
  const step = (parent: unknown, key: string) =>
    at(Array.isArray(parent) && parent.length === 1 ? parent[0] : parent, key);
  return withRealNames(keysTo(list).reduce(step, data), list.field.selection);
}

function withRealNames(value: unknown, selection: Selection | undefined): unknown {
  if (Array.isArray(value)) return value.map((item) => withRealNames(item, selection));
  if (!selection || !isObject(value)) return value;
  const { fields } = selection.partialPlan(selection.typeOf(value), value);
  return Object.fromEntries(
    fields.map((field) => [field.name, withRealNames(valueAt(value, field), field.selection)]),
  );
}

/** The old page's arguments, moved to where the fresh page before it ends. False if the list ends there. */
export function nextArguments(
  list: PagedList,
  previous: unknown,
  previousArgs: JsonObject,
  { args: old, isBefore }: PagedList['others'][number],
  oldData: () => unknown,
): JsonObject | false {
  const { field, pageArgs } = list;
  if (previous === undefined) return old;
  const items = itemsOf(previous);
  if (items.length === 0 || at(previous, 'pageInfo', isBefore ? 'hasPreviousPage' : 'hasNextPage') === false)
    return false;
  const paths = new Set([
    ...(field.rule?.pagination?.args(old) ?? pageArgs),
    ...(field.list ? [] : differences(field.args, old)),
  ]);
  let next = old;
  for (const [path, value] of leavesOf(old)) {
    const name = lastStepOf(path);
    const isPosition =
      (paths.has(path) || paths.has(path.slice(0, -name.length - 1))) && !SIZE.test(name) && value !== null;
    if (!isPosition || PAGE_NUMBER.test(name)) continue;
    if (typeof value === 'number' && OFFSET.test(name)) {
      if (!isBefore && !hasCursor(pagingOf(old, [...paths])))
        next = withValue(next, path, Number(valueAtPath(previousArgs, path) ?? 0) + items.length);
      continue;
    }
    if (value === valueAtPath(field.args, path) || (typeof value === 'number' && !NUMERIC_CURSOR.test(path)))
      continue;
    let cursor = isBefore
      ? cursorOf(previous, 'start')
      : (likelyEndCursorOf(previous) ?? at(previous, 'paging', 'next'));
    if (cursor === null) return false;
    // With no cursor in the answer, it is a field of the item at that end. Any other argument goes as it went before.
    if (cursor === undefined) {
      const key = keyHolding(itemsOf(pageIn(oldData(), list)), value) ?? (ID_CURSOR.test(path) && 'id');
      cursor = key ? at(nodeOf(items.at(isBefore ? 0 : -1)), key) : undefined;
    }
    next = withValue(next, path, cursor ?? value);
  }
  return next;
}

const nodeOf = (item: unknown) => at(item, 'node') ?? item;

/** The field in which some item has this value. An id is the likeliest. */
function keyHolding(items: readonly unknown[], value: unknown): string | undefined {
  const nodes = items.map(nodeOf).filter(isObject);
  return ['id', ...Object.keys(nodes[0] ?? {})].find((key) =>
    nodes.some((node) => `${node[key]}` === `${value}`),
  );
}

function withValue(object: unknown, path: string, value: unknown): JsonObject {
  const [step = '', ...rest] = path.split('.');
  return {
    ...(object as JsonObject),
    [step]: rest.length > 0 ? withValue(at(object, step), rest.join('.'), value) : value,
  };
}

/** The variables that give the field these arguments, as far as the document lets them. Undefined if they give the first page again. */
export function variablesFor(
  input: Arguments,
  args: JsonObject,
  base: JsonObject,
  first: JsonObject,
): JsonObject | undefined {
  const variables = { ...base, ...variablesIn(input.value, args) };
  return differences(bindArguments(input, variables), first).length > 0 ? variables : undefined;
}

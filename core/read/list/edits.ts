/** Applies a mutation's declared additions and removals to a list that was fetched before it. */

import { startOf } from '../normalize/page.js';
import { idOf, idText } from '../record/keys.js';
import type { Edit } from '../record/ledger.js';
import { isObject, type JsonObject, own, parseObject, stringifyExact } from '../support/exact-json.js';
import { at, entityOf, itemFields, itemsOf } from './list-shape.js';
import type { Move, PlainPage } from './pagination.js';
import { type References, toPlain } from './plain.js';

const POSITION_ARGUMENTS = ['after', 'before', 'offset', 'skip', 'page', 'cursor', 'first', 'last'];

/** Whether `args` has every argument of `wanted`, with the same value. */
export function includesArguments(args: JsonObject, wanted: JsonObject): boolean {
  return Object.entries(wanted).every(([name, value]) => idText(own(args, name)) === idText(value));
}

function matcherFor(item: unknown): (other: unknown) => boolean {
  const entity = entityOf(item);
  return (other) => {
    const key = entityOf(other);
    if (entity === undefined || key === undefined)
      return stringifyExact(at(other, 'node') ?? other) === stringifyExact(at(item, 'node') ?? item);
    // A bare id names the entity with that id, whatever its type.
    return entity.startsWith(':') ? idOf(key) === idOf(entity) : key === entity;
  };
}

export function moveOf({ action, order, item }: Edit, references: References): Move {
  return { action, order, isItem: matcherFor(toPlain(item, true, references)) };
}

/** `exactPage`: only a page at that end of the list takes an addition. */
export function applyEdit(
  list: unknown,
  edit: Edit,
  pages: readonly PlainPage[],
  exactPage: boolean,
  references: References,
): unknown {
  const item = toPlain(edit.item, true, references);
  const isItem = matcherFor(item);
  // A page fetched since knows better.
  if (pages.some(({ order, value }) => order > edit.order && itemsOf(value).some(isItem))) return list;
  if (
    edit.action !== 'remove' &&
    exactPage &&
    !reachesEnd(list, pages[0]?.args ?? {}, edit.action === 'start')
  )
    return list;

  const change = (items: unknown[], asEdge: boolean) => {
    if (edit.action === 'remove') return items.filter((other) => !isItem(other));
    if (items.some(isItem)) return items;
    const node = at(item, 'node');
    const edge = node
      ? item
      : { __typename: at(items[0], '__typename'), ...parseObject(edit.edge ?? '{}'), node: item };
    const added = asEdge ? edge : (node ?? item);
    return edit.action === 'start' ? [added, ...items] : [...items, added];
  };
  if (!isObject(list)) return Array.isArray(list) ? change(list, false) : list;
  const edited = { ...list };
  for (const field of itemFields(list)) edited[field] = change(itemsOf(list, field), field === 'edges');
  // The count is the newest page's.
  if (typeof list.totalCount === 'number' && pages.every(({ order }) => order < edit.order))
    edited.totalCount = list.totalCount + itemsOf(edited).length - itemsOf(list).length;
  return edited;
}

function reachesEnd(page: unknown, args: JsonObject, atStart: boolean): boolean {
  const start = startOf(args, POSITION_ARGUMENTS);
  if (atStart)
    return start === 'back' ? at(page, 'pageInfo', 'hasPreviousPage') === false : start !== undefined;
  const hasMore = at(page, 'pageInfo', 'hasNextPage');
  if (start === 'back' || hasMore !== undefined) return hasMore !== true;
  const size = args.first ?? args.limit;
  return typeof size !== 'number' || itemsOf(page).length < size;
}

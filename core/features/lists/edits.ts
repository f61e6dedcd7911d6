/** Applies a mutation's declared additions and removals to a list that was fetched before it. */

import { BEFORE, SIZE } from '../../document/arguments.js';
import { idOf } from '../../records/keys.js';
import type { Edit } from '../../records/ledger.js';
import { type References, toPlain } from '../../records/plain.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import { isObject, type JsonObject, parseObject, stringifyExact } from '../../support/exact-json.js';
import { argumentOf, isShort, type Move, type PlainPage } from './page.js';
import { at, COUNTS, entityOf, itemFields, itemsOf } from './shape.js';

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

export function moveOf(edit: Edit, references: References): Move {
  const { action, order, edge, sort, item: link } = edit;
  const item = toPlain(link, true, references);
  const matches = matcherFor(item);
  const isItem = edit.echo ? (other: unknown) => matches(other) || entityOf(other) === edit.echo : matches;
  return { edit, action, order, edge, sort, item, isItem };
}

/** Tells at once that an entity is not in a list, where a search for each of many additions would take too long. */
export class Members {
  /** Undefined stands for the items without a key. */
  readonly #ids = new Set<string | undefined>();

  constructor(items: readonly unknown[]) {
    for (const item of items) this.add(item);
  }

  add(item: unknown): void {
    this.#ids.add(memberIdOf(item));
  }

  mayInclude(item: unknown): boolean {
    const id = memberIdOf(item);
    return id === undefined || this.#ids.has(undefined) || this.#ids.has(id);
  }
}

function memberIdOf(item: unknown): string | undefined {
  const entity = entityOf(item);
  return entity && idOf(entity);
}

export interface Editing {
  readonly members: Members;
  /** What the list was made of. Unless they are joined, only a page at that end of the list takes an addition. */
  readonly pages: readonly PlainPage[];
  readonly isJoined: boolean;
  /** The type of a connection's edges, for when it has none to tell. */
  readonly edgeType: string | undefined;
  /** The field that shows a count of the list, if one does. */
  readonly count?: string | undefined;
  /** A field of an item's entity. */
  fieldOf(item: unknown, name: string): unknown;
}

export function applyMove(list: unknown, move: Move, editing: Editing): unknown {
  const { action, isItem } = move;
  const newer = editing.pages.filter(({ order }) => order > move.order);
  const knowsBetter = (page: PlainPage) =>
    itemsOf(page.value).some(isItem) ||
    (action !== 'remove' && !move.sort && reachesEnd(page, action === 'start'));
  if (newer.some(knowsBetter)) return list;
  const isThere = (!!move.edit.echo || editing.members.mayInclude(move.item)) && itemsOf(list).some(isItem);
  if (isThere !== (action === 'remove')) return list;
  editing.members.add(move.item);

  const index = isThere ? undefined : placeOf(move, itemsOf(list), editing);
  const change = (items: unknown[], asEdge: boolean) => {
    if (isThere) return items.filter((other) => !isItem(other));
    if (index === undefined) return items;
    return items.toSpliced(
      index,
      0,
      asEdge ? edgeOf(move, items, editing) : (at(move.item, 'node') ?? move.item),
    );
  };
  if (!isObject(list)) return Array.isArray(list) ? change(list, false) : list;
  const edited = { ...list };
  for (const field of itemFields(list)) edited[field] = change(itemsOf(list, field), field === 'edges');
  // A count is the newest page's.
  return newer.length === 0 ? withCounts(edited, isThere ? -1 : 1) : edited;
}

/** Beside the list, or in its paging details, as in `meta { pagination { total } }`. */
function withCounts(object: JsonObject, change: number): JsonObject {
  const adjust = ([name, value]: [string, unknown]) => {
    if (typeof value === 'number' && COUNTS.includes(name)) return [name, value + change];
    const holdsDetails =
      /^(meta|info|pageInfo|pagination)$/.test(name) && isObject(value) && !entityOf(value);
    return [name, holdsDetails ? withCounts(value, change) : value];
  };
  return Object.fromEntries(Object.entries(object).map(adjust));
}

/** Undefined if the addition belongs on a page that is not there. */
function placeOf(
  { action, sort, item }: Move,
  items: readonly unknown[],
  { pages, isJoined, fieldOf }: Editing,
): number | undefined {
  const hasEnd = (atStart: boolean) => pages.some((page) => reachesEnd(page, atStart));
  if (!sort) {
    const atStart = action === 'start';
    const isShown = hasEnd(atStart) || (isJoined && (!atStart || pages.some(({ start }) => start)));
    return isShown ? (atStart ? 0 : items.length) : undefined;
  }
  const value = fieldOf(item, sort.by);
  const sign = sort.order === 'desc' ? -1 : 1;
  const next = items.findIndex((other) => sign * compare(fieldOf(other, sort.by), value) > 0);
  const index = next < 0 ? items.length : next;
  return (index > 0 || hasEnd(true)) && (next >= 0 || hasEnd(false)) ? index : undefined;
}

function compare(a: unknown, b: unknown): number {
  return typeof a === 'string' && typeof b === 'string'
    ? a.localeCompare(b)
    : Number(`${a}`) - Number(`${b}`) || Number(a) - Number(b);
}

/** Only an optimistic edge gets a cursor and a type that the origin has not given. */
function edgeOf({ item, edge, order }: Move, edges: readonly unknown[], { edgeType }: Editing): unknown {
  if (at(item, 'node')) return item;
  const assumed = order >= OPTIMISTIC_ORDER && { __typename: edgeType, cursor: '' };
  const type = at(edges[0], '__typename');
  return {
    ...assumed,
    ...(type !== undefined && { __typename: type }),
    ...parseObject(edge ?? '{}'),
    node: item,
  };
}

/** Whether the move leaves the list in a state that only the origin can tell. */
export function leavesInDoubt(list: unknown, move: Move, { pages, count, fieldOf }: Editing): boolean {
  const items = itemsOf(list);
  const { sort, item, action, order, isItem } = move;
  if (sort) return [item, ...items].some((each) => (fieldOf(each, sort.by) ?? null) === null);
  // The item may be on a page that is not there.
  return (
    action === 'remove' &&
    count !== undefined &&
    pages.every((page) => page.order < order) &&
    Number(at(list, count)) > items.length &&
    !items.some(isItem)
  );
}

function reachesEnd(page: PlainPage, atStart: boolean): boolean {
  const { value, start } = page;
  const isBackward = start === 'back' || argumentOf(page, BEFORE) !== undefined;
  if (atStart) return isBackward ? at(value, 'pageInfo', 'hasPreviousPage') === false : start !== undefined;
  if (isBackward) return start === 'back';
  // An empty page may lie well past the end.
  if (!start && itemsOf(value).length === 0) return false;
  const hasMore = at(value, 'pageInfo', 'hasNextPage');
  return hasMore === undefined ? argumentOf(page, SIZE) === undefined || isShort(page) : hasMore !== true;
}

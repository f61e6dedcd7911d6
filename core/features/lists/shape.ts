/** Finds the items, their identities and the cursors in a plain list, a connection or a paging object. */

import { lastStepOf, leavesOf } from '../../document/arguments.js';
import { Reference } from '../../records/plain.js';
import { isObject, type JsonObject, own, stringifyExact } from '../../support/exact-json.js';

export function at(value: unknown, ...path: string[]): unknown {
  let found = value;
  for (const key of path) found = isObject(found) ? own(found, key) : undefined;
  return found;
}

/** The fields of a wrapper that hold its items. A connection may have both `edges` and `nodes`. */
export function itemFields(wrapper: JsonObject): string[] {
  const lists = Object.keys(wrapper).filter((key) => Array.isArray(wrapper[key]));
  const relay = lists.filter((key) => key === 'edges' || key === 'nodes');
  if (relay.length > 0 || lists.length < 2) return relay.length > 0 ? relay : lists;
  const usual = lists.filter((key) => /^(items|data|results|records|entries|list|hits)$/.test(key));
  return usual.length > 0
    ? usual
    : lists.filter((key) => (wrapper[key] as unknown[]).some((item) => item instanceof Reference));
}

/** The entity that an item or an edge stands for. */
export function entityOf(item: unknown): string | undefined {
  const node = at(item, 'node') ?? item;
  return node instanceof Reference ? node.__ref : undefined;
}

/** Undefined for an item with neither key nor cursor: two that look alike may both belong. */
export function identityOf(item: unknown): string | undefined {
  const entity = entityOf(item);
  const cursor = entity === undefined ? (at(item, 'cursor') ?? undefined) : undefined;
  return cursor === undefined ? entity : `@${stringifyExact(cursor)}`;
}

export function itemsOf(page: unknown, field?: string): unknown[] {
  const items = isObject(page) ? own(page, field ?? itemFields(page)[0] ?? '') : page;
  return Array.isArray(items) ? items : [];
}

/** The cursor at one end of a page. Undefined if the query did not ask for one. */
export function cursorOf(page: unknown, end: 'start' | 'end'): unknown {
  return (
    at(page, 'pageInfo', `${end}Cursor`) ??
    at(itemsOf(page, 'edges').at(end === 'start' ? 0 : -1), 'cursor') ??
    at(page, 'paging', 'cursors', end === 'start' ? 'before' : 'after') ??
    (end === 'end'
      ? (at(page, 'nextCursor') ?? at(page, 'nextToken') ?? at(page, 'nextPageToken'))
      : undefined) ??
    undefined
  );
}

/** Also under a name that may mean something else, so it is no ground for leaving a page out. */
export function likelyEndCursorOf(page: unknown): unknown {
  const isCursor = ([path, value]: [string, unknown]) =>
    /^(((next|end|last)_?(page_?)?)?(cursor|token)|after)$/i.test(lastStepOf(path)) && value !== null;
  return cursorOf(page, 'end') ?? (isObject(page) ? leavesOf(page).find(isCursor)?.[1] : undefined);
}

/** The fields beside a list that count it. */
export const COUNTS = ['totalCount', 'total', 'count', 'totalItems', 'totalResults', 'total_count'];

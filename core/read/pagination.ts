/** Joins the pages of a list. A page that does not connect to the others is left out, so a list has no holes. */

import { OFFSET, PAGE_NUMBER, pageArguments } from '../normalize/page.js';
import type { PageInfo, Pagination } from '../policy/policies.js';
import type { Order } from '../record/stamp.js';
import { isObject, type JsonObject } from '../support/exact-json.js';
import { at, cursorOf, identityOf, itemFields, itemsOf } from './list-shape.js';

export interface PlainPage extends PageInfo {
  readonly value: unknown;
  readonly order: Order;
  readonly isStart: boolean;
}

/** A run of one page's items. */
interface Part {
  readonly page: PlainPage;
  readonly from: number;
  readonly to: number;
}

const whole = (page: PlainPage, from = 0): Part => ({ page, from, to: itemsOf(page.value).length });

/** `pages` are in the order that they first arrived, and include `anchor`, the one that was asked for. */
export function joinPages(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  pageArgs: (args: JsonObject) => readonly string[],
  merge: Pagination['merge'],
): unknown {
  if (merge) {
    const infos = pages.map(({ args, receivedAt }) => ({ args, receivedAt }));
    return pages.reduce<unknown>(
      (existing, { value, args, receivedAt }, index) =>
        merge(existing, value, { args, receivedAt, previous: infos.slice(0, index) }),
      undefined,
    );
  }
  if (anchor.value === null) return null;
  const usable = pages.filter(({ value }) => value !== null);
  const given = new Map(usable.map((page) => [page, pageArguments(page.args, pageArgs(page.args))]));
  const argument = (page: PlainPage, name: RegExp) => given.get(page)?.find(([key]) => name.test(key))?.[1];
  const counts = (name: RegExp) => usable.some((page) => typeof argument(page, name) === 'number');

  if (counts(OFFSET))
    return assemble(byOffset(usable, anchor, (page) => Number(argument(page, OFFSET) ?? 0)));
  if (counts(PAGE_NUMBER)) {
    const first = usable.some((page) => argument(page, PAGE_NUMBER) === 1) ? 0 : 1;
    return assemble(byNumber(usable, anchor, (page) => Number(argument(page, PAGE_NUMBER) ?? first)));
  }
  const before = (page: PlainPage) => argument(page, /^(before|ending_?before)$/i);
  const after = (page: PlainPage) => argument(page, /after|cursor|token|next/i);
  return assemble(byCursor(usable, anchor, after, before));
}

/** The unbroken run of pages around the anchor. `reach` is where the next page may start at the latest. */
function runAround(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  position: (page: PlainPage) => number,
  reach: (page: PlainPage) => number,
): PlainPage[] {
  let run: PlainPage[] = [];
  let end = -Infinity;
  for (const page of pages.toSorted((a, b) => position(a) - position(b) || (a.order < b.order ? 1 : -1))) {
    if (position(page) > end) {
      if (run.includes(anchor)) break;
      run = [];
    }
    run.push(page);
    end = Math.max(end, reach(page));
  }
  return run;
}

function byOffset(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  offset: (page: PlainPage) => number,
): Part[] {
  const reach = (page: PlainPage) => offset(page) + itemsOf(page.value).length;
  let end = -Infinity;
  return runAround(pages, anchor, offset, reach).map((page) => {
    // Items shift between requests, so where they can be told apart, identity settles an overlap.
    const overlap = itemsOf(page.value).every(identityOf) ? 0 : Math.max(0, end - offset(page));
    end = Math.max(end, reach(page));
    return whole(page, overlap);
  });
}

function byNumber(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  number: (page: PlainPage) => number,
): Part[] {
  const run = runAround(pages, anchor, number, (page) => number(page) + 1);
  return run
    .filter((page, index) => index === 0 || number(page) !== number(run[index - 1] ?? page))
    .map((page) => whole(page));
}

type CursorArgument = (page: PlainPage) => unknown;

function byCursor(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  after: CursorArgument,
  before: CursorArgument,
): Part[] {
  const parts = [whole(anchor)];
  const waiting = new Set(pages.filter((page) => page !== anchor));
  const same = (a: unknown, b: unknown) => a !== undefined && b !== undefined && String(a) === String(b);
  const indexOfCursor = (page: PlainPage, cursor: unknown) =>
    cursor === undefined
      ? -1
      : itemsOf(page.value, 'edges').findIndex((edge) => same(at(edge, 'cursor'), cursor));

  /** How `second` goes on from `first`: the number of its items that `first` already has. Undefined if it does not. */
  function overlapOf(first: PlainPage, second: PlainPage): number | undefined {
    if (
      same(cursorOf(first.value, 'end'), after(second)) ||
      same(cursorOf(second.value, 'start'), before(first))
    )
      return 0;
    const items = itemsOf(first.value);
    const last = identityOf(items.at(-1));
    const shared =
      last === undefined ? -1 : itemsOf(second.value).findIndex((item) => identityOf(item) === last);
    if (shared >= 0) return shared + 1;
    // It starts inside `first` yet lacks its last item: either it ends before that, or the item is gone.
    const from = indexOfCursor(first, after(second));
    return from >= 0 && itemsOf(second.value).length >= items.length - from - 1 ? 0 : undefined;
  }

  function beginsInside(page: PlainPage, other: PlainPage): boolean {
    const first = identityOf(itemsOf(page.value)[0]);
    return first !== undefined && itemsOf(other.value).some((item) => identityOf(item) === first);
  }

  /** Where the query asks for no cursor, nothing but the order of arrival can tell. */
  const followsBlindly = (known: PlainPage, page: PlainPage, end: 'start' | 'end') =>
    cursorOf(known.value, end) === undefined &&
    !page.isStart &&
    (before(page) !== undefined) === (end === 'start') &&
    at(known.value, 'pageInfo', end === 'end' ? 'hasNextPage' : 'hasPreviousPage') !== false;

  function extend(end: 'start' | 'end'): boolean {
    const part = parts.at(end === 'end' ? -1 : 0) as Part;
    const known = part.page;
    const overlap = (page: PlainPage) =>
      end === 'end' ? overlapOf(known, page) : beginsInside(page, known) ? undefined : overlapOf(page, known);
    const page =
      [...waiting]
        .filter((other) => overlap(other) !== undefined)
        .sort((a, b) => (a.order < b.order ? 1 : -1))[0] ??
      [...waiting].find((other) => followsBlindly(known, other, end));
    if (!page) return false;
    waiting.delete(page);
    const shared = overlap(page) ?? 0;
    if (end === 'end') parts.push(whole(page, shared));
    else parts.splice(0, 1, whole(page), { ...part, from: shared });
    return true;
  }

  while (extend('end'));
  while (extend('start'));
  return parts;
}

/** One value of the pages' shape: all the items, and the paging details of the two ends. */
function assemble(parts: readonly Part[]): unknown {
  const join = (field?: string) => {
    const seen = new Set<string>();
    return parts
      .flatMap(({ page, from, to }) => itemsOf(page.value, field).slice(from, to))
      .filter((item) => {
        const identity = identityOf(item);
        return identity === undefined || (!seen.has(identity) && seen.add(identity));
      });
  };
  const values = parts.map(({ page }) => page.value);
  const [first, last] = [values[0], values.at(-1)];
  if (!isObject(first) || !isObject(last)) return Array.isArray(last) ? join() : last;

  const joined: JsonObject = { ...first, ...last };
  for (const field of new Set(values.filter(isObject).flatMap(itemFields))) joined[field] = join(field);
  const newest = parts.reduce((a, b) => (b.page.order > a.page.order ? b : a)).page.value;
  for (const total of ['totalCount', 'total'])
    if (at(newest, total) !== undefined) joined[total] = at(newest, total);
  if (isObject(joined.pageInfo)) {
    joined.pageInfo = {
      ...joined.pageInfo,
      hasPreviousPage: at(first, 'pageInfo', 'hasPreviousPage'),
      // An empty page at either end has no cursor of its own.
      startCursor: values
        .map((value) => at(value, 'pageInfo', 'startCursor'))
        .reduce((a, b) => (a === null ? b : a)),
      endCursor: values
        .map((value) => at(value, 'pageInfo', 'endCursor'))
        .reduce((a, b) => (b === null ? a : b)),
    };
  }
  if (isObject(joined.paging)) {
    const cursors = isObject(joined.paging.cursors) && {
      ...joined.paging.cursors,
      before: at(first, 'paging', 'cursors', 'before'),
    };
    joined.paging = {
      ...joined.paging,
      previous: at(first, 'paging', 'previous'),
      ...(cursors && { cursors }),
    };
  }
  return joined;
}

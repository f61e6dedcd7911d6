/** Joins the pages of a list. A page that does not connect to the others is left out, so a list has no holes. */

import { OFFSET, PAGE_NUMBER, pageArguments } from '../normalize/page.js';
import type { PageInfo } from '../policy/policies.js';
import type { FieldRule } from '../policy/rules.js';
import type { Edit } from '../record/ledger.js';
import type { Order } from '../record/stamp.js';
import type { Page } from '../record/values.js';
import { isObject, type JsonObject } from '../support/exact-json.js';
import { at, cursorOf, identityOf, itemFields, itemsOf } from './list-shape.js';

export interface PlainPage extends PageInfo {
  readonly value: unknown;
  readonly order: Order;
  readonly start: Page['start'];
}

/** A declared addition or removal, which has moved the items after it. */
export interface Move extends Pick<Edit, 'action' | 'order'> {
  isItem(item: unknown): boolean;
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
  { args: pageArgs, merge }: NonNullable<FieldRule['pagination']>,
  moves: readonly Move[],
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

  const newest = usable.reduce((a, b) => (b.order > a.order ? b : a)).value;

  if (counts(OFFSET)) {
    const offset = (page: PlainPage) => Number(argument(page, OFFSET) ?? 0);
    return assemble(byOffset(usable, anchor, offset, moves), newest);
  }
  if (counts(PAGE_NUMBER)) {
    const first = usable.some((page) => argument(page, PAGE_NUMBER) === 1) ? 0 : 1;
    const number = (page: PlainPage) => Number(argument(page, PAGE_NUMBER) ?? first);
    return assemble(byNumber(usable, anchor, number), newest);
  }
  const before = (page: PlainPage) => argument(page, /^(before|ending_?before)$/i);
  const after = (page: PlainPage) => argument(page, /after|cursor|token|next/i);
  return assemble(byCursor(usable, anchor, after, before), newest);
}

const inOrderOf = (pages: readonly PlainPage[], position: (page: PlainPage) => number) =>
  pages.toSorted((a, b) => position(a) - position(b) || (a.order < b.order ? 1 : -1));

/** The unbroken run of sorted pages around the anchor. `reach` is where the next page may start at the latest. */
function runAround(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  position: (page: PlainPage) => number,
  reach: (page: PlainPage) => number,
): PlainPage[] {
  let run: PlainPage[] = [];
  let end = -Infinity;
  for (const page of pages) {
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
  moves: readonly Move[],
): Part[] {
  const moved = placesAfter(moves, pages, offset);
  const start = (page: PlainPage) => moved(page, offset(page));
  const reach = (page: PlainPage) => moved(page, offset(page) + itemsOf(page.value).length);
  const sorted = inOrderOf(pages, offset).sort((a, b) => start(a) - start(b));
  const parts: Part[] = [];
  for (const page of runAround(sorted, anchor, start, reach)) {
    const previous = parts.at(-1)?.page;
    const end = previous ? reach(previous) : start(page);
    if (reach(page) < end) continue;
    const items = itemsOf(page.value);
    let overlap = end - start(page);
    // Items shift between requests, so where they can be told apart, identity settles an overlap.
    if (previous && items.every(identityOf)) {
      const known = new Set(itemsOf(previous.value).map(identityOf));
      const shared = items.findLastIndex((item) => known.has(identityOf(item))) + 1;
      overlap = page.order < previous.order ? shared || overlap : 0;
    }
    parts.push(whole(page, overlap));
  }
  return parts;
}

/** Gives where an offset of some page is now, after the moves that came later than that page. */
function placesAfter(
  moves: readonly Move[],
  pages: readonly PlainPage[],
  offset: (page: PlainPage) => number,
): (page: PlainPage, place: number) => number {
  const shifts = moves.flatMap(({ action, order, isItem }) => {
    const holder = pages.find((page) => page.order < order && itemsOf(page.value).some(isItem));
    if (action === 'start' && !holder) return { order, after: 0, by: 1 };
    if (action !== 'remove' || !holder) return [];
    return { order, after: offset(holder) + itemsOf(holder.value).findIndex(isItem), by: -1 };
  });
  return (page, place) =>
    shifts.reduce(
      (now, { order, after, by }) => (order > page.order && place > after ? now + by : now),
      place,
    );
}

function byNumber(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  number: (page: PlainPage) => number,
): Part[] {
  const run = runAround(inOrderOf(pages, number), anchor, number, (page) => number(page) + 1);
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
    !page.start &&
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

/** One value of the pages' shape: all the items, the paging details of the two ends, and the newest count. */
function assemble(parts: readonly Part[], newest: unknown): unknown {
  const join = (field?: string) => {
    const seen = new Set<string | undefined>();
    // One page may hold an entity twice, as a playlist does. Between pages, that is an overlap.
    return parts.flatMap(({ page, from, to }) => {
      const items = itemsOf(page.value, field).slice(from, to);
      const added = items.filter((item) => !seen.has(identityOf(item)));
      for (const item of added) seen.add(identityOf(item));
      seen.delete(undefined);
      return added;
    });
  };
  const values = parts.map(({ page }) => page.value);
  const [first, last] = [values[0], values.at(-1)];
  if (!isObject(first) || !isObject(last)) return Array.isArray(last) ? join() : last;

  const joined: JsonObject = { ...first, ...last };
  for (const field of new Set(values.filter(isObject).flatMap(itemFields))) joined[field] = join(field);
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

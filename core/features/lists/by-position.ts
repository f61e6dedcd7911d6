/** Lines up pages by their offsets or their numbers. */

import type { Order } from '../../contracts/time.js';
import { OFFSET, PAGE_NUMBER, SIZE } from '../../document/arguments.js';
import { stringifyExact } from '../../support/exact-json.js';
import { argumentOf, isShort, type Move, type Part, type PlainPage } from './page.js';
import { identityOf, itemsOf } from './shape.js';

const offsetOf = (page: PlainPage) => Number(argumentOf(page, OFFSET) ?? 0);

export function byOffset(pages: readonly PlainPage[], anchor: PlainPage, moves: readonly Move[]): Part[] {
  const moved = placesAfter(moves, pages);
  const start = (page: PlainPage) => moved(page, offsetOf(page));
  const reach = (page: PlainPage) => moved(page, offsetOf(page) + itemsOf(page.value).length);
  const sorted = inOrderOf(pages, offsetOf).sort((a, b) => start(a) - start(b));
  const parts: Part[] = [];
  for (const page of runAround(sorted, anchor, start, reach)) {
    const previous = parts.at(-1)?.page;
    const end = previous ? reach(previous) : start(page);
    const isOlder = previous !== undefined && page.order < previous.order;
    // It lies within the pages so far, or past where a newer one found the list to end.
    if (reach(page) < end || (isOlder && isShort(previous))) continue;
    const items = itemsOf(page.value);
    let from = end - start(page);
    // Items shift between requests, so where they can be told apart, identity settles an overlap.
    if (previous && items.every(identityOf)) {
      const known = new Set(itemsOf(previous.value).map(identityOf));
      from = isOlder ? items.findLastIndex((item) => known.has(identityOf(item))) + 1 || from : 0;
    }
    parts.push({ page, from });
  }
  return parts;
}

/** Gives where an offset of some page is now, after the moves that came later than that page. */
function placesAfter(moves: readonly Move[], pages: readonly PlainPage[]) {
  const shifts: { order: Order; after: number; by: number; item?: unknown }[] = [];
  const moved = (page: PlainPage, place: number) =>
    shifts.reduce((now, { order, after, by }) => (order > page.order && now > after ? now + by : now), place);
  for (const { action, order, item, sort, isItem } of moves) {
    const holder = pages.find((page) => page.order < order && itemsOf(page.value).some(isItem));
    const last = shifts.findLast((shift) => isItem(shift.item));
    const isListed = last ? last.by > 0 : holder !== undefined;
    if ((action === 'start' || sort) && !isListed) shifts.push({ order, item, after: 0, by: 1 });
    else if (action === 'remove' && isListed) {
      const end =
        holder && !last ? moved(holder, offsetOf(holder) + itemsOf(holder.value).findIndex(isItem) + 1) : 1;
      shifts.push({ order, item, after: end - 1, by: -1 });
    }
  }
  return moved;
}

export function byNumber(all: readonly PlainPage[], anchor: PlainPage, mayCountFromZero: boolean): Part[] {
  const pages = all.filter((page) => argumentOf(page, SIZE) === argumentOf(anchor, SIZE));
  const first = numberOfUnnumbered(pages, mayCountFromZero);
  const number = (page: PlainPage) => Number(argumentOf(page, PAGE_NUMBER) ?? first);
  const run = runAround(inOrderOf(pages, number), anchor, number, (page) => number(page) + 1);
  return run
    .filter((page, index) => index === 0 || number(page) !== number(run[index - 1] ?? page))
    .map((page) => ({ page, from: 0 }));
}

/** Usually 1. It is 0 where page 1 was asked for next, and went on from it. */
function numberOfUnnumbered(pages: readonly PlainPage[], mayCountFromZero: boolean): number {
  const [bare, one] = [undefined, 1].map((number) =>
    pages.find((page) => argumentOf(page, PAGE_NUMBER) === number),
  );
  if (!bare || !one || pages.some((page) => argumentOf(page, PAGE_NUMBER) === 0)) return Number(!one);
  if (!mayCountFromZero) return 1;
  const identify = (item: unknown) => identityOf(item) ?? stringifyExact(item);
  const known = new Set(itemsOf(bare.value).map(identify));
  return Number(itemsOf(one.value).some((item) => known.has(identify(item))));
}

/** A removal moves an item back onto a page that was fetched before it, so a page fetched since would leave a hole. */
export function upToShift(
  parts: readonly Part[],
  anchor: PlainPage,
  moves: readonly Move[],
): readonly Part[] {
  const isShifted = ({ page }: Part, index: number) => {
    const previous = parts[index - 1]?.page;
    return (
      previous &&
      moves.some(({ action, order }) => action === 'remove' && previous.order < order && order < page.order)
    );
  };
  const cut = parts.findIndex(isShifted);
  return cut > parts.findIndex(({ page }) => page === anchor) ? parts.slice(0, cut) : parts;
}

/** Of two pages in one place, the newer comes first. */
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

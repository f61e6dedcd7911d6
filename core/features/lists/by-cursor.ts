/** Chains pages by their cursors, and by the items that they share. */

import { BEFORE } from '../../document/arguments.js';
import type { Memo } from '../../records/read/source.js';
import { ensure } from '../../support/maps.js';
import { argumentOf, type Part, type PlainPage } from './page.js';
import { AFTER } from './paging.js';
import { at, cursorOf, identityOf, itemsOf } from './shape.js';

/** What tells where a page belongs. It is worked out once, however many pages it is compared with. */
interface Outline {
  readonly page: PlainPage;
  /** Its arguments. */
  readonly after: string | undefined;
  readonly before: string | undefined;
  /** Its own cursors. */
  readonly start: string | undefined;
  readonly end: string | undefined;
  readonly identities: readonly (string | undefined)[];
  readonly cursors: readonly (string | undefined)[];
}

const textOf = (cursor: unknown) => (cursor === undefined ? cursor : String(cursor));
const same = (a: string | undefined, b: string | undefined) => a !== undefined && a === b;
const indexIn = (texts: Outline['cursors'], text: string | undefined) =>
  text === undefined ? -1 : texts.indexOf(text);

const outlineOf = (page: PlainPage): Outline => ({
  page,
  after: textOf(argumentOf(page, AFTER)),
  before: textOf(argumentOf(page, BEFORE)),
  start: textOf(cursorOf(page.value, 'start')),
  end: textOf(cursorOf(page.value, 'end')),
  identities: itemsOf(page.value).map(identityOf),
  cursors: itemsOf(page.value, 'edges').map((edge) => textOf(at(edge, 'cursor'))),
});

/** How `second` goes on from `first`: the number of its items that `first` already has. Undefined if it does not. */
function overlapOf(first: Outline, second: Outline): number | undefined {
  if (same(first.end, second.after) || same(second.start, first.before)) return 0;
  const shared = indexIn(second.identities, first.identities.at(-1));
  if (shared >= 0) return shared + 1;
  // It starts inside `first` yet lacks its last item: either it ends before that, or the item is gone.
  const from = indexIn(first.cursors, second.after);
  return from >= 0 && second.identities.length >= first.identities.length - from - 1 ? 0 : undefined;
}

const beginsInside = (page: Outline, other: Outline) => indexIn(other.identities, page.identities[0]) >= 0;

/** Where the query asks for no cursor, nothing but the order of arrival can tell. */
const followsBlindly = (known: Outline, { page, before }: Outline, end: 'start' | 'end') =>
  known[end] === undefined &&
  !page.start &&
  known.page.start !== (end === 'start' ? 'front' : 'back') &&
  (before !== undefined) === (end === 'start') &&
  at(known.page.value, 'pageInfo', end === 'end' ? 'hasNextPage' : 'hasPreviousPage') !== false;

export function byCursor(pages: readonly PlainPage[], anchor: PlainPage, memo: Memo): Part[] {
  const outlined = (page: PlainPage) => memo(page, [], () => outlineOf(page));
  const first = outlined(anchor);
  const parts = [{ outline: first, from: 0 }];
  const waiting = new Set(pages.filter((page) => page !== anchor).map(outlined));
  const neighbours = findNeighbours(waiting.size > 0 ? [first, ...waiting] : []);

  function extend(end: 'start' | 'end'): boolean {
    const { outline: known } = parts.at(end === 'end' ? -1 : 0) as (typeof parts)[0];
    const overlap = (other: Outline) =>
      end === 'end'
        ? overlapOf(known, other)
        : beginsInside(other, known)
          ? undefined
          : overlapOf(other, known);
    const outline =
      [...(neighbours.get(known) ?? [])]
        .filter((other) => waiting.has(other) && overlap(other) !== undefined)
        .sort((a, b) => (a.page.order < b.page.order ? 1 : -1))[0] ??
      [...waiting].find((other) => followsBlindly(known, other, end));
    if (!outline) return false;
    waiting.delete(outline);
    const shared = overlap(outline) ?? 0;
    if (end === 'end') parts.push({ outline, from: shared });
    else parts.splice(0, 1, { outline, from: 0 }, { outline: known, from: shared });
    return true;
  }

  while (extend('end'));
  while (extend('start'));
  return parts.map(({ outline, from }) => ({ page: outline.page, from }));
}

/** Two pages can overlap only if one has, anywhere in it, a cursor or an item that is at a boundary of the other. */
function findNeighbours(outlines: readonly Outline[]): Map<Outline, Set<Outline>> {
  const boundariesOf = ({ after, before, start, end, identities }: Outline) => [
    after,
    before,
    start,
    end,
    identities.at(-1),
  ];
  const bounded = new Map<string | undefined, Outline[]>();
  for (const outline of outlines)
    for (const text of boundariesOf(outline))
      if (text !== undefined) ensure(bounded, text, () => []).push(outline);
  const neighbours = new Map(outlines.map((outline) => [outline, new Set<Outline>()]));
  for (const outline of outlines) {
    for (const texts of [boundariesOf(outline), outline.identities, outline.cursors]) {
      for (const text of texts) {
        bounded.get(text)?.forEach((other) => {
          neighbours.get(outline)?.add(other);
          neighbours.get(other)?.add(outline);
        });
      }
    }
  }
  return neighbours;
}

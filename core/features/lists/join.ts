/** Joins the pages of a list. A page that does not connect to the others is left out, so a list has no holes. */

import type { MergeContext, Pagination } from '../../contracts/policies.js';
import { OFFSET, PAGE_NUMBER } from '../../document/arguments.js';
import type { Memo } from '../../records/read/source.js';
import { isObject, type JsonObject } from '../../support/exact-json.js';
import { byCursor } from './by-cursor.js';
import { byNumber, byOffset, upToShift } from './by-position.js';
import { argumentOf, type Move, type Part, type PlainPage } from './page.js';
import { hasCursor } from './paging.js';
import { at, COUNTS, identityOf, itemFields, itemsOf } from './shape.js';

export interface Joined {
  readonly value: unknown;
  readonly shown: readonly PlainPage[];
  /** Pages were left out that a removal has shifted. */
  readonly isCut?: boolean;
}

/** `pages` are in the order that they first arrived, and include `anchor`, the one that was asked for. */
export function joinPages(
  pages: readonly PlainPage[],
  anchor: PlainPage,
  merge: Pagination['merge'],
  moves: readonly Move[],
  readField: MergeContext['readField'],
  memo: Memo,
  mayCountFromZero = false,
): Joined {
  if (merge) {
    const infos = pages.map(({ args, receivedAt }) => ({ args, receivedAt }));
    const value = pages.reduce<unknown>(
      (existing, { value, args, receivedAt }, index) =>
        merge(existing, value, { args, receivedAt, previous: infos.slice(0, index), readField }),
      undefined,
    );
    return { value, shown: pages };
  }
  if (!isPage(anchor)) return { value: anchor.value, shown: [anchor] };
  const usable = pages.filter(isPage);
  const counts = (name: RegExp) => usable.some((page) => typeof argumentOf(page, name) === 'number');
  const isByOffset = counts(OFFSET) && !usable.some(({ paging }) => hasCursor(paging));
  const isByNumber = !isByOffset && counts(PAGE_NUMBER);
  const all = isByOffset
    ? byOffset(usable, anchor, moves)
    : isByNumber
      ? byNumber(usable, anchor, mayCountFromZero)
      : byCursor(usable, anchor, memo);
  const parts = isByNumber ? upToShift(all, anchor, moves) : all;
  const newest = usable.reduce((a, b) => (b.order > a.order ? b : a));
  return {
    value: memo(anchor.args, [newest, ...parts.flatMap(({ page, from }) => [page, from])], () =>
      assemble(parts, newest.value, memo),
    ),
    shown: all.map(({ page }) => page),
    isCut: parts.length < all.length,
  };
}

/** Neither null, nor a failure. */
const isPage = ({ value }: PlainPage) => isObject(value) || Array.isArray(value);

/** One value of the pages' shape: all the items, the paging details of the two ends, and the newest count. */
function assemble(parts: readonly Part[], newest: unknown, memo: Memo): unknown {
  const join = (field?: string) => {
    const seen = new Set<string | undefined>();
    // One page may hold an entity twice, as a playlist does. Between pages, that is an overlap.
    const joined: unknown[] = [];
    for (const { page, from } of parts) {
      const all = itemsOf(page.value, field);
      const items = all.slice(from);
      const identities = memo(all, [from], () => items.map(identityOf));
      // Where the list's last items come again, others may have been put among them.
      while (seen.has(identityOf(joined.at(-1))) && identities.includes(identityOf(joined.at(-1))))
        seen.delete(identityOf(joined.pop()));
      for (let index = 0; index < items.length; index++)
        if (!seen.has(identities[index])) joined.push(items[index]);
      for (const identity of identities) seen.add(identity);
      seen.delete(undefined);
    }
    return joined;
  };
  const values = parts.map(({ page }) => page.value);
  const [first, last] = [values[0], values.at(-1)];
  if (!isObject(first) || !isObject(last)) return Array.isArray(last) ? join() : last;

  const joined: JsonObject = { ...first, ...last };
  for (const field of new Set(values.filter(isObject).flatMap(itemFields))) joined[field] = join(field);
  for (const total of COUNTS) if (at(newest, total) !== undefined) joined[total] = at(newest, total);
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

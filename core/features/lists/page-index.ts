/** Notes which pages make up a list, and decides when it starts afresh. */

import type { PlanField } from '../../contracts/plan.js';
import type { Order, Stamp } from '../../contracts/time.js';
import { lastStepOf, leavesOf, SIZE } from '../../document/arguments.js';
import { nameOf } from '../../document/field-keys.js';
import { toPlain } from '../../records/plain.js';
import { later } from '../../records/stamp.js';
import type { Page, Value } from '../../records/values.js';
import { Fields, Pages } from '../../records/values.js';
import { parseObject, stringifyExact } from '../../support/exact-json.js';
import { quickHash } from '../../support/hash.js';
import type { WatchReason } from '../../wire/index.js';
import { pagingOf, startOf } from './paging.js';
import { at, identityOf, itemsOf } from './shape.js';

/** Undefined if the value is not a page: a request for a connection's count alone says nothing of its items. */
export function pageOf(
  field: PlanField,
  value: Value,
  order: Order,
  reason?: WatchReason,
): Pages | undefined {
  const holdsItems = ([key, item]: [string, Value, Stamp]) =>
    typeof item === 'object' && nameOf(key) !== 'pageInfo';
  if (value instanceof Fields ? ![...value.entries()].some(holdsItems) : value === undefined)
    return undefined;
  const start = startOf(pagingOf(field.args, field.list?.pageArgs));
  const hashOf = (item: unknown) => quickHash(identityOf(item) ?? stringifyExact(at(item, 'node') ?? item));
  const items = start && itemsOf(toPlain(value, field.selection !== undefined, new Map())).map(hashOf);
  const continues = (start === 'one' && reason === 'fetch-more') || undefined;
  return new ArrivedPages(
    [{ key: field.key, args: field.argsText, start, items, order, continues }],
    reason === 'refetch' ? order : '',
  );
}

class ArrivedPages extends Pages {
  override mergeInto(old: Pages): Pages {
    let floor = later(old.floor, this.floor);
    let { items } = old;
    for (const arrived of this.items) {
      // A first page that another has overtaken is still of the new list if the two agree.
      const newer = arrived.order < floor ? items.filter((known) => isSameEnd(known, arrived, items)) : [];
      const isOfList =
        newer.length > 0 && newer.every((known) => known.key !== arrived.key && agree(arrived, known));
      const page = isOfList ? { ...arrived, order: floor } : arrived;
      if (page.order < floor) continue;
      const firsts = items.filter(
        (known) => known.order < page.order && known.order >= floor && isSameEnd(known, page, items),
      );
      if (firsts.some((known) => !agree(known, page))) floor = page.order;
      const known = items.find(({ key }) => key === page.key);
      if (floor === page.order && page.start) items = [page, ...items.filter((other) => other !== known)];
      else if (!known) items = [...items, page];
      else if (known.order < page.order)
        items = items.with(items.indexOf(known), { ...page, continues: page.continues ?? known.continues });
    }
    return new Pages(
      items.filter(({ order }) => order >= floor),
      floor,
    );
  }
}

/** Whether both begin the list at one end. Where pages count from 0, number 1 is the second. */
function isSameEnd(known: Page, page: Page, all: readonly Page[]): boolean {
  return (
    page.start !== undefined &&
    known.start === page.start &&
    (page.start !== 'one' || !all.some(({ start }) => start === 'front'))
  );
}

/** Whether two first pages, of any sizes, may be of the same list. */
function agree(known: Page, page: Page): boolean {
  if (!known.items || !page.items) return false;
  const [old, fresh] = [known.items, page.items].map((items) =>
    page.start === 'back' ? items.toReversed() : items,
  ) as [number[], number[]];
  const size = leavesOf(parseObject(page.args) ?? {}).find(([path]) => SIZE.test(lastStepOf(path)))?.[1];
  const hasShrunk = fresh.length < old.length && (known.key === page.key || fresh.length < Number(size));
  return !hasShrunk && fresh.every((hash, index) => index >= old.length || hash === old[index]);
}

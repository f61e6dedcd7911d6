/** Loads a list's stored pages as plain data. */

import type { PlanField } from '../../contracts/plan.js';
import type { Order, Stamp } from '../../contracts/time.js';
import { valueAtPath } from '../../document/arguments.js';
import { nameOf } from '../../document/field-keys.js';
import type { References } from '../../records/plain.js';
import { answersLocally, Reference, toPlain } from '../../records/plain.js';
import type { Frame, HolderOf, Memo, RecordSource } from '../../records/read/source.js';
import { tags } from '../../records/tags.js';
import type { Link, Value, Variant } from '../../records/values.js';
import { Fields, Pages, Variants, variantsOf } from '../../records/values.js';
import type { JsonObject } from '../../support/exact-json.js';
import { parseObject } from '../../support/exact-json.js';
import { isComplete } from './items.js';
import { differences } from './own-pages.js';
import type { PlainPage } from './page.js';
import { pagingOf, startOf, usualPageArgs } from './paging.js';
import { at, itemsOf, likelyEndCursorOf } from './shape.js';

export interface StoredPage extends PlainPage {
  readonly link: Value;
  readonly stamp: Stamp;
  /** Of the fields within it that the origin gave less time than the page. */
  readonly innerStamps: ReadonlySet<Stamp>;
}

export interface PageSource {
  readonly field: PlanField;
  /** The list's parent, and its copies. */
  readonly parents: readonly Frame[];
  readonly holderOf: HolderOf;
  readonly source: RecordSource;
  readonly references: References;
  readonly memo: Memo;
}

export interface Loaded {
  /** The one that was asked for, or that has taken its place. */
  readonly anchor?: StoredPage;
  readonly pages: readonly StoredPage[];
  readonly hasSkipped: boolean;
  /** Page number 1 was asked for as a later page. */
  readonly mayCountFromZero?: boolean;
}

/** With `own`, the list's other pages too. It has no anchor if one of them is gone. */
export function loadPages(
  from: PageSource,
  own: readonly PlanField[] | undefined,
  skipsIncomplete = false,
): Loaded {
  const { field, parents, holderOf } = from;
  const { list } = field;
  const found = list && own && parents[0] && holderOf(parents[0], list.key)?.get(list.key);
  const index = found instanceof Pages ? found : new Pages([], '');
  const asked = loadPage(from, field.key, () => field.args);
  const indexed = loadIndexed(from, index, own ?? [], asked, skipsIncomplete);
  const { pages, hasSkipped } = indexed;
  let { isWhole } = indexed;

  const indexedKeys = new Set(index.items.map(({ key }) => key));
  for (const { key, args } of own?.filter((page) => !indexedKeys.has(page.key)) ?? []) {
    const page = loadPage(from, key, () => args);
    // A list that has started afresh no longer needs its old pages.
    if (!page) isWhole &&= list !== undefined && index.floor !== '';
    else if (page.order >= index.floor)
      pages.push(list ? page : withCursor(page, field, [asked, ...pages], from.memo));
  }

  const anchor = asked && isWhole ? anchorAmong(pages, asked, index.floor, hasSkipped) : undefined;
  if (!anchor) return { pages, hasSkipped };
  const mayCountFromZero =
    index.items.some(({ continues }) => continues) ||
    (own ?? []).some(({ args }) => startOf(pagingOf(args, list?.pageArgs)) === 'one');
  return { anchor, pages: pages.includes(anchor) ? pages : [anchor, ...pages], hasSkipped, mayCountFromZero };
}

/** The pages that a policy has noted. Another query's page is skipped if it lacks a field that this one asks for. */
function loadIndexed(
  from: PageSource,
  index: Pages,
  own: readonly PlanField[],
  asked: StoredPage | null | undefined,
  skipsIncomplete: boolean,
): { pages: StoredPage[]; isWhole: boolean; hasSkipped: boolean } {
  const { field, source } = from;
  const ownKeys = new Set(own.map(({ key }) => key));
  // What an eviction took is not to be passed over.
  const evictedAt = source.ledger.marks.get(tags.evicted(tags.unknown)) ?? '';
  const result = { pages: [] as StoredPage[], isWhole: true, hasSkipped: false };
  for (const { key, args, order } of index.items) {
    const page = key === field.key ? asked : loadPage(from, key, () => parseObject(args) ?? {});
    const mayLackInRecords = skipsIncomplete && key !== field.key && evictedAt < order;
    const lacksFields =
      page === null || (page && mayLackInRecords && !isComplete(page.link, field.selection, source.get));
    if (lacksFields && !ownKeys.has(key)) result.hasSkipped = true;
    else if (page) result.pages.push(page);
    else result.isWhole = false;
  }
  return result;
}

/** The page that was asked for, unless a first page of another size has started the list afresh in its place. */
function anchorAmong(
  pages: readonly StoredPage[],
  asked: StoredPage,
  floor: Order,
  hasSkipped: boolean,
): StoredPage | undefined {
  const isReplaced = asked.start !== undefined && asked.order < floor && !pages.includes(asked);
  if (!isReplaced) return asked;
  return pages.find(({ start }) => start === asked.start) ?? (hasSkipped ? undefined : asked);
}

/** An argument with an unusual name is a cursor if it is where another page ends. Otherwise it chose another list. */
function withCursor(
  page: StoredPage,
  field: PlanField,
  known: readonly (StoredPage | null | undefined)[],
  memo: Memo,
): StoredPage {
  const path = memo(page.paging, [field], () =>
    differences(field.args, page.args).find(
      (each) => !usualPageArgs(page.args).includes(each) && !usualPageArgs(field.args).includes(each),
    ),
  );
  if (path === undefined) return page;
  const after = valueAtPath(page.args, path);
  const follows = known.some((other) => other && likelyEndCursorOf(other.value) === after);
  return { ...page, start: undefined, paging: { ...page.paging, after }, value: follows ? page.value : null };
}

/** Undefined if it is not stored; null if it is, without some field that is asked for. */
function loadPage(from: PageSource, key: string, argsOf: () => JsonObject): StoredPage | null | undefined {
  const { field, parents, holderOf, memo } = from;
  let isStored = false;
  for (const parent of parents) {
    const holder = holderOf(parent, key);
    const slot = holder?.shape.slotOf(key);
    if (!holder || slot === undefined) continue;
    for (const variant of variantsOf(holder.values[slot], holder.stampAt(slot))) {
      const { link, stamp } = variant;
      const make = () => (answersLocally(link, field.selection) ? toPage(from, variant, argsOf()) : null);
      const isKept = link instanceof Object && !hasEdgeRecords(link);
      const page = isKept ? memo(link, [field, key, stamp], make) : make();
      if (page) return page;
      isStored = true;
    }
  }
  return isStored ? null : undefined;
}

/** Such a page is made from other records too, which may change while it does not. */
const hasEdgeRecords = (link: Link) =>
  link instanceof Fields &&
  link.shape.keys.some((key, slot) => nameOf(key) === 'edges' && holdsKeys(link.values[slot]));

const holdsKeys = (value: Value): boolean =>
  value instanceof Variants
    ? holdsKeys(value.items[0]?.link)
    : Array.isArray(value) && value.some((item) => typeof item === 'string');

function toPage(
  { field, source, references }: PageSource,
  { link, stamp }: Variant,
  args: JsonObject,
): StoredPage {
  const value = toPlain(link, field.selection !== undefined, references);
  // An edge with an id is a record of its own, but it is its node and its cursor that tell its place.
  for (const edge of Array.isArray(value) ? [] : itemsOf(value, 'edges')) {
    const record = edge instanceof Reference && source.get(edge.__ref);
    const plain = record && toPlain(record, true, references);
    if (plain) Object.assign(edge, { node: at(plain, 'node'), cursor: at(plain, 'cursor') });
  }
  const paging = pagingOf(args, field.rule?.pagination?.args(args));
  return {
    link,
    stamp,
    innerStamps: limitedStampsIn(link),
    value,
    args,
    paging,
    start: startOf(paging),
    receivedAt: stamp.time,
    order: stamp.order,
  };
}

function limitedStampsIn(value: Value, stamps = new Set<Stamp>()): Set<Stamp> {
  if (Array.isArray(value)) for (const item of value) limitedStampsIn(item, stamps);
  else if (value instanceof Fields) {
    value.values.forEach((item, slot) => {
      if (value.stampAt(slot).maxAge !== undefined) stamps.add(value.stampAt(slot));
      limitedStampsIn(item, stamps);
    });
  }
  return stamps;
}

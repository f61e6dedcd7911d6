/** Loads a list's stored pages as plain data. */

import type { PlanField } from '../../contracts/plan.js';
import type { Stamp } from '../../contracts/time.js';
import { valueAtPath } from '../../document/arguments.js';
import { nameOf } from '../../document/field-keys.js';
import { tags } from '../../records/ledger.js';
import type { References } from '../../records/plain.js';
import { answersLocally, Reference, toPlain } from '../../records/plain.js';
import type { Frame, HolderOf, Memo, RecordSource } from '../../records/read/source.js';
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

interface Loaded {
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
  const {
    field,
    parents: [frame],
    holderOf,
    source,
    memo,
  } = from;
  const { list, selection } = field;
  const found = list && own && frame && holderOf(frame, list.key)?.get(list.key);
  const index = found instanceof Pages ? found : new Pages([], '');
  const asked = loadPage(from, field.key, () => field.args);
  const ownKeys = new Set(own?.map(({ key }) => key));
  const pages: StoredPage[] = [];
  let [isWhole, hasSkipped] = [true, false];

  for (const { key, args, order } of index.items) {
    const page = key === field.key ? asked : loadPage(from, key, () => parseObject(args) ?? {});
    // Another query may have asked for other fields. What an eviction took is not to be passed over.
    const isOthers =
      key !== field.key &&
      !ownKeys.has(key) &&
      (source.ledger.marks.get(tags.evicted(tags.unknown)) ?? '') < order;
    const isLacking =
      page === null || (page && isOthers && skipsIncomplete && !isComplete(page.link, selection, source.get));
    ownKeys.delete(key);
    if (isLacking && (isOthers || page === null) && !own?.some((mine) => mine.key === key)) hasSkipped = true;
    else if (page) pages.push(page);
    else isWhole = false;
  }
  for (const { key, args } of own?.filter((page) => ownKeys.has(page.key)) ?? []) {
    const page = loadPage(from, key, () => args);
    if (!page) isWhole &&= list !== undefined && index.floor !== '';
    else if (page.order >= index.floor)
      pages.push(list ? page : withCursor(page, field, [asked, ...pages], memo));
  }
  if (!asked || !isWhole) return { pages, hasSkipped };
  // A first page of another size has started the list afresh, and takes this one's place.
  const isReplaced = asked.start !== undefined && asked.order < index.floor && !pages.includes(asked);
  const anchor = (isReplaced && pages.find(({ start }) => start === asked.start)) || asked;
  if (isReplaced && anchor === asked && hasSkipped) return { pages, hasSkipped };
  const mayCountFromZero =
    index.items.some(({ continues }) => continues) ||
    (own ?? []).some(({ args }) => startOf(pagingOf(args, list?.pageArgs)) === 'one');
  return { anchor, pages: pages.includes(anchor) ? pages : [anchor, ...pages], hasSkipped, mayCountFromZero };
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

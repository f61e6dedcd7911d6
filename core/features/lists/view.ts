/** A list field as it should be shown: its pages joined, and with what mutations added and removed. */

import type { PlanField, Selection } from '../../contracts/plan.js';
import type { Stamp } from '../../contracts/time.js';
import { callOf, linkKey } from '../../document/field-keys.js';
import type { Edit } from '../../records/ledger.js';
import { ANY } from '../../records/ledger.js';
import { fromPlain, Reference, toPlain } from '../../records/plain.js';
import type {
  Frame,
  HolderOf,
  ListPart,
  ListView,
  Memo,
  PagedList,
  ReadOptions,
  RecordSource,
} from '../../records/read/source.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import type { Value } from '../../records/values.js';
import type { JsonObject } from '../../support/exact-json.js';
import { isObject } from '../../support/exact-json.js';
import { ensure } from '../../support/maps.js';
import { applyMoves } from './apply-moves.js';
import { moveOf } from './edits.js';
import { isComplete } from './items.js';
import { type Joined, joinPages } from './join.js';
import { type Loaded, loadPages, type PageSource, type StoredPage } from './load.js';
import { copiesOf, ownPagesOf } from './own-pages.js';
import type { Move } from './page.js';
import { usualPageArgs } from './paging.js';
import { withReadField } from './read-field.js';
import { at, COUNTS, entityOf, itemFields, itemsOf } from './shape.js';
import { inferredStaleness } from './staleness.js';

export class ListViews implements ListPart {
  merged = false;
  readonly staleBefore: ListPart['staleBefore'];
  readonly #source: RecordSource;
  readonly #options: ReadOptions;
  readonly #holderOf: HolderOf;
  readonly #ownPages = new Map<PlanField, PlanField[]>();

  constructor(source: RecordSource, options: ReadOptions, holderOf: HolderOf) {
    this.#source = source;
    this.#options = options;
    this.#holderOf = holderOf;
    this.staleBefore = inferredStaleness(source, options);
  }

  view(frame: Frame, field: PlanField, value: Value, given: readonly Edit[]): ListView | null | undefined {
    // A `merge` function may change the pages that it is given.
    const memo = (!field.rule?.pagination?.merge && this.#options.memo) || noMemo;
    const own = this.#pagesToJoin(frame, field, value, memo);
    const edits = given.filter((edit) => edit.field !== ANY || this.#mayHold(value, edit));
    if (!own && edits.length === 0) return undefined;
    this.merged ||= own !== undefined && field.list !== undefined;

    const holderOf = this.#holderOf;
    const parents = own?.length ? copiesOf(frame, holderOf) : [frame];
    const from: PageSource = { field, parents, holderOf, source: this.#source, references: new Map(), memo };
    const loaded = loadPages(from, own, this.#options.skipsIncomplete);
    const { anchor, pages, mayCountFromZero } = loaded;
    const report = (shown: readonly { readonly args: JsonObject }[]) =>
      own && this.#options.onList?.(describeList(frame, field, own, edits, loaded, shown));
    if (!anchor) {
      // A refresh must know how far the list went.
      report(own?.length ? own : pages.filter(({ start }) => !start));
      return null;
    }

    const nodeSelection = nodeSelectionOf(field.selection, anchor.value);
    const moves = edits
      .map((edit) => moveOf(edit, from.references))
      .filter((move) => this.#isShowable(move, nodeSelection, anchor.value));
    const joined = own
      ? withReadField(from, (readField) =>
          joinPages(pages, anchor, field.rule?.pagination?.merge, moves, readField, memo, mayCountFromZero),
        )
      : { value: anchor.value, shown: [anchor] };
    report(joined?.shown ?? pages);
    return joined ? this.#edited(from, joined, moves, own !== undefined) : null;
  }

  /** The watch's own further pages of this field. Undefined if its pages are not to be joined at all. */
  #pagesToJoin(frame: Frame, field: PlanField, value: Value, memo: Memo): PlanField[] | undefined {
    const { wholeLists, pages: operations } = this.#options;
    if (!wholeLists) return undefined;
    const own = operations
      ? ensure(this.#ownPages, field, () => ownPagesOf(operations, frame, field, memo))
      : [];
    return field.list || (own.length > 0 && holdsList(value, field)) ? own : undefined;
  }

  /** The joined pages with the moves that came after them, as a stored value again. */
  #edited(
    { field, memo }: PageSource,
    joined: Joined,
    moves: readonly Move[],
    isJoined: boolean,
  ): ListView | null {
    const pages = joined.shown as readonly StoredPage[];
    const oldest = pages.reduce((a, b) => (b.order < a.order ? b : a)).stamp;
    const type = String(at(joined.value, '__typename') ?? '');
    const { fields = [] } = field.selection?.planFor(type) ?? {};
    const editing = {
      pages,
      isJoined,
      edgeType: type.replace(/(Connection)?$/, 'Edge'),
      count: fields.find(({ name }) => COUNTS.includes(name))?.name,
      fieldOf: this.#fieldOf,
    };
    const later = moves.filter(({ order }) => order > oldest.order);
    const { list, isInDoubt, isOptimistic } = applyMoves(joined.value, later, editing, memo);

    const stamps = new Set(pages.flatMap(({ stamp, innerStamps }) => [stamp, ...innerStamps]));
    if (joined.isCut || isInDoubt) stamps.add({ ...oldest, stale: true });
    if (isOptimistic) stamps.add({ ...oldest, order: OPTIMISTIC_ORDER });
    const linksOf = memo === noMemo ? undefined : keepingLinks(memo, oldest);
    const value = fromPlain(list, field.selection, oldest, undefined, linksOf);
    return value === undefined ? null : { value, stamp: oldest, stamps };
  }

  /** Whether a deleted entity is of the kind that this value lists. */
  #mayHold(value: Value, { item }: Edit): boolean {
    const plain = toPlain(value, true, new Map());
    const typeOf = (key: string | undefined) => key?.slice(0, key.indexOf(':'));
    const isEdge = (each: unknown) =>
      each instanceof Reference && this.#source.get(each.__ref)?.get(linkKey('node')) === item;
    const lists = isObject(plain) ? itemFields(plain).map((name) => itemsOf(plain, name)) : [itemsOf(plain)];
    if (lists.length === 0) return COUNTS.some((name) => at(plain, name) !== undefined);
    return lists.flat().some((each) => typeOf(entityOf(each)) === typeOf(String(item)) || isEdge(each));
  }

  /** An optimistic item that lacks a field is left out, or it would hide the whole list and the others in it. A queued one stays. */
  #isShowable({ action, order, item }: Move, selection: Selection | undefined, list: unknown): boolean {
    const key = entityOf(item);
    if (action === 'remove' || order < OPTIMISTIC_ORDER || !key) return true;
    const { get, isQueuedRow, queuedRows } = this.#source;
    if (isComplete(key, selection, get)) return true;
    if (!isQueuedRow?.(key)) return false;
    const neighbour = entityOf(itemsOf(list)[0]);
    if (neighbour) queuedRows?.set(key, get(neighbour) ?? undefined);
    return true;
  }

  readonly #fieldOf = (item: unknown, name: string): unknown => {
    const key = entityOf(item);
    const record = key === undefined ? undefined : this.#source.get(key);
    if (!key || !record) return at(at(item, 'node') ?? item, name);
    const fieldKey = record.shape.keys.find((each) => callOf(each) === name) ?? name;
    this.#source.observe?.(key, fieldKey);
    return record.get(fieldKey);
  };
}

/** For a refresh: which pages are shown, on either side of the one that was asked for. */
function describeList(
  frame: Frame,
  field: PlanField,
  own: readonly PlanField[],
  edits: readonly Edit[],
  { anchor, hasSkipped }: Loaded,
  shown: readonly { readonly args: JsonObject }[],
): PagedList {
  const pageArgs = field.list?.pageArgs ?? [
    ...new Set([field, ...own].flatMap(({ args }) => usualPageArgs(args))),
  ];
  const index = anchor ? shown.indexOf(anchor) : -1;
  const before = shown.slice(0, Math.max(index, 0)).reverse();
  const others = [...before, ...shown.slice(index + 1)].map(({ args }, place) => ({
    args,
    isBefore: place < before.length,
  }));
  const movedAt = edits.findLast(({ order }) => order < OPTIMISTIC_ORDER)?.order ?? '';
  return { frame, field, pageArgs, others, hasSkipped, movedAt };
}

const noMemo: Memo = (_key, _inputs, make) => make();

/** Converts each item to the same link as in the last read, which tells that it is unchanged. */
const keepingLinks = (memo: Memo, stamp: Stamp) => (items: readonly unknown[], selection: Selection) => {
  const last = memo(selection, [stamp], () => ({ items: [] as readonly unknown[], links: [] as Value[] }));
  const shift = last.items.length - items.length;
  const links = items.map((item, index) => {
    if (item === last.items[index]) return last.links[index];
    if (item === last.items[index + shift]) return last.links[index + shift];
    const convert = () => fromPlain(item, selection, stamp);
    return isObject(item) && !(item instanceof Reference)
      ? memo(item, [selection, stamp], convert)
      : convert();
  });
  [last.items, last.links] = [items, links];
  return links;
};

function holdsList(value: Value, { selection }: PlanField): boolean {
  const plain = toPlain(value, selection !== undefined, new Map());
  return Array.isArray(plain) || (isObject(plain) && itemFields(plain).length > 0);
}

/** What is asked of each entity in a list, a connection or another wrapper around a list. */
function nodeSelectionOf(selection: Selection | undefined, list: unknown): Selection | undefined {
  const below = (parent: Selection | undefined, type: unknown, name: string | undefined) =>
    parent?.planFor(String(type ?? '')).fields.find((field) => field.name === name)?.selection;
  if (!isObject(list)) return selection;
  const [name] = itemFields(list);
  const items = below(selection, list.__typename, name);
  return name === 'edges' ? below(items, at(itemsOf(list)[0], '__typename'), 'node') : items;
}

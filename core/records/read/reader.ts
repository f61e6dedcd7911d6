/**
 * Answers an operation from records, in one pass that writes the answer as it goes. It never waits. Each step
 * says whether it wrote a value, and goes on after a miss, so that all that is lacking can be loaded at once.
 */

import type { Operation, PlanField, Selection } from '../../contracts/plan.js';
import type { Order, Stamp } from '../../contracts/time.js';
import { RawJson } from '../../support/exact-json.js';
import { ensure } from '../../support/maps.js';
import type { Miss } from '../../wire/index.js';
import { relate } from '../compare.js';
import { ROOT, rootRecordKey } from '../keys.js';
import type { Edit } from '../ledger.js';
import { noteContradictions, onPath } from '../paths/read.js';
import { versionsOf } from '../paths/versions.js';
import { later } from '../stamp.js';
import { Disputed, Fields, type Link, type Value, Variants } from '../values.js';
import { addPart, freshnessOf, newFreshness } from './freshness.js';
import { Marks } from './marks.js';
import { absentField, absentRecord, expiryOf, unknownType } from './miss.js';
import { Output } from './output.js';
import type { Frame, ListPart, ListView, Reading, ReadOptions, RecordSource, Via } from './source.js';

export function readOperation(operation: Operation, source: RecordSource, options: ReadOptions): Reading {
  const walk = new Walk(source, options);
  return walk.finish(walk.operation(operation));
}

/** Part of a list, as the list in `data`. */
export function readItems(
  links: readonly Link[],
  selection: Selection,
  via: Via,
  source: RecordSource,
  options: ReadOptions,
): Reading {
  const walk = new Walk(source, options);
  walk.items(links, selection, via);
  return walk.finish(true);
}

const OPENING = '{"data":';
const decoder = new TextDecoder();

class Walk {
  readonly #source: RecordSource;
  readonly #options: ReadOptions;
  readonly #marks: Marks;
  readonly #lists: ListPart | undefined;
  readonly #out = new Output();
  #freshness = newFreshness();
  #staleAt: Reading['staleAt'];
  #miss: Miss | undefined;
  #missed: PlanField | undefined;
  #misses = 0;
  #hasOtherPages = false;
  /** Above 0 while trying one of several variants, whose failure is not yet a miss. */
  #attempts = 0;
  /** Keeps nested attempts from trying the same thing again and again. */
  readonly #failures = new Map<Selection, Set<Fields>>();
  /** Most fields repeat the last one's stamp, and add nothing to freshness. */
  #lastStamp: Stamp | undefined;
  #lastMaxAge: number | undefined;
  #lastStaleBefore: Order = '';

  constructor(source: RecordSource, options: ReadOptions) {
    this.#source = source;
    this.#options = options;
    this.#marks = new Marks(source, options.staleBefore ?? '');
    this.#lists = options.readLists?.(source, options, (frame, key) => this.#holderOf(frame, key));
    this.#out.ascii(OPENING);
  }

  operation({ root, document }: Operation): boolean {
    const { key = ROOT, lifetimes } = this.#options;
    return document.opaque
      ? this.#fail(unknownType('a fragment with a directive', 'plain fragment'))
      : this.#object(key, root, lifetimes.maxAge);
  }

  /** A list without one of its items would be a wrong list. */
  items(links: readonly Link[], selection: Selection, via: Via): boolean {
    let isWhole = true;
    for (let index = 0; index < links.length; index++) {
      this.#out.ascii(index === 0 ? '[' : ',');
      isWhole = this.#link(links[index] as Link, selection, via) && isWhole;
    }
    this.#out.ascii(']');
    return isWhole;
  }

  finish(hasData: boolean): Reading {
    this.#out.ascii('}');
    const bytes = this.#out.finish();
    return {
      bytes,
      get data() {
        return hasData ? decoder.decode(bytes.subarray(OPENING.length, -1)) : undefined;
      },
      miss: this.#miss,
      missed: this.#missed,
      freshness: this.#freshness,
      staleAt: this.#staleAt,
      merged: this.#lists?.merged === true,
      hasOtherPages: this.#hasOtherPages,
    };
  }

  #object(link: string | Fields, selection: Selection, inherited: number | undefined, via?: Via): boolean {
    const key = typeof link === 'string' ? link : undefined;
    let record =
      key === undefined ? (link as Fields) : key === ROOT ? undefined : (this.#source.get(key) ?? undefined);
    if (key) this.#source.observe?.(key);
    if (key && !record) {
      return this.#fail(this.#wantsMiss && absentRecord(key, firstField(selection, key)));
    }
    if (record && this.#attempts > 0 && this.#failures.get(selection)?.has(record)) return this.#fail();

    const type =
      (record ? record.shape.type : this.#options.facts.rootType('query')) || selection.impliedType();
    const plan = selection.planFor(type);
    const rule = via?.field.rule;
    const ownMaxAge = rule?.inheritMaxAge || plan.rule?.inheritMaxAge ? undefined : plan.rule?.maxAge;
    const maxAge = rule?.maxAge ?? ownMaxAge ?? inherited;
    if (via && record?.shape.hasVersions) record = onPath(record, plan, via, this.#freshness);
    const frame: Frame = { record, key, plan, maxAge, staleBefore: this.#marks.onObject(type, key), via };
    if (via) this.#touch(via.frame, via.field, via.stamp, maxAge, via.staleBefore);
    if (plan.undecided || plan.ambiguous)
      return this.#fail(unknownType(nameOf(frame), plan.undecided ?? 'valid selection'));

    const out = this.#out;
    const misses = this.#misses;
    out.ascii('{');
    const opened = out.length;
    const { fields } = plan;
    const slots = this.#marks.areQuiet ? record?.shape.slotsFor(plan.shape) : undefined;
    for (let index = 0; index < fields.length; index++) {
      const field = fields[index] as PlanField;
      const start = out.length;
      out.label(field.label, start > opened);
      // Most fields are there, and have no policy and no edit that could make them anything else.
      const slot = slots && !field.rule && field.slot >= 0 ? (slots[field.slot] as number) : -1;
      const value = slot < 0 ? undefined : record?.values[slot];
      const isWritten =
        record && value !== undefined && !(value instanceof Disputed)
          ? this.#value(value, frame, field, record.stampAt(slot), frame.staleBefore)
          : this.#field(frame, field);
      if (!isWritten) out.length = start;
    }
    out.ascii('}');
    if (record && this.#attempts > 0 && this.#misses > misses)
      ensure(this.#failures, selection, () => new Set()).add(record);
    return true;
  }

  #field(frame: Frame, field: PlanField): boolean {
    const { plan, key } = frame;
    if (field.slot < 0) {
      this.#out.string(plan.type);
      return plan.type !== '' || this.#absent(frame, field);
    }
    const edits = this.#marks.editsOn(field, plan.type, key);
    // Without the lists feature, an addition or a removal can only make its list stale.
    const staleBefore = (edits ?? []).reduce(
      (order, edit) => (this.#lists && changesList(edit) ? order : later(order, edit.order)),
      frame.staleBefore,
    );
    if (field.list && key !== undefined) this.#options.onPage?.(key, field);

    const holder = this.#holderOf(frame, field.key);
    const slot = holder?.shape === plan.shape ? field.slot : holder?.shape.slotOf(field.key);
    const stored = slot === undefined ? undefined : holder?.values[slot];
    const value = field.rule?.isSealed && field.formerKey ? this.#options.vault?.open(stored) : stored;
    if (!holder || slot === undefined || value === undefined || value instanceof Disputed) {
      if (field.formerKey && stored === undefined)
        return this.#field(frame, { ...field, key: field.formerKey(), formerKey: undefined });
      if (field.list && this.#options.wholeLists)
        this.#hasOtherPages ||= this.#holderOf(frame, field.list.key)?.get(field.list.key) !== undefined;
      // A field that was invalidated must be asked of the origin, whatever its entity says.
      const target =
        field.rule?.redirect &&
        staleBefore === frame.staleBefore &&
        this.#options.redirect?.(field, this.#source, this.#options);
      if (target && this.#wantsMiss) this.#miss = target.miss;
      return target
        ? this.#value(target.value, frame, field, target.stamp, staleBefore)
        : this.#blank(frame, field) || this.#absent(frame, field);
    }
    const mayBeList = field.list || edits || this.#options.pages;
    const view = mayBeList && this.#lists?.view(frame, field, value, edits?.filter(changesList) ?? []);
    if (view !== undefined)
      return view ? this.#list(view, frame, field, staleBefore) : this.#absent(frame, field);
    return this.#value(value, frame, field, holder.stampAt(slot), staleBefore);
  }

  /** A queued row must stay in its list when a new release of the app asks for more than the row was given. */
  #blank(frame: Frame, field: PlanField): boolean {
    const { isQueuedRow, queuedRows } = this.#source;
    let row: Frame | undefined = isQueuedRow && frame;
    while (row && !(row.key && isQueuedRow?.(row.key))) row = row.via?.frame;
    if (!row?.key) return false;
    const like = row === frame ? queuedRows?.get(row.key)?.get(field.key) : undefined;
    const link = like instanceof Variants ? like.items[0]?.link : like;
    this.#out.ascii(Array.isArray(link) || (link instanceof RawJson && link.text[0] === '[') ? '[]' : 'null');
    return true;
  }

  /** Each root field is a record of its own. */
  #holderOf({ record, key }: Frame, fieldKey: string): Fields | undefined {
    const source = this.#source;
    if (record) {
      if (key) source.observe?.(key, fieldKey);
      return record;
    }
    const recordKey = rootRecordKey(fieldKey);
    source.observe?.(recordKey);
    source.observe?.(recordKey, fieldKey);
    const holder = source.get(recordKey);
    if (holder?.shape.hasVersions) noteContradictions(versionsOf(holder, fieldKey), this.#freshness);
    return holder && (this.#options.seesHidden || !holder.stampAt(0).hidden) ? holder : undefined;
  }

  #value(value: Value, frame: Frame, field: PlanField, stamp: Stamp, staleBefore: Order): boolean {
    const { selection } = field;
    if (selection) {
      const via = { frame, field, stamp, staleBefore };
      return value instanceof Variants
        ? this.#variants(value, selection, via)
        : this.#link(value as Link, selection, via);
    }
    this.#touch(frame, field, stamp, field.rule?.maxAge ?? frame.maxAge, staleBefore);
    if (typeof value === 'string') this.#out.string(value);
    else if (value instanceof RawJson) this.#out.json(value.text);
    else this.#out.ascii(String(value));
    return true;
  }

  #link(link: Link | RawJson, selection: Selection, via: Via): boolean {
    if (typeof link === 'string') return this.#object(link, selection, via.frame.maxAge, via);
    const out = this.#out;
    if (link instanceof RawJson) {
      out.json(link.text);
      return true;
    }
    const { frame, field, stamp, staleBefore } = via;
    const changedAt = this.#lists?.staleBefore(link, via) ?? '';
    if (stamp.order < changedAt) this.#touch(frame, field, stamp, Infinity, changedAt);
    if (link instanceof Fields) return this.#object(link, selection, frame.maxAge, via);
    if (link === null || link.length === 0) {
      this.#touch(frame, field, stamp, this.#declaredMaxAge(field) ?? frame.maxAge, staleBefore);
      out.ascii(link ? '[]' : 'null');
      return true;
    }
    const text = this.#attempts === 0 && this.#options.readList?.(link, via);
    if (!text) return this.items(link, selection, via);
    out.json(text);
    return true;
  }

  /** The newest variant that has everything answers alone. */
  #variants({ items }: Variants, selection: Selection, via: Via): boolean {
    const resolve = (key: string) => this.#source.get(key);
    const before = [this.#misses, this.#freshness, this.#staleAt, this.#out.length] as const;
    for (const [index, { link, stamp }] of items.length > 1 ? items.entries() : []) {
      this.#freshness = { ...before[1] };
      this.#lastStamp = undefined;
      this.#attempts++;
      this.#link(link, selection, { ...via, stamp });
      this.#attempts--;
      // An entity that a newer variant points to may have changed since this one was written.
      const isOutdated = () =>
        items.slice(0, index).some((newer) => relate(newer.link, link, resolve) === 'contradicts');
      if (this.#misses === before[0] && !isOutdated()) return true;
      [this.#misses, this.#freshness, this.#staleAt, this.#out.length] = before;
      this.#lastStamp = undefined;
    }
    const [newest] = items;
    if (!newest || (items.length > 1 && this.#attempts > 0)) return this.#fail();
    return this.#link(newest.link, selection, { ...via, stamp: newest.stamp });
  }

  #list(view: ListView, frame: Frame, field: PlanField, staleBefore: Order): boolean {
    // The oldest page is checked below, against the type that it holds. The origin may have given the others less.
    const maxAge = this.#declaredMaxAge(field) ?? (frame.maxAge === undefined ? undefined : Infinity);
    for (const stamp of view.stamps) this.#touch(frame, field, stamp, maxAge, staleBefore);
    return this.#value(view.value, frame, field, view.stamp, staleBefore);
  }

  /** For a field with no object at hand to tell its type. */
  #declaredMaxAge({ rule, selection }: PlanField): number | undefined {
    const declared = rule?.inheritMaxAge ? undefined : selection?.place.declared;
    return rule?.maxAge ?? this.#options.rules.type(declared ?? '')?.maxAge;
  }

  #touch(frame: Frame, field: PlanField, stamp: Stamp, maxAge: number | undefined, staleBefore: Order): void {
    if (stamp === this.#lastStamp && maxAge === this.#lastMaxAge && staleBefore === this.#lastStaleBefore)
      return;
    this.#lastStamp = stamp;
    this.#lastMaxAge = maxAge;
    this.#lastStaleBefore = staleBefore;
    const sum = this.#freshness;
    const { ttl, markedAt } = sum;
    addPart(sum, freshnessOf(stamp, maxAge, staleBefore, this.#options));
    if (sum.marked && (!this.#staleAt || sum.markedAt !== markedAt))
      this.#staleAt = [nameOf(frame), field.name];
    if (sum.ttl <= 0 && sum.ttl < ttl) sum.expiry = expiryOf(nameOf(frame), field.name, stamp, maxAge);
  }

  /** Only the first real miss is described. */
  get #wantsMiss(): boolean {
    return this.#attempts === 0 && !this.#miss;
  }

  #absent(frame: Frame, field: PlanField): false {
    const kind =
      field.rule?.store === false ? 'secret' : frame.key === ROOT ? 'root' : frame.key ? 'entity' : 'unkeyed';
    if (this.#wantsMiss) this.#missed = field;
    return this.#fail(this.#wantsMiss && absentField(nameOf(frame), field.name, kind));
  }

  #fail(miss?: Miss | false): false {
    this.#misses++;
    if (miss && this.#wantsMiss) this.#miss = miss;
    return false;
  }
}

const changesList = ({ action }: Edit) => action !== 'stale';

function nameOf({ key, plan }: Frame): string {
  if (key === ROOT) return plan.type || 'Query';
  return key?.startsWith(':') ? plan.type + key : (key ?? (plan.type || 'An object'));
}

function firstField(selection: Selection, key: string): string {
  return selection.planFor(key.slice(0, key.indexOf(':'))).fields[0]?.name ?? '__typename';
}

/** Answers an operation from records, in one pass that builds the answer's text. It never waits. */

import type { Naming } from '../normalize/updates.js';
import type { Plan, PlanField } from '../plan/plan.js';
import type { Operation } from '../plan/planner.js';
import type { Selection } from '../plan/selection.js';
import { relate } from '../record/compare.js';
import { entityKey, ROOT, rootRecordKey } from '../record/keys.js';
import { type Edit, type Ledger, tags } from '../record/ledger.js';
import { later, OPTIMISTIC_ORDER, type Order, type Stamp } from '../record/stamp.js';
import { Disputed, Fields, type Link, type Value, Variants } from '../record/values.js';
import { type JsonObject, parseObject, RawJson } from '../support/exact-json.js';
import { ensure } from '../support/maps.js';
import type { Miss } from '../wire/index.js';
import { Freshness, type Lifetimes } from './freshness.js';
import { includesArguments } from './list-edits.js';
import { viewList } from './lists.js';
import { absentField, absentRecord, unknownType } from './miss.js';
import { fromPlain } from './plain.js';

/** One partition's records. */
export interface RecordSource {
  /** Undefined: not loaded yet. The caller loads all such records, and reads again. */
  get(key: string): Fields | null | undefined;
  readonly ledger: Ledger;
  /** Told of everything that the answer depends on: a record or tag, or one field of a record. */
  readonly observe?: ((key: string, fieldKey?: string) => void) | undefined;
}

export interface ReadOptions extends Naming {
  readonly now: number;
  readonly lifetimes: Lifetimes;
  /** Everything ordered before this is stale. */
  readonly staleBefore?: Order | undefined;
  /** Join the pages of paginated fields. */
  readonly wholeLists?: boolean | undefined;
  /** For a fragment: the record to start from. */
  readonly key?: string | undefined;
  /** Told of each paginated field, with the record key of its parent. */
  readonly onPage?: ((owner: string, field: PlanField) => void) | undefined;
}

export interface Reading {
  /** The text of `data`. On a miss, the missing fields are left out. */
  readonly data: string | undefined;
  readonly miss: Miss | undefined;
  readonly freshness: Freshness;
  /** The object and field where stale data was first met. */
  readonly staleAt: readonly [object: string, field: string] | undefined;
  /** Some list was joined by its pagination policy. */
  readonly merged: boolean;
}

export function readOperation(operation: Operation, source: RecordSource, options: ReadOptions): Reading {
  return new Reader(source, options).read(operation);
}

/** The object that is being read. */
interface Frame {
  /** Undefined for the root. */
  readonly record: Fields | undefined;
  /** Undefined for an object without a key. */
  readonly key: string | undefined;
  readonly plan: Plan;
  /** What its scalars inherit. */
  readonly maxAge: number | undefined;
  readonly staleBefore: Order;
}

const NO_EDITS: readonly Edit[] = [];

class Reader {
  readonly #source: RecordSource;
  readonly #options: ReadOptions;
  readonly #staleBefore: Order;
  #freshness = new Freshness();
  #staleAt: Reading['staleAt'];
  #miss: Miss | undefined;
  #misses = 0;
  #merged = false;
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
    this.#staleBefore = later(options.staleBefore ?? '', source.ledger.marks.get(tags.everything));
    source.observe?.(tags.everything);
  }

  read({ root, document }: Operation): Reading {
    const { key = ROOT, lifetimes } = this.#options;
    const data = document.opaque
      ? this.#fail(() => unknownType('a fragment with a directive', 'plain fragment'))
      : this.#object(key, root, lifetimes.maxAge);
    return {
      data,
      miss: this.#miss,
      freshness: this.#freshness,
      staleAt: this.#staleAt,
      merged: this.#merged,
    };
  }

  /** `via` is the field that led here, whose own lifetime depends on the type that it turns out to hold. */
  #object(
    link: string | Fields,
    selection: Selection,
    inherited: number | undefined,
    via?: Via,
  ): string | undefined {
    const source = this.#source;
    const key = typeof link === 'string' ? link : undefined;
    const record = key === undefined ? (link as Fields) : key === ROOT ? undefined : source.get(key);
    if (key) source.observe?.(key);
    if (key && !record) return this.#fail(() => absentRecord(key, firstField(selection, key)));
    if (record && this.#attempts > 0 && this.#failures.get(selection)?.has(record)) return this.#fail();

    const type = record
      ? record.shape.type || selection.impliedType()
      : (this.#options.facts.rootType('query') ?? selection.impliedType());
    const plan = selection.planFor(type);
    const rule = via?.field.rule;
    const maxAge =
      rule?.maxAge ??
      (rule?.inheritMaxAge || plan.rule?.inheritMaxAge ? undefined : plan.rule?.maxAge) ??
      inherited;
    const frame: Frame = {
      record: record ?? undefined,
      key,
      plan,
      maxAge,
      staleBefore: this.#markOn(type, key),
    };
    if (via) this.#touch(via.frame, via.field, via.stamp, maxAge, via.staleBefore);
    if (plan.undecided || plan.ambiguous)
      return this.#fail(() => unknownType(nameOf(frame), plan.undecided ?? 'valid selection'));

    const misses = this.#misses;
    let text = '';
    for (const field of plan.fields) {
      const value = field.slot < 0 ? this.#typename(frame) : this.#field(frame, field);
      if (value !== undefined) text += (text === '' ? '' : ',') + field.label + value;
    }
    if (record && this.#attempts > 0 && this.#misses > misses)
      ensure(this.#failures, selection, () => new Set()).add(record);
    return `{${text}}`;
  }

  #typename(frame: Frame): string | undefined {
    const { type } = frame.plan;
    return type ? JSON.stringify(type) : this.#fail(() => absentField(nameOf(frame), '__typename', 'entity'));
  }

  #field(frame: Frame, field: PlanField): string | undefined {
    let { staleBefore } = frame;
    const edits = this.#editsOn(frame, field);
    for (const edit of edits) if (edit.action === 'stale') staleBefore = later(staleBefore, edit.order);
    if (field.list && frame.key !== undefined) this.#options.onPage?.(frame.key, field);

    const holder = this.#holderOf(frame, field.key);
    const slot = holder?.shape === frame.plan.shape ? field.slot : holder?.shape.slotOf(field.key);
    const value = slot === undefined ? undefined : holder?.values[slot];
    if (!holder || slot === undefined || value === undefined || value instanceof Disputed)
      return this.#redirect(frame, field, staleBefore);

    const joins = field.list !== undefined && this.#options.wholeLists === true;
    if (joins || edits.some(({ action }) => action !== 'stale'))
      return this.#list(frame, field, edits, staleBefore);
    return this.#value(value, { frame, field, stamp: holder.stampAt(slot), staleBefore });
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
    return source.get(recordKey) ?? undefined;
  }

  #value(value: Value, via: Via): string | undefined {
    const { frame, field, stamp, staleBefore } = via;
    if (field.selection) {
      return value instanceof Variants
        ? this.#variants(value, field.selection, via)
        : this.#link(value as Link, field.selection, via);
    }
    this.#touch(frame, field, stamp, field.rule?.maxAge ?? frame.maxAge, staleBefore);
    if (typeof value === 'string') return JSON.stringify(value);
    return value instanceof RawJson ? value.text : String(value);
  }

  #link(link: Link, selection: Selection, via: Via): string | undefined {
    if (typeof link === 'string' || link instanceof Fields)
      return this.#object(link, selection, via.frame.maxAge, via);
    if (link === null || link.length === 0) {
      const { frame, field, stamp, staleBefore } = via;
      const declared = field.rule?.inheritMaxAge
        ? undefined
        : this.#options.rules.type(selection.place.declared ?? '');
      this.#touch(frame, field, stamp, field.rule?.maxAge ?? declared?.maxAge ?? frame.maxAge, staleBefore);
      return link ? '[]' : 'null';
    }
    let text: string | undefined = '';
    for (const item of link) {
      const value = this.#link(item, selection, via);
      // A list without one of its items would be a wrong list. The rest is still read, to load it all at once.
      text = value === undefined || text === undefined ? undefined : text + (text === '' ? '' : ',') + value;
    }
    return text === undefined ? undefined : `[${text}]`;
  }

  /** The newest variant that has everything answers alone. */
  #variants({ items }: Variants, selection: Selection, via: Via): string | undefined {
    const resolve = (key: string) => this.#source.get(key);
    const [misses, freshness, staleAt] = [this.#misses, this.#freshness, this.#staleAt];
    for (const [index, { link, stamp }] of items.length > 1 ? items.entries() : []) {
      this.#freshness = freshness.copy();
      this.#lastStamp = undefined;
      this.#attempts++;
      const text = this.#link(link, selection, { ...via, stamp });
      this.#attempts--;
      // An entity that a newer variant points to may have changed since this one was written.
      const isOutdated = () =>
        items.slice(0, index).some((newer) => relate(newer.link, link, resolve) === 'contradicts');
      if (this.#misses === misses && !isOutdated()) return text;
      [this.#misses, this.#freshness, this.#staleAt, this.#lastStamp] = [
        misses,
        freshness,
        staleAt,
        undefined,
      ];
    }
    const [newest] = items;
    if (!newest || (items.length > 1 && this.#attempts > 0)) return this.#fail();
    return this.#link(newest.link, selection, { ...via, stamp: newest.stamp });
  }

  #list(frame: Frame, field: PlanField, edits: readonly Edit[], staleBefore: Order): string | undefined {
    const wholeLists = this.#options.wholeLists === true;
    this.#merged ||= wholeLists && field.list !== undefined;
    const changes = edits.filter(({ action }) => action !== 'stale');
    const view = viewList(field, (key) => this.#holderOf(frame, key), changes, !wholeLists);
    if (view?.value === undefined) return this.#absent(frame, field);
    const declared = this.#options.rules.type(field.selection?.place.declared ?? '');
    // The oldest page is checked on the way down, against the type that it holds. The others may have shorter lifetimes from the origin.
    for (const stamp of view.stamps) {
      this.#touch(
        frame,
        field,
        stamp,
        field.rule?.maxAge ?? declared?.maxAge ?? (frame.maxAge === undefined ? undefined : Infinity),
        staleBefore,
      );
    }
    return this.#value(view.value, { frame, field, stamp: view.stamp, staleBefore });
  }

  #redirect(frame: Frame, field: PlanField, staleBefore: Order): string | undefined {
    // A field that was invalidated must be asked of the origin, whatever its entity says.
    const target =
      staleBefore === frame.staleBefore ? field.rule?.redirect?.({ args: field.args }) : undefined;
    const stamp = { order: LAST_ORDER, time: this.#options.now };
    const value = fromPlain(target ?? undefined, field.selection, stamp, (object, type) =>
      this.#locate(object, type),
    );
    return value === undefined
      ? this.#absent(frame, field)
      : this.#value(value, { frame, field, stamp, staleBefore });
  }

  /** A redirect may name an interface or union. It leads on only if just one of its types has that key. */
  #locate(object: JsonObject, type: string): string | null {
    const { rules, globalIds } = this.#options;
    const possible = rules.schema?.kindOf(type) ? [...rules.schema.possibleTypes(type)] : [type];
    const keys = [
      ...new Set(possible.flatMap((name) => entityKey(name, object, rules.type(name), globalIds) ?? [])),
    ];
    for (const key of keys) this.#source.observe?.(key);
    const found = keys.filter((key) => {
      const held = this.#source.get(key)?.shape.type;
      return (
        held !== undefined && (possible.includes(held) || this.#options.facts.matches(held, type) !== false)
      );
    });
    return found.length === 1 ? (found[0] ?? null) : null;
  }

  #editsOn({ key, plan }: Frame, field: PlanField): readonly Edit[] {
    const { ledger, observe } = this.#source;
    observe?.(tags.field(field.name));
    const edits = ledger.edits.length > 0 ? ledger.editsByField.get(field.name) : undefined;
    if (!edits) return NO_EDITS;
    const isOwner = (owner: string) => owner === key || owner === tags.type(plan.type);
    return edits.filter(
      ({ owner, args }) => isOwner(owner) && includesArguments(field.args, parseObject(args) ?? {}),
    );
  }

  /** The latest mark that bears on an object. */
  #markOn(type: string, key: string | undefined): Order {
    const { ledger, observe } = this.#source;
    if (key === ROOT || (ledger.marks.size === 0 && !observe)) return this.#staleBefore;
    const [typeTag, ownTag] = [tags.type(type), key ?? tags.copies(type)];
    observe?.(typeTag);
    if (!key) observe?.(ownTag);
    return later(later(this.#staleBefore, ledger.marks.get(typeTag)), ledger.marks.get(ownTag));
  }

  #touch(frame: Frame, field: PlanField, stamp: Stamp, maxAge: number | undefined, staleBefore: Order): void {
    if (stamp === this.#lastStamp && maxAge === this.#lastMaxAge && staleBefore === this.#lastStaleBefore)
      return;
    this.#lastStamp = stamp;
    this.#lastMaxAge = maxAge;
    this.#lastStaleBefore = staleBefore;
    this.#freshness.add(stamp, maxAge, staleBefore, this.#options.now, this.#options.lifetimes);
    if (this.#freshness.stale) this.#staleAt ??= [nameOf(frame), field.name];
  }

  #absent(frame: Frame, field: PlanField): undefined {
    const kind = frame.key === ROOT ? 'root' : frame.key ? 'entity' : 'unkeyed';
    return this.#fail(() =>
      absentField(nameOf(frame), field.name, field.rule?.store === false ? 'secret' : kind),
    );
  }

  #fail(describe?: () => Miss): undefined {
    this.#misses++;
    if (this.#attempts === 0) this.#miss ??= describe?.();
    return undefined;
  }
}

/** How an object was reached. */
interface Via {
  readonly frame: Frame;
  readonly field: PlanField;
  readonly stamp: Stamp;
  readonly staleBefore: Order;
}

/** Above every real order and below a guess: a redirect is computed now, so no mark makes it stale. */
const LAST_ORDER = String.fromCharCode(OPTIMISTIC_ORDER.charCodeAt(0) - 1);

function nameOf({ key, plan }: Frame): string {
  if (key === ROOT) return plan.type || 'Query';
  return key?.startsWith(':') ? plan.type + key : (key ?? (plan.type || 'An object'));
}

function firstField(selection: Selection, key: string): string {
  return selection.planFor(key.slice(0, key.indexOf(':'))).fields[0]?.name ?? '__typename';
}

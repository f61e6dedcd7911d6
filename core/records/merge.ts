/** Merges what a response says of a record into what was known. The later order wins, field by field. */

import type { Order, Stamp } from '../contracts/time.js';
import { shapeOf } from '../document/shape.js';
import { RawJson } from '../support/exact-json.js';
import { type Resolve, relate } from './compare.js';
import { later } from './stamp.js';
import {
  bytesOf,
  Disputed,
  Fields,
  Pages,
  type Value,
  type Variant,
  Variants,
  variantsOf,
} from './values.js';

const MAX_VARIANT_BYTES = 1_000_000;
/** Only fields with arguments can pile up, and only those are dropped to stay below this. */
const MAX_RECORD_BYTES = 4_000_000;
const MAX_RECORD_FIELDS = 1000;

export interface MergeObserver {
  readonly resolve: Resolve;
  /** `altered`: an earlier value was replaced, rather than added to. */
  changed?(fieldKey: string, altered: boolean): void;
  /** A value came too late, and says otherwise than the one that stays. */
  overruled?(): void;
}

export function mergeRecord(existing: Fields, incoming: Fields, observer: MergeObserver): Fields {
  if (isConfirmed(existing, incoming)) return incoming;
  const shape = existing.shape.union(incoming.shape);
  const values = shape.blank<Value>();
  const stamps = shape.blank<Stamp>() as Stamp[];
  for (let slot = 0; slot < values.length; slot++) {
    const isKnown = slot < existing.values.length;
    if (isKnown) values[slot] = existing.values[slot];
    stamps[slot] = isKnown ? existing.stampAt(slot) : incoming.stampAt(0);
  }

  const slots = shape.slotsFor(incoming.shape);
  for (let from = 0; from < slots.length; from++) {
    const value = incoming.values[from];
    if (value === undefined) continue;
    const slot = slots[from] as number;
    const old = values[slot];
    const oldStamp = stamps[slot] as Stamp;
    const stamp = incoming.stampAt(from);
    const isNewer = old === undefined || stamp.order >= oldStamp.order;
    if (!isNewer && observer.overruled && relate(old, value, observer.resolve) === 'contradicts')
      observer.overruled();
    // Of equal values the new one stays, so that its answer, if it comes again, compares by identity.
    const isSame = isSameLeaf(value, old);
    const merged = isSame ? value : mergeValue(old, oldStamp, value, stamp, observer.resolve);
    if (merged === undefined) continue;
    values[slot] = merged;
    if (isNewer) stamps[slot] = stamp;
    if (isSame || merged === old || !observer.changed) continue;
    const relation = relate(old, value, observer.resolve);
    if (relation !== 'covers') observer.changed(shape.keys[slot] as string, relation === 'contradicts');
  }

  const first = stamps[0] ?? incoming.stampAt(0);
  const shared = stamps.every((stamp) => stamp === first) ? first : stamps;
  return bounded(new Fields(shape, values, shared, incoming.mergeable, existing.pinned));
}

/** The usual case in a refetch: the same fields with the same plain values, only later. */
function isConfirmed(existing: Fields, incoming: Fields): boolean {
  const { shape, stamps, pinned, values } = existing;
  if (shape !== incoming.shape || pinned !== incoming.pinned) return false;
  if (Array.isArray(stamps) || Array.isArray(incoming.stamps)) return false;
  return (
    incoming.stampAt(0).order >= existing.stampAt(0).order &&
    incoming.values.every((value, slot) => value !== undefined && isSameLeaf(value, values[slot]))
  );
}

const isSameLeaf = (a: Value, b: Value) =>
  a instanceof RawJson
    ? b instanceof RawJson && a.text === b.text
    : a === b && (a === null || typeof a !== 'object');

/** Undefined: the old value stays, with its own stamp. */
function mergeValue(old: Value, oldStamp: Stamp, value: Value, stamp: Stamp, resolve: Resolve): Value {
  if (old === undefined) return value;
  if (old instanceof Pages && value instanceof Pages) return value.mergeInto(old);
  const isLate = stamp.order < oldStamp.order;
  if (value instanceof Disputed) {
    const isAmong = value.values.some((candidate) => relate(candidate, old, resolve) !== 'contradicts');
    return isLate || isAmong ? undefined : value;
  }
  if (!holdsObjects(old) && !holdsObjects(value)) return isLate ? undefined : value;
  if (old instanceof Disputed && isLate) return undefined;

  let variants =
    old instanceof Variants
      ? old
      : new Variants(variantsOf(old, oldStamp), old instanceof Disputed ? oldStamp.order : '');
  for (const variant of variantsOf(value, stamp)) variants = addVariant(variants, variant, resolve);
  const only = variants.items.length === 1 ? variants.items[0] : undefined;
  // The floor matters only while a late value could still fit in beside what is there.
  return only && (!variants.floor || !holdsObjects(only.link)) ? only.link : variants;
}

export function holdsObjects(value: Value): boolean {
  if (typeof value !== 'object') return false;
  return (
    value instanceof Fields || value instanceof Variants || (Array.isArray(value) && value.some(holdsObjects))
  );
}

function addVariant(variants: Variants, arrived: Variant, resolve: Resolve): Variants {
  let isBeaten = arrived.stamp.order < variants.floor;
  const twin = isBeaten ? undefined : variants.items.find(({ link }) => isSameObject(link, arrived.link));
  const added: Variant = twin
    ? {
        link: mergeRecord(twin.link as Fields, arrived.link as Fields, { resolve }),
        stamp: twin.stamp.order > arrived.stamp.order ? twin.stamp : arrived.stamp,
      }
    : arrived;

  const newer: Variant[] = [];
  const older: Variant[] = [];
  let floor: Order = variants.floor;
  let room = MAX_VARIANT_BYTES;
  for (const variant of variants.items) {
    if (variant === twin) continue;
    if (variant.stamp.order > added.stamp.order) {
      const relation = twin ? 'agrees' : relate(variant.link, added.link, resolve);
      if (relation === 'covers') return variants;
      // A value that is not kept still outdates the older ones that it contradicts.
      if (relation === 'contradicts') [isBeaten, floor] = [true, later(floor, added.stamp.order)];
      newer.push(variant);
      continue;
    }
    const relation = relate(added.link, variant.link, resolve);
    if (relation === 'covers' && !isBeaten) continue;
    room -= bytesOf(variant.link);
    if (relation !== 'contradicts' && room >= 0) older.push(variant);
    else floor = later(floor, variant.stamp.order);
  }
  return new Variants([...newer, ...(isBeaten ? [] : [added]), ...older], floor);
}

function isSameObject(a: Value, b: Value): boolean {
  if (!(a instanceof Fields && b instanceof Fields && a.mergeable && b.mergeable)) return false;
  return a.shape.type === b.shape.type && relate(a.get('id'), b.get('id'), () => null) !== 'contradicts';
}

/** The fields of `records` that say anything other than `old` does. */
export function changesFrom(
  old: ReadonlyMap<string, Fields>,
  records: ReadonlyMap<string, Fields>,
): Map<string, Fields> {
  const changes = new Map<string, Fields>();
  for (const [key, record] of records) {
    const isSame = (field: string) =>
      relate(old.get(key)?.get(field), record.get(field), () => null) === 'covers';
    const rest = without(record, isSame);
    if (rest.values.length > 0 || !old.has(key)) changes.set(key, rest);
  }
  return changes;
}

/** The record without some of its fields. */
export function without(record: Fields, isDropped: (fieldKey: string) => boolean): Fields {
  const kept = [...record.entries()].filter(([key]) => !isDropped(key));
  const shape = shapeOf(
    record.shape.type,
    kept.map(([key]) => key),
  );
  const stamps = kept.length > 0 ? kept.map(([, , stamp]) => stamp) : record.stampAt(0);
  return new Fields(
    shape,
    kept.map(([, value]) => value),
    stamps,
    record.mergeable,
    record.pinned,
  );
}

function bounded(record: Fields): Fields {
  if (record.pinned || (record.bytes <= MAX_RECORD_BYTES && record.values.length <= MAX_RECORD_FIELDS))
    return record;
  const oldestFirst = [...record.entries()]
    .filter(([key]) => key.includes('('))
    .sort(([, , a], [, , b]) => (a.order < b.order ? -1 : 1));
  const newest = oldestFirst.at(-1)?.[2].order;
  const quarter = oldestFirst.slice(0, Math.ceil(oldestFirst.length / 4));
  const dropped = new Set(quarter.filter(([, , stamp]) => stamp.order !== newest).map(([key]) => key));
  return without(record, (key) => dropped.has(key));
}

/** What the normalized tier holds. None of it changes once made. */

import type { Shape } from '../contracts/plan.js';
import type { Row } from '../contracts/store.js';
import type { Order, Stamp } from '../contracts/time.js';
import { RawJson } from '../support/exact-json.js';
import { later } from './stamp.js';

/** The value of a field without a selection. A list or an object is kept as its text. */
export type Leaf = null | boolean | number | string | RawJson;
/** The value of a field with a selection: a record's key, an object without a key, or a list of these. */
export type Link = null | string | Fields | readonly Link[];
/** Undefined: nothing is known. */
export type Value = Leaf | Link | Variants | Pages | Disputed | undefined;

const OBJECT_BYTES = 64;
const SLOT_BYTES = 8;
const STRING_BYTES = 24;

/** A record, or an object without a key inside one. */
export class Fields implements Row {
  readonly shape: Shape;
  readonly values: readonly Value[];
  /** One per value, or one for all. */
  readonly stamps: Stamp | readonly Stamp[];
  /** `bytes`, `mergeable` and `pinned` in one number, since a cache holds very many of these. */
  private readonly packed: number;

  constructor(
    shape: Shape,
    values: readonly Value[],
    stamps: Stamp | readonly Stamp[],
    mergeable = false,
    pinned = false,
  ) {
    this.shape = shape;
    this.values = values;
    this.stamps = stamps;
    const stampBytes = Array.isArray(stamps) ? OBJECT_BYTES + stamps.length * SLOT_BYTES : 0;
    const bytes = OBJECT_BYTES + shape.privateBytes + stampBytes + bytesOfList(values);
    this.packed = bytes * 4 + (mergeable ? 2 : 0) + (pinned ? 1 : 0);
  }

  get bytes(): number {
    return this.packed >>> 2;
  }

  /** Without a key, yet known to be the same object in every response. */
  get mergeable(): boolean {
    return (this.packed & 2) !== 0;
  }

  get pinned(): boolean {
    return (this.packed & 1) !== 0;
  }

  get(key: string): Value {
    const slot = this.shape.slotOf(key);
    return slot === undefined ? undefined : this.values[slot];
  }

  stampAt(slot: number): Stamp {
    return (Array.isArray(this.stamps) ? this.stamps[slot] : this.stamps) as Stamp;
  }

  /** Every known value. */
  *entries(): Iterable<[key: string, value: Value, stamp: Stamp]> {
    for (const [slot, key] of this.shape.keys.entries()) {
      if (this.values[slot] !== undefined) yield [key, this.values[slot], this.stampAt(slot)];
    }
  }
}

export interface Variant {
  readonly link: Link;
  readonly stamp: Stamp;
}

/** Values of one field that hold objects without a key. They may be different objects, so each answers alone. */
export class Variants {
  /** Newest first. */
  readonly items: readonly Variant[];
  /** A response older than this lost to a value that is no longer here. */
  readonly floor: Order;

  constructor(items: readonly Variant[], floor: Order) {
    this.items = items;
    this.floor = floor;
  }
}

export interface Page {
  /** The field key that holds the page. */
  readonly key: string;
  /** All of its arguments, as JSON. */
  readonly args: string;
  /** Set on a page that begins its list: from the front, from the back, or as page number 1. */
  readonly start?: 'front' | 'back' | 'one' | undefined;
  /** On such a page: a hash of each item, to tell whether another one agrees with it. */
  readonly items?: readonly number[] | undefined;
  /** Page number 1 came by `fetchMore`, so the numbers may count from 0. */
  readonly continues?: boolean | undefined;
  readonly order: Order;
}

/** Which pages make up a paginated list, in the order that they first arrived. */
export class Pages {
  readonly items: readonly Page[];
  /** When the list last started afresh. Older pages do not join it. */
  readonly floor: Order;

  constructor(items: readonly Page[], floor: Order) {
    this.items = items;
    this.floor = floor;
  }

  /** What stands once these arrive where `old` is stored. The lists feature knows how to keep both. */
  mergeInto(_old: Pages): Pages {
    return this;
  }

  /** As if the response that they came in had this order. */
  at(order: Order): Pages {
    const items = this.items.map((page) => ({ ...page, order }));
    return new (this.constructor as typeof Pages)(items, this.floor && order);
  }

  /** Both came in one response. */
  with(other: Pages): Pages {
    const added = other.items.filter((page) => !this.items.some(({ key }) => key === page.key));
    return new (this.constructor as typeof Pages)([...this.items, ...added], later(this.floor, other.floor));
  }
}

/** One response gave this field several values. It answers nothing, and displaces any other value. */
export class Disputed {
  readonly values: readonly Value[];

  constructor(values: readonly Value[]) {
    this.values = values;
  }
}

export function variantsOf(value: Value, stamp: Stamp): readonly Variant[] {
  if (value instanceof Variants) return value.items;
  return value === undefined || value instanceof Disputed ? [] : [{ link: value as Link, stamp }];
}

export function bytesOf(value: Value): number {
  if (typeof value === 'string') return STRING_BYTES + value.length;
  if (typeof value !== 'object' || value === null) return 0;
  if (value instanceof Fields) return value.bytes;
  if (value instanceof RawJson) return OBJECT_BYTES + value.text.length;
  if (value instanceof Variants)
    return bytesOfList(value.items.map((variant) => variant.link)) + OBJECT_BYTES;
  if (value instanceof Pages)
    return bytesOfList(value.items.flatMap((page) => [page.key, page.args, page.order]));
  return bytesOfList(value instanceof Disputed ? value.values : value);
}

function bytesOfList(values: readonly Value[]): number {
  let bytes = OBJECT_BYTES + values.length * SLOT_BYTES;
  for (let index = 0; index < values.length; index++) bytes += bytesOf(values[index]);
  return bytes;
}

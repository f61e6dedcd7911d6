/** What a read works from, and what it gives. */

import type { Operation, Plan, PlanField } from '../../contracts/plan.js';
import type { Freshness, Lifetimes, Order, Stamp } from '../../contracts/time.js';
import type { JsonObject } from '../../support/exact-json.js';
import type { Miss } from '../../wire/index.js';
import type { Edit, Ledger } from '../ledger.js';
import type { Naming } from '../normalize/types.js';
import type { Fields, Link, Value } from '../values.js';
import type { StoredResponse } from '../whole-response.js';

/** One partition's records. */
export interface RecordSource {
  /** Undefined: not loaded yet. The caller loads all such records, and reads again. */
  get(key: string): Fields | null | undefined;
  readonly ledger: Ledger;
  /** Whether the record is a new one that waits in the outbox. A field that it lacks reads as empty. */
  readonly isQueuedRow?: ((key: string) => boolean) | undefined;
  /** By such a record, another in its list, which tells whether an empty field is a list. */
  readonly queuedRows?: Map<string, Fields | undefined> | undefined;
  /** Told of everything that the answer depends on: a record or tag, or one field of a record. */
  readonly observe?: ((key: string, fieldKey?: string) => void) | undefined;
}

export interface PagedList {
  readonly frame: Frame;
  readonly field: PlanField;
  /** The paths of the arguments that choose a page. */
  readonly pageArgs: readonly string[];
  /** Those that are shown beside the first, nearest first: the arguments of each, and on which side it is. */
  readonly others: readonly { readonly args: JsonObject; readonly isBefore: boolean }[];
  /** Some pages are stored that this read could not use. */
  readonly hasSkipped: boolean;
  /** Of the latest declared addition or removal. */
  readonly movedAt: Order;
}

export interface ListView {
  readonly value: Value;
  /** Of the oldest page. */
  readonly stamp: Stamp;
  /** Of all that went into it. */
  readonly stamps: ReadonlySet<Stamp>;
}

/** The object that is being read. */
export interface Frame {
  /** Undefined for the root. */
  readonly record: Fields | undefined;
  /** Undefined for an object without a key. */
  readonly key: string | undefined;
  readonly plan: Plan;
  /** What its scalars inherit. */
  readonly maxAge: number | undefined;
  readonly staleBefore: Order;
  readonly via: Via | undefined;
}

/** The field that leads to an object. Its own lifetime depends on the type that it turns out to hold. */
export interface Via {
  readonly frame: Frame;
  readonly field: PlanField;
  readonly stamp: Stamp;
  readonly staleBefore: Order;
}

/** The record that holds a field of this object. */
export type HolderOf = (frame: Frame, fieldKey: string) => Fields | undefined;

/** The lists feature's part in one read. */
export interface ListPart {
  /** Some field was joined from pages by its policy. */
  readonly merged: boolean;
  /** A list with its pages joined and its edits applied. Undefined if it is to be read as stored; null if a page is missing. */
  view(frame: Frame, field: PlanField, value: Value, edits: readonly Edit[]): ListView | null | undefined;
  /** A list, or a look-up that found nothing, is stale if it was written before this. */
  staleBefore(link: Exclude<Link, string>, via: Via): Order;
}

export interface Redirected {
  readonly value: Value;
  readonly stamp: Stamp;
  /** Why `value` will not have all that is asked. */
  readonly miss?: Miss | undefined;
}

/** What features add to a read. */
export interface ReadHooks {
  readLists?(source: RecordSource, options: ReadOptions, holderOf: HolderOf): ListPart;
  /** A whole response is stale if it was written before this, since a list in it may have changed. */
  wholeStaleBefore?(response: StoredResponse, source: RecordSource): Order;
  /** The value of a field that was never fetched, by its policy. */
  redirect?(field: PlanField, source: RecordSource, options: ReadOptions): Redirected | undefined;
}

/** Gives what `make` gave for this key in an earlier read by the same watch, if the inputs are the same. */
export type Memo = <Value>(key: object, inputs: readonly unknown[], make: () => Value) => Value;

export interface ReadOptions extends Naming, ReadHooks {
  readonly now: number;
  readonly lifetimes: Lifetimes;
  /** Everything ordered before this is stale. */
  readonly staleBefore?: Order | undefined;
  /** Join the pages of paginated fields. */
  readonly wholeLists?: boolean | undefined;
  /** A watch's operation with the variables of each page that it has fetched, after the first. */
  readonly pages?: readonly Operation[] | undefined;
  /** Leave out the pages of others that lack some of the fields. */
  readonly skipsIncomplete?: boolean | undefined;
  /** Told of each list that is joined. */
  readonly onList?: ((list: PagedList) => void) | undefined;
  /** Also read the root fields that only whole responses gave. */
  readonly seesHidden?: boolean | undefined;
  /** For a fragment: the record to start from. */
  readonly key?: string | undefined;
  /** May take over a list's items: it then gives the list's text, and answers for their freshness and misses. */
  readonly readList?: ((links: readonly Link[], via: Via) => string | undefined) | undefined;
  readonly memo?: Memo | undefined;
  /** Told of each paginated field, with the record key of its parent. */
  readonly onPage?: ((owner: string, field: PlanField) => void) | undefined;
}

export interface Reading {
  /** The text of `data`. On a miss, the missing fields are left out. */
  readonly data: string | undefined;
  /** The whole result, `{"data":…}`, as UTF-8. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly miss: Miss | undefined;
  /** The field that is absent, if that is the miss. */
  readonly missed: PlanField | undefined;
  readonly freshness: Freshness;
  /** The object and field where the latest mark was met. */
  readonly staleAt: readonly [object: string, field: string] | undefined;
  /** Some list was joined by its pagination policy. */
  readonly merged: boolean;
  /** With `wholeLists`: a page is missing of a list that has others. */
  readonly hasOtherPages: boolean;
}

/** What the worker remembers of the latest mutations. If it has forgotten one, watches only ask for more. */

import type { Order } from '../../contracts/time.js';
import type { EndedMutation } from '../../graph/hooks.js';
import type { Space } from '../../graph/space.js';
import { relate } from '../../records/compare.js';
import type { Ledger } from '../../records/ledger.js';
import { without } from '../../records/merge.js';
import { epochOf, later } from '../../records/stamp.js';
import { listTags, tags } from '../../records/tags.js';
import type { Fields } from '../../records/values.js';
import { Lru } from '../../support/lru.js';
import { type Moment, momentAt, recentFor } from './moment.js';

interface Edits {
  /** The order of the mutation before it that called for revalidation. */
  readonly previous: Order;
  /** By key, the type of each entity that it changed. */
  readonly entities: ReadonlyMap<string, string>;
}

interface Written extends Pick<EndedMutation, 'records' | 'before' | 'sentAt'> {
  readonly space: string;
  readonly at: Moment;
}

const MAX_EDITED_ENTITIES = 5000;
const unresolved = () => null;

export class History {
  readonly #edits = new Lru<Order, Edits>(MAX_EDITED_ENTITIES);
  /** Only of the last two seconds. */
  readonly #written = new Map<Order, Written>();
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  noteEdits({ order, records, before }: EndedMutation, previous: Order): void {
    const entities = new Map<string, string>();
    for (const [key, record] of records)
      if (relate(before.get(key) ?? undefined, record, unresolved) !== 'covers')
        entities.set(key, record.shape.type);
    this.#edits.set(order, { previous, entities }, 1 + entities.size);
  }

  /** Undefined unless all that has happened since is edits of known entities. */
  editedSince(since: Order, { marks }: Ledger): Map<string, string> | undefined {
    if (later(marks.get(listTags.anyMembers) ?? '', marks.get(tags.everything)) > since) return undefined;
    const edited = new Map<string, string>();
    for (let order = marks.get(tags.mutated) ?? ''; order > since; ) {
      const edits = this.#edits.get(order);
      if (!edits?.entities.size) return undefined;
      for (const [key, type] of edits.entities) edited.set(key, type);
      order = edits.previous;
    }
    return edited;
  }

  noteWritten({ order, partition, records, before, sentAt }: EndedMutation): void {
    this.#forgetOld();
    this.#written.set(order, { space: partition.space, records, before, sentAt, at: momentAt(this.#now()) });
  }

  hasRecentWrites(): boolean {
    this.#forgetOld();
    return this.#written.size > 0;
  }

  /** Takes out of an answer what a replica that lags would say: a field's value from before a recent mutation. */
  withoutLag(
    space: Space,
    answer: ReadonlyMap<string, Fields>,
  ): { records: ReadonlyMap<string, Fields>; behind: Moment | undefined } {
    this.#forgetOld();
    let records: Map<string, Fields> | undefined;
    let behind: Moment | undefined;
    for (const written of this.#written.values()) {
      for (const key of written.space === space.name ? written.records.keys() : []) {
        const record = (records ?? answer).get(key);
        if (!record) continue;
        const rest = without(record, (field) => lags(written, key, field, record, space.get(key)));
        if (rest.values.length === [...record.entries()].length) continue;
        records = (records ?? new Map(answer)).set(key, rest);
        behind = written.at;
      }
    }
    return { records: records ?? answer, behind };
  }

  #forgetOld(): void {
    for (const [order, { at }] of this.#written)
      if (recentFor(at, this.#now()) <= 0) this.#written.delete(order);
  }
}

function lags(
  { records, before, sentAt }: Written,
  key: string,
  field: string,
  answered: Fields,
  stored: Fields | null | undefined,
): boolean {
  const old = before.get(key);
  const slot = old?.shape.slotOf(field);
  // What another mutation wrote while this one was away may be the later value.
  if (!old || slot === undefined || epochOf(old.stampAt(slot).order) > epochOf(sentAt)) return false;
  const differsFrom = (record: Fields | null | undefined) =>
    relate(record?.get(field), answered.get(field), unresolved) === 'contradicts';
  return (
    old.values[slot] !== undefined &&
    !differsFrom(old) &&
    differsFrom(records.get(key)) &&
    differsFrom(stored)
  );
}

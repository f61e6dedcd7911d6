/** One partition's rows within a transaction, and a note of what changed in them. */

import type { Row } from '../contracts/store.js';
import type { Order } from '../contracts/time.js';
import { relate } from '../records/compare.js';
import { isRootRecordKey } from '../records/keys.js';
import { type Edit, LEDGER_KEY, Ledger } from '../records/ledger.js';
import { mergeRecord } from '../records/merge.js';
import { type Version, withoutVersions, withVersions } from '../records/paths/versions.js';
import { epochOf } from '../records/stamp.js';
import { tags } from '../records/tags.js';
import { Fields } from '../records/values.js';
import type { Dependencies } from './dependencies.js';
import type { State } from './state.js';
import type { Transaction } from './transaction.js';

export interface Merged {
  /** What was there before, in the order of the records. */
  readonly stored: readonly (Fields | null | undefined)[];
  /** The records in which an old and a new value cannot both be true. */
  readonly contradicted: ReadonlySet<string>;
}

export class Space {
  /** Some stored value was replaced by another. */
  altered = false;
  readonly name: string;
  readonly #transaction: Transaction;
  readonly #changed: Dependencies | undefined;

  constructor(transaction: Transaction, name: string, changed?: Dependencies) {
    this.#transaction = transaction;
    this.name = name;
    this.#changed = changed;
  }

  /** Null: the space counts as empty, since without its ledger stale data would pass for fresh. */
  get ledger(): Ledger | null | undefined {
    return this.get<Ledger>(LEDGER_KEY);
  }

  /** Readies the space for writing. */
  open({ order }: State): void {
    if (this.ledger !== null) return;
    this.#transaction.changes.erase(this.name);
    // Mutations so far could not mark this space, and an answer from before them may still arrive.
    const hasMutated = /[^0]/.test(epochOf(order));
    this.#transaction.put(
      this.name,
      LEDGER_KEY,
      hasMutated ? Ledger.EMPTY.with([tags.everything], epochOf(order)) : Ledger.EMPTY,
    );
  }

  get<Kind extends Row = Fields>(key: string): Kind | null | undefined {
    return this.#transaction.get<Kind>(this.name, key);
  }

  put(key: string, row: Row | null): void {
    this.#transaction.put(this.name, key, row);
    this.#changed?.record(this.name, key);
  }

  /** Removes a row to make room. What watches show is still true, so they are not told. */
  drop(key: string): void {
    this.#transaction.put(this.name, key, null);
  }

  mark(newTags: readonly string[], order: Order, edits: readonly Edit[] = [], cause?: string): void {
    const { ledger } = this;
    if (!ledger || newTags.length + edits.length === 0) return;
    const next = ledger.with(newTags, order, edits, cause).fold(
      (key) => this.get<Ledger>(key),
      (key, row) => this.put(key, row),
    );
    this.#transaction.put(this.name, LEDGER_KEY, next);
    for (const [tag, at] of next.marks)
      if (ledger.marks.get(tag) !== at) this.#changed?.record(this.name, tag);
  }

  /** Marks stale each entity that these records, which may not be stored, show to have changed. */
  outdate(records: ReadonlyMap<string, Fields>, order: Order): void {
    const resolve = (key: string) => this.get(key);
    const changed = [...records].filter(([key, record]) => {
      const stored = this.get(key);
      return stored && relate(stored, record, resolve) === 'contradicts';
    });
    this.altered ||= changed.length > 0;
    this.mark(
      changed.map(([key]) => key),
      order,
    );
  }

  /** For what a mutation or the app writes, which holds on every path. */
  overwrite(records: ReadonlyMap<string, Fields>, order: Order): void {
    this.merge(records, order);
    records.forEach((written, key) => {
      const record = this.get(key);
      const rest = record?.shape.hasVersions ? withoutVersions(record, written) : record;
      if (rest && rest !== record) this.put(key, rest);
    });
  }

  /** With `isWhole`, root fields are brought up to date, but a new one stays hidden from reads. */
  merge(records: ReadonlyMap<string, Fields>, order: Order, isWhole = false): Merged {
    const stored = [...records.keys()].map((key) => this.get(key));
    const contradicted = new Set<string>();
    if (this.#transaction.isIncomplete) return { stored: [], contradicted };
    const alteredTypes = new Set<string>();
    const changed = this.#changed;
    let index = 0;
    records.forEach((record, key) => {
      const existing = stored[index++];
      if (!existing) {
        this.put(key, isWhole && isRootRecordKey(key) ? withHidden(record, true) : record);
        return;
      }
      const merged = mergeRecord(existing, record, {
        resolve: (other) => this.get(other),
        overruled: () => contradicted.add(key),
        changed: (fieldKey, altered) => {
          changed?.field(changed.seed(this.name, key), fieldKey);
          if (!altered) return;
          this.altered = true;
          contradicted.add(key);
          if (record.shape.type) alteredTypes.add(record.shape.type);
        },
      });
      if (!existing.stampAt(0).hidden) this.#transaction.put(this.name, key, merged);
      else this.put(key, withHidden(merged, isWhole));
    });
    // Any copy without a key may be of the entity that changed.
    if (alteredTypes.size > 0) this.mark([...alteredTypes, ''].map(tags.copies), order);
    return { stored, contradicted };
  }

  putVersions(key: string, fieldKey: string, versions: readonly Version[]): void {
    const record = this.get(key);
    if (!record) return;
    this.#transaction.put(this.name, key, withVersions(record, fieldKey, versions));
    this.#changed?.field(this.#changed.seed(this.name, key), fieldKey);
  }
}

/** A root field's record has one value. */
function withHidden(root: Fields, hidden: boolean): Fields {
  const stamp = { ...root.stampAt(0), hidden: hidden || undefined };
  return new Fields(root.shape, root.values, stamp, false, root.pinned);
}

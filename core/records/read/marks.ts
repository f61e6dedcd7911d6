/** Finds what a partition's ledger says of the objects and fields that a read meets. */

import type { PlanField } from '../../contracts/plan.js';
import type { Order } from '../../contracts/time.js';
import { parseObject } from '../../support/exact-json.js';
import { ensure } from '../../support/maps.js';
import { includesArguments, ROOT } from '../keys.js';
import { ANY, type Edit, foldedKey, Ledger, lostEdits } from '../ledger.js';
import { later } from '../stamp.js';
import { tags } from '../tags.js';
import type { RecordSource } from './source.js';

export class Marks {
  /** No field has an edit, and nobody asks which fields are read. */
  readonly areQuiet: boolean;
  readonly #source: RecordSource;
  readonly #everything: Order;
  readonly #byType = new Map<string, { keyed: Order; unkeyed: Order }>();
  readonly #byField = new Map<PlanField, readonly Edit[]>();

  constructor(source: RecordSource, staleBefore: Order) {
    this.#source = source;
    this.areQuiet = source.ledger.edits.length === 0 && !source.observe;
    this.#everything = later(staleBefore, this.#look(tags.everything));
  }

  /** An object's fields are stale if they were written before this. */
  onObject(type: string, key: string | undefined): Order {
    const { ledger, observe } = this.#source;
    if (key === ROOT || (ledger.marks.size === 0 && !observe)) return this.#everything;
    const { keyed, unkeyed } = ensure(this.#byType, type, () => {
      const keyed = later(this.#everything, this.#look(tags.type(type)));
      return { keyed, unkeyed: later(keyed, ledger.marks.get(tags.copies(type))) };
    });
    if (key !== undefined) return later(keyed, ledger.marks.get(key));
    observe?.(tags.copies(type));
    return unkeyed;
  }

  /** Undefined if there are none. */
  editsOn(field: PlanField, type: string, key: string | undefined): readonly Edit[] | undefined {
    if (this.areQuiet) return undefined;
    let edits = this.#byField.get(field);
    if (!edits) {
      const named = [...this.#editsOf(field.name), ...(field.selection ? this.#editsOf(ANY) : [])];
      const verdicts = new Map<string, boolean>();
      edits = named.filter(({ args }) =>
        ensure(verdicts, args, () => includesArguments(field.args, parseObject(args) ?? {})),
      );
      if (field.selection)
        edits = edits.toSorted((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)));
      this.#byField.set(field, edits);
    }
    if (edits.length === 0) return undefined;
    return edits.filter(({ owner }) => owner === key || owner === ANY || owner === tags.type(type));
  }

  #editsOf(field: string): readonly Edit[] {
    const { ledger, observe, get } = this.#source;
    observe?.(tags.field(field));
    const recent = ledger.editsByField.get(field) ?? [];
    const foldedAt = ledger.marks.get(tags.folded(field));
    if (!foldedAt) return recent;
    const row: unknown = get(foldedKey(field));
    return [...(row instanceof Ledger ? row.edits : [lostEdits(field, foldedAt)]), ...recent];
  }

  #look(tag: string): Order | undefined {
    this.#source.observe?.(tag);
    return this.#source.ledger.marks.get(tag);
  }
}

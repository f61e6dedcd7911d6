/**
 * One row per partition: what mutations did to data that they could not rewrite. It applies when reading,
 * to whatever is older, so it needs no search of the store and also catches answers still on their way.
 */

import type { Row } from '../contracts/store.js';
import type { Order } from '../contracts/time.js';
import { ensure } from '../support/maps.js';
import type { SortedPlace } from '../wire/index.js';
import { later } from './stamp.js';
import { isTagOf, tags } from './tags.js';
import { bytesOf, type Link } from './values.js';

export const LEDGER_KEY = '$';
/** The row that takes a field's older edits, once there are too many to keep with the rest. */
export const foldedKey = (field: string): string => LEDGER_KEY + field;
/** No tag: the owner and field of an edit that applies to every list. */
export const ANY = '*';

/** A mark's cause is one of these, then an operation's name. A name alone is a mutation that declared no updates. */
export const CAUSES = { invalidated: '!', unanswered: '?', unwritten: '~', event: '@' } as const;

/** Something done to one field. */
export interface Edit {
  readonly action: 'stale' | 'start' | 'end' | 'remove';
  /** A record key, the root, or a type's tag. */
  readonly owner: string;
  readonly field: string;
  /** As JSON. It applies where the field's arguments include these. */
  readonly args: string;
  readonly item: Link;
  /** As JSON: fields for the edge that holds `item`. */
  readonly edge?: string | undefined;
  /** For an addition to a sorted list. */
  readonly sort?: SortedPlace | undefined;
  /** For an optimistic addition: the real record that a subscription has told of. Never stored. */
  readonly echo?: string | undefined;
  readonly order: Order;
}

const MAX_ENTRIES = 1000;
const MAX_FOLDED = 20_000;
const MAX_CAUSES = 50;
const ENTRY_BYTES = 120;

export class Ledger implements Row {
  static readonly EMPTY = new Ledger(new Map(), []);

  readonly marks: ReadonlyMap<string, Order>;
  /** Oldest first. */
  readonly edits: readonly Edit[];
  readonly editsByField = new Map<string, Edit[]>();
  /** By order, the causes of the latest marks. */
  readonly causes: ReadonlyMap<Order, string>;
  readonly pinned: boolean;
  readonly bytes: number;

  constructor(
    marks: ReadonlyMap<string, Order>,
    edits: readonly Edit[],
    pinned = false,
    causes: ReadonlyMap<Order, string> = new Map(),
  ) {
    this.causes = causes;
    this.marks = marks;
    this.edits = edits;
    this.pinned = pinned;
    let bytes = (1 + marks.size + edits.length) * ENTRY_BYTES;
    for (const edit of edits) {
      ensure(this.editsByField, edit.field, () => []).push(edit);
      bytes += bytesOf(edit.item);
    }
    this.bytes = bytes;
  }

  /** What no longer fits gives way to a coarser mark, which costs misses and never a wrong answer. */
  with(newTags: Iterable<string>, order: Order, newEdits: readonly Edit[] = [], cause?: string): Ledger {
    const marks = new Map(this.marks);
    const mark = (tag: string, at: Order) => marks.set(tag, later(at, marks.get(tag)));
    for (const tag of newTags) mark(tag, order);
    for (const edit of newEdits) mark(tags.field(edit.field), order);

    const isRepeated = (old: Edit) =>
      old.action === 'stale' &&
      newEdits.some(
        (e) => e.action === 'stale' && e.owner === old.owner && e.field === old.field && e.args === old.args,
      );
    const edits = [...this.edits.filter((edit) => !isRepeated(edit)), ...newEdits];

    if (marks.size > MAX_ENTRIES) {
      const oldestFirst = [...marks]
        .filter(([tag]) => !isTagOf('folded', tag))
        .sort(([, a], [, b]) => (a < b ? -1 : 1));
      const dropped = oldestFirst.slice(0, -MAX_ENTRIES / 2);
      for (const [tag] of dropped) marks.delete(tag);
      for (const [tag, at] of dropped)
        mark(isTagOf('evicted', tag) ? tags.evicted(tags.everything) : tags.everything, at);
    }
    const causes = cause
      ? new Map([...this.causes, [order, cause] as const].slice(-MAX_CAUSES))
      : this.causes;
    return new Ledger(marks, edits, this.pinned, causes);
  }

  /** Once there are too many edits, moves the older half into each field's own row, which `rowOf` finds and `put` stores. */
  fold(rowOf: (key: string) => Ledger | null | undefined, put: (key: string, row: Ledger) => void): Ledger {
    if (this.edits.length <= MAX_ENTRIES) return this;
    const marks = new Map(this.marks);
    for (const [field, older] of new Ledger(new Map(), this.edits.slice(0, -MAX_ENTRIES / 2)).editsByField) {
      const known = rowOf(foldedKey(field));
      const edits = [...(known?.edits ?? []), ...older];
      // What was evicted with its row, or fits not even there, can only make the field stale.
      const lost =
        edits.splice(0, edits.length - MAX_FOLDED).at(-1)?.order ??
        (known ? undefined : marks.get(tags.folded(field)));
      put(
        foldedKey(field),
        new Ledger(new Map(), lost ? [lostEdits(field, lost), ...edits] : edits, this.pinned),
      );
      marks.set(tags.folded(field), (older.at(-1) as Edit).order);
    }
    return new Ledger(marks, this.edits.slice(-MAX_ENTRIES / 2), this.pinned, this.causes);
  }
}

/** Stands for a field's edits up to `order`, which are gone. */
export const lostEdits = (field: string, order: Order): Edit => ({
  action: 'stale',
  owner: ANY,
  field,
  args: '{}',
  item: null,
  order,
});

/**
 * A segment is a few neighbouring items of a long list, read on their own, with all that the reading depended on. It
 * stands for as long as all of that does. Records never change once made, so their identity tells.
 */

import type { PlanField, Selection } from '../../contracts/plan.js';
import type { Freshness } from '../../contracts/time.js';
import type { Ledger } from '../../records/ledger.js';
import { readItems } from '../../records/read/reader.js';
import type { PagedList, Reading, ReadOptions, RecordSource, Via } from '../../records/read/source.js';
import { subjectOf, tags } from '../../records/tags.js';
import type { Fields, Link } from '../../records/values.js';
import { isOnlyRefetched } from './refetched.js';

export interface Segment extends Pick<Reading, 'staleAt' | 'merged'> {
  readonly links: readonly Link[];
  readonly readAt: number;
  /** As of then. */
  readonly freshness: Freshness;
  /** The joined lists within its items. */
  readonly lists: ReadonlyMap<PlanField, PagedList>;
  readonly keys: readonly string[];
  /** One for each key. */
  readonly records: (Fields | null | undefined)[];
  /** The record keys and ledger tags that it looked at. */
  readonly tags: ReadonlySet<string>;
  /** No mark, edit or layer applies to it, so it would read the same if its values had been fetched later. */
  readonly isUntouched: boolean;
  /** Of the records that it keeps from being collected. */
  readonly bytes: number;
}

/** A segment does not keep its text. */
export function readSegment(
  links: readonly Link[],
  via: Via,
  source: RecordSource,
  options: ReadOptions,
): [Segment, Reading] {
  const { ledger } = source;
  const keys: string[] = [];
  const records: Segment['records'] = [];
  const lists = new Map<PlanField, PagedList>();
  // Joining pages looks at this mark, which no watch need hear of.
  const seen = new Set([tags.evicted(tags.unknown)]);
  let [bytes, hasEdits] = [0, false];
  const noting: RecordSource = {
    ledger,
    get(key) {
      const record = source.get(key);
      keys.push(key);
      records.push(record);
      bytes += record?.bytes ?? 0;
      return record;
    },
    observe(key, fieldKey) {
      source.observe?.(key, fieldKey);
      if (fieldKey !== undefined) return;
      seen.add(key);
      const field = subjectOf('field', key);
      hasEdits ||= field !== undefined && isEdited(ledger, field);
    },
  };
  const onList = (list: PagedList) => void lists.set(list.field, list);
  const reading = readItems(links, via.field.selection as Selection, via, noting, { ...options, onList });
  const { freshness, staleAt, merged } = reading;
  const isUntouched = !hasEdits && !freshness.marked && !freshness.optimistic;
  const readAt = options.now;
  return [
    { links, readAt, freshness, staleAt, merged, lists, keys, records, tags: seen, isUntouched, bytes },
    reading,
  ];
}

const isEdited = ({ editsByField, marks }: Ledger, field: string) =>
  editsByField.has(field) || marks.has(tags.folded(field));

/** Whether reading its links would give the same again. */
export function stands(
  segment: Segment,
  { stamp }: Via,
  source: RecordSource,
  changedTags: readonly string[],
  now: number,
): boolean {
  const { freshness, readAt, keys, records } = segment;
  const hasClockJumped = now < readAt || freshness.age >= Number.MAX_SAFE_INTEGER;
  const isFresh = freshness.ttl > (now - readAt) / 1000;
  // Only a reading can say which field it was.
  const hasJustExpired = freshness.ttl > 0 && !isFresh;
  if (hasClockJumped || hasJustExpired || changedTags.some((tag) => segment.tags.has(tag))) return false;
  return keys.every((key, index) => {
    const record = source.get(key);
    if (record === records[index]) return true;
    // Each new page brings again what all items share, such as their author. At worst the segment is read again early.
    if (!isFresh || !segment.isUntouched || !isOnlyRefetched(records[index], record, stamp.time, now))
      return false;
    records[index] = record;
    return true;
  });
}

/** The tags of which two ledgers say different things. An optimistic edit has no mark, so edits are compared too. */
export function tagsChanged(before: Ledger, after: Ledger): string[] {
  if (before === after) return [];
  const changed = new Set<string>();
  for (const [one, other] of [
    [before, after],
    [after, before],
  ] as const) {
    for (const [tag, order] of one.marks) if (other.marks.get(tag) !== order) changed.add(tag);
    for (const [field, edits] of one.editsByField) {
      const others = other.editsByField.get(field);
      if (edits.length !== others?.length || edits.some((edit, index) => edit !== others[index]))
        changed.add(tags.field(field));
    }
  }
  return [...changed];
}

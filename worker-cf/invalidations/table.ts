/** The sequence number of each tag's last invalidation, in bounded space. The object and each isolate keep one. */

import { wideHash } from '../../core/support/hash.js';
import { EVERYTHING, isMembersTag, typeTagAbove } from '../invalidate/tags.js';

export type Row = readonly [tag: string, sequence: number];

export const MAX_ENTITY_TAGS = 4000;
export const MAX_OTHER_TAGS = 1000;
const MAX_TAG_LENGTH = 100;
/** Dropping takes a sort, so it makes room for more than one. */
const KEPT_SHARE = 0.9;

/** Two ids that come out alike only invalidate each other. */
export const shortTag = (tag: string): string =>
  tag.length <= MAX_TAG_LENGTH ? tag : tag.slice(0, MAX_TAG_LENGTH - 20) + wideHash(tag);

/**
 * When it is full, the oldest entities pass their numbers to their types, and the oldest other tags to the tag
 * that every answer watches. So it may come to invalidate too much, and never too little.
 */
export class TagTable {
  readonly #entities = new Map<string, number>();
  readonly #others = new Map<string, number>();

  get isEmpty(): boolean {
    return this.#entities.size + this.#others.size === 0;
  }

  get(tag: string): number | undefined {
    return this.#entities.get(tag) ?? this.#others.get(tag);
  }

  membersTags(): string[] {
    return [...this.#others.keys()].filter(isMembersTag);
  }

  /** Never lowers a number. Gives the tags that it changed or dropped. */
  raise(rows: Iterable<Row>): Set<string> {
    const changed = new Set<string>();
    const raise = (tag: string, sequence: number) => {
      if (sequence <= (this.get(tag) ?? -Infinity)) return;
      (typeTagAbove(tag) ? this.#entities : this.#others).set(tag, sequence);
      changed.add(tag);
    };
    const trim = (tags: Map<string, number>, limit: number) => {
      if (tags.size <= limit) return;
      const oldestFirst = [...tags].filter(([tag]) => tag !== EVERYTHING).sort(([, a], [, b]) => a - b);
      for (const [tag, sequence] of oldestFirst.slice(0, -limit * KEPT_SHARE)) {
        tags.delete(tag);
        changed.add(tag);
        raise(typeTagAbove(tag) ?? EVERYTHING, sequence);
      }
    };
    for (const [tag, sequence] of rows) raise(tag, sequence);
    trim(this.#entities, MAX_ENTITY_TAGS);
    trim(this.#others, MAX_OTHER_TAGS);
    return changed;
  }

  after(sequence: number): Row[] {
    const rows: Row[] = [];
    for (const tags of [this.#entities, this.#others])
      for (const row of tags) if (row[1] > sequence) rows.push(row);
    return rows;
  }

  forgetUpTo(sequence: number): void {
    for (const tags of [this.#entities, this.#others])
      for (const [tag, own] of tags) if (own <= sequence) tags.delete(tag);
  }
}

/**
 * A refetch that changes nothing gives its rows new stamps, and nothing else. Their lines then stay where they
 * are, and the root notes the stamps that a stretch of lines has from now on.
 */

import { stampsIn, withStamps } from '../../core/records/codec.js';
import { ensure } from '../../core/support/maps.js';
import type { IndexEntry } from './entries.js';
import type { Renewal, Space } from './root.js';

/** Each commit writes the root, so a note there must save far more than it takes. */
const MIN_SAVED_CHARS = 2000;

/** The line of `entry`, as it reads now. */
export function lineAt(space: Space, text: string, { page, offset, size }: IndexEntry): string {
  const line = text.slice(offset, offset + size);
  const renewal = space.renewals?.findLast(([id, from, to]) => id === page && from <= offset && offset < to);
  return renewal ? withStamps(line, renewal[3]) : line;
}

export interface Candidate<Line> {
  readonly entry: IndexEntry;
  readonly stored: string;
  readonly line: Line;
}

/** Renews the stored lines that differ from their new text only in stamps. Gives the new lines that this stands for. */
export function renew<Line extends { text: string }>(space: Space, candidates: Candidate<Line>[]): Set<Line> {
  const stretches = new Map<Renewal, Line[]>();
  let last: Renewal | undefined;
  candidates.sort(({ entry: a }, { entry: b }) => a.page - b.page || a.offset - b.offset);
  for (const { entry, stored, line } of candidates) {
    const { text } = line;
    const stamps = stampsIn(text);
    if (!stamps || withStamps(stored, stamps) !== text) continue;
    const { page, offset, size } = entry;
    if (last?.[0] !== page || last[2] !== offset || last[3] !== stamps) last = [page, offset, offset, stamps];
    last[2] += size;
    ensure(stretches, last, () => []).push(line);
  }
  const added = [...stretches.keys()].filter(([, from, to]) => to - from >= MIN_SAVED_CHARS);
  const isCovered = ([page, start, end]: Renewal) =>
    added.some(([id, from, to]) => id === page && from <= start && end <= to);
  if (added.length > 0)
    space.renewals = [...(space.renewals ?? []).filter((old) => !isCovered(old)), ...added];
  return new Set(added.flatMap((renewal) => stretches.get(renewal) ?? []));
}

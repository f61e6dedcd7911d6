/**
 * A refetch that changes nothing gives its rows new stamps, and nothing else. Their lines then stay where they
 * are, and the root notes the stamps that a stretch of lines has from now on.
 */

import type { Order, Stamp } from '../../core/contracts/time.js';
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

export interface Candidate {
  readonly entry: IndexEntry;
  readonly stored: string;
  readonly text: string;
}

const termsOf = (stamp: Stamp) => JSON.stringify({ ...stamp, order: '', time: 0 });

/**
 * The first release does not know renewals, and reads or moves a line with its old stamps. So those must only make
 * it older: they may not let it live longer, or bring back a list edit that the refetch has overruled.
 */
function isOnlyOlder(oldStamps: string, newStamps: string, editedAt: Order): boolean {
  const [old, fresh] = [JSON.parse(oldStamps) as Stamp[], JSON.parse(newStamps) as Stamp[]];
  return fresh.every((stamp, index) => {
    const was = old[index];
    const crossesEdit = was && was.order < editedAt && was.order !== stamp.order;
    return was && !crossesEdit && was.time <= stamp.time && termsOf(was) === termsOf(stamp);
  });
}

/**
 * Renews the stored lines that differ from their new text only in stamps. Gives the texts that this stands for.
 * `editedAt` is the order of the space's latest list edit.
 */
export function renew(space: Space, candidates: Candidate[], editedAt: Order): Set<string> {
  const verdicts = new Map<string, boolean>();
  const stretches = new Map<Renewal, string[]>();
  let last: Renewal | undefined;
  candidates.sort(({ entry: a }, { entry: b }) => a.page - b.page || a.offset - b.offset);
  for (const { entry, stored, text } of candidates) {
    const [old, stamps] = [stampsIn(stored), stampsIn(text)];
    if (!old || !stamps || withStamps(stored, stamps) !== text) continue;
    if (!ensure(verdicts, old + stamps, () => isOnlyOlder(old, stamps, editedAt))) continue;
    const { page, offset, size } = entry;
    if (last?.[0] !== page || last[2] !== offset || last[3] !== stamps) last = [page, offset, offset, stamps];
    last[2] += size;
    ensure(stretches, last, () => []).push(text);
  }
  const added = [...stretches.keys()].filter(([, from, to]) => to - from >= MIN_SAVED_CHARS);
  const isCovered = ([page, start, end]: Renewal) =>
    added.some(([id, from, to]) => id === page && from <= start && end <= to);
  if (added.length > 0)
    space.renewals = [...(space.renewals ?? []).filter((old) => !isCovered(old)), ...added];
  return new Set(added.flatMap((renewal) => stretches.get(renewal) ?? []));
}

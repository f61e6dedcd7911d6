/** After mutations that only edited entities: finds the pages of a list that need asking, beside the first. */

import type { Operation } from '../../contracts/plan.js';
import { isLinkKey } from '../../document/field-keys.js';
import type { TakenAnswer } from '../../graph/hooks.js';
import { find } from '../../graph/look-up.js';
import type { GraphSession } from '../../graph/session.js';
import { Space } from '../../graph/space.js';
import { relate } from '../../records/compare.js';
import type { Frame } from '../../records/read/source.js';
import { Fields } from '../../records/values.js';

export interface EditedList {
  /** By key, the type of each edited entity. */
  readonly edited: ReadonlyMap<string, string>;
  /** The object that holds the list. */
  readonly owner: Frame;
  /** The first page, then the others. */
  readonly pages: readonly Operation[];
  /** The answers so far, which are not written yet. */
  readonly fetched: readonly TakenAnswer[];
}

/** For each page, whether it holds an edited entity. Undefined if all pages must be asked. */
export function pagesHolding(
  session: GraphSession,
  { edited, owner, pages, fetched }: EditedList,
): Promise<boolean[] | undefined> {
  const above = new Set<string | undefined>();
  for (let frame: Frame | undefined = owner; frame; frame = frame.via?.frame) above.add(frame.key);

  return session.graph.database.read((transaction) => {
    const space = new Space(transaction, session.partition.space);
    if (fetched.some((answer) => showsChangedList(answer, space))) return undefined;
    const [held, types] = [new Set<string>(), new Set<string>()];
    const holds = pages.map((page) => {
      const keys = new Set<string>();
      const { miss } = find(transaction, session, page, { onRow: (key) => above.has(key) || keys.add(key) });
      for (const key of keys) {
        const record = space.get(key);
        if (record instanceof Fields) types.add(record.shape.type);
        held.add(key);
      }
      return miss !== undefined || [...edited.keys()].some((key) => keys.has(key));
    });
    // The edit may have brought it into the list, on any page.
    const mayHaveJoined = [...edited].some(
      ([key, type]) => types.has(type) && !held.has(key) && !above.has(key),
    );
    return mayHaveJoined ? undefined : holds;
  });
}

/** Other items, another order, or another count or cursor beside them. */
function showsChangedList({ result }: TakenAnswer, space: Space): boolean {
  const answer = result();
  if (!answer || answer.annotations.hasErrors) return true;
  return [...answer.normalized.records].some(([key, record]) =>
    [...record.entries()].some(
      ([field, value]) =>
        isLinkKey(field) &&
        relate(space.get(key)?.get(field), value, (other) => space.get(other)) === 'contradicts',
    ),
  );
}

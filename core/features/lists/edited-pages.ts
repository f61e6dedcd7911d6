/** After mutations that only edited entities: finds the pages of a list that need asking, beside the first. */

import type { Operation } from '../../contracts/plan.js';
import { isLinkKey } from '../../document/field-keys.js';
import type { TakenAnswer } from '../../graph/hooks.js';
import { type Found, find, notingRows } from '../../graph/look-up.js';
import { operationOf, type PortContext } from '../../graph/port/context.js';
import type { GraphSession } from '../../graph/session.js';
import { Space } from '../../graph/space.js';
import { writeQueries } from '../../graph/write-query.js';
import { relate } from '../../records/compare.js';
import type { Frame, PagedList } from '../../records/read/source.js';
import { Fields } from '../../records/values.js';
import { type JsonObject, stringifyExact } from '../../support/exact-json.js';
import type { Operations } from '../../wire/index.js';
import { revalidationOf } from '../revalidation/revalidation.js';
import { variablesFor } from './next-page.js';

interface Refresh {
  readonly session: GraphSession;
  readonly operation: Operation;
  readonly found: Found;
  readonly lists: readonly PagedList[];
  /** The answers so far, which are not written yet. */
  readonly taken: readonly TakenAnswer[];
  readonly variables: JsonObject;
}

/** Gives the next page to ask, or writes the answers and gives none. Undefined if all pages must be asked. */
export async function editedPagesStep(
  context: PortContext,
  call: Operations['refresh'][0],
  { session, operation, found, lists: [list, another], taken, variables }: Refresh,
): Promise<{ next?: string } | undefined> {
  const { miss, freshness, ledger } = found;
  const edited = ledger && revalidationOf(session.graph).history.editedSince(call.editedSince ?? '', ledger);
  if (!edited || !list || another || miss || freshness.marked || taken.length < call.fresh.length)
    return undefined;

  const { input, args: first } = list.field;
  const texts = list.others.map(({ args }) =>
    stringifyExact(variablesFor(input, args, variables, first) ?? variables),
  );
  const pages = [operation, ...texts.map((text) => operationOf(context, { ...call, variables: text }))];
  const holds = await pagesHolding(session, edited, list.frame, pages, taken);
  if (!holds) return undefined;
  const isFetched = (text: string) => call.fresh.some((page) => page.variables === text);
  const next = texts.find((text, index) => holds[index + 1] && !isFetched(text));
  if (next) return { next };
  await writeQueries(session.graph, taken, call.depth);
  return {};
}

/** For each page, whether it holds an edited entity. `edited` gives their types, and `owner` holds the list. */
function pagesHolding(
  session: GraphSession,
  edited: ReadonlyMap<string, string>,
  owner: Frame,
  pages: readonly Operation[],
  fetched: readonly TakenAnswer[],
): Promise<boolean[] | undefined> {
  const above = new Set<string | undefined>();
  for (let frame: Frame | undefined = owner; frame; frame = frame.via?.frame) above.add(frame.key);

  return session.graph.database.read((transaction) => {
    const space = new Space(transaction, session.partition.space);
    if (fetched.some((answer) => showsChangedList(answer, space))) return undefined;
    const [known, types] = [new Set<string>(), new Set<string>()];
    const holds = pages.map((page) => {
      const keys = new Set<string>();
      const { miss } = find(transaction, session, page, { through: notingRows(keys) });
      for (const key of above) keys.delete(key ?? '');
      for (const key of keys) {
        const record = space.get(key);
        if (record instanceof Fields) types.add(record.shape.type);
        known.add(key);
      }
      return miss !== undefined || [...edited.keys()].some((key) => keys.has(key));
    });
    // The edit may have brought it into the list, on any page.
    const mayHaveJoined = [...edited].some(
      ([key, type]) => types.has(type) && !known.has(key) && !above.has(key),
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

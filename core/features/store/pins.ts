/** Keeps the rows that a query needs from eviction. */

import type { Operation } from '../../contracts/plan.js';
import type { Row } from '../../contracts/store.js';
import { find, notingRows, readingWith, responseKeyOf } from '../../graph/look-up.js';
import type { GraphSession } from '../../graph/session.js';
import { Space } from '../../graph/space.js';
import { LEDGER_KEY, Ledger } from '../../records/ledger.js';
import { Note } from '../../records/note.js';
import { Fields } from '../../records/values.js';
import { WholeResponse } from '../../records/whole-response.js';

const PINS_KEY = '^';

/** The rows that each pinned query holds. */
type Pins = Record<string, string[]>;

/** Pins what the query needs now, in place of what it needed before. False if it is not all cached. */
export async function pin(session: GraphSession, operation: Operation, on: boolean): Promise<boolean> {
  const { graph, partition } = session;
  const isDone = await graph.commit(
    (transaction) => {
      const space = new Space(transaction, partition.space);
      const needed = new Set<string>();
      const options = { read: readingWith({ wholeLists: true }), through: notingRows(needed) };
      if (on && find(transaction, session, operation, options).miss) return false;
      const { [responseKeyOf(operation)]: before = [], ...pins } =
        space.get<Note<Pins>>(PINS_KEY)?.value ?? {};
      if (on) pins[responseKeyOf(operation)] = [...needed, LEDGER_KEY];

      const pinned = new Set(Object.values(pins).flat());
      for (const key of new Set([...before, ...needed, LEDGER_KEY])) {
        const row = space.get<Row>(key);
        if (row && row.pinned !== pinned.has(key)) space.put(key, withPin(row, pinned.has(key)));
      }
      space.put(PINS_KEY, pinned.size > 0 ? new Note(pins, true) : null);
      return true;
    },
    { matters: () => false },
  );
  return isDone === true;
}

function withPin(row: Row, pinned: boolean): Row {
  if (row instanceof Fields) return new Fields(row.shape, row.values, row.stamps, row.mergeable, pinned);
  if (row instanceof WholeResponse) return new WholeResponse(row.entry, row.claims, pinned);
  return row instanceof Ledger ? new Ledger(row.marks, row.edits, pinned, row.causes) : row;
}

/** Leads a look-up such as `note(id:)` to a record that is still being created, where no policy redirects it. */

import { parseExact, stringifyExact } from '../../core/support/exact-json.js';
import type { Caller, Operations } from '../../core/wire/index.js';
import { type Entry, liveOf } from './entry.js';

export interface LookUp {
  readonly field: string;
  readonly argument: string;
  /** The argument's value. */
  readonly given: unknown;
  readonly type: string;
  /** The key field, and the temporary id in it. */
  readonly key: string;
  readonly id: string | number;
}

type AskCache = <Op extends keyof Operations>(op: Op, args: Operations[Op][0]) => Promise<Operations[Op][1]>;

const queryOf = ({ field, argument, key }: LookUp, value: unknown) =>
  `{ ${field}(${argument}: ${stringifyExact(value)}) { __typename ${key} } }`;
const dataOf = ({ field, type, key }: LookUp, id: unknown) =>
  stringifyExact({ [field]: { __typename: type, [key]: id } });

export function createLookUps(call: AskCache, callerOf: (entry: Entry) => Caller) {
  /** By the id of its layer. */
  const shown = new Map<string, [Entry, LookUp]>();

  /** The record stays on screen under its real id. The origin has not said so, so the field is stale. */
  async function carryOver(entry: Entry, lookUp: LookUp, real: unknown) {
    const asked = { ...callerOf(entry), query: queryOf(lookUp, real) };
    if ((await call('hello', asked)).scope !== entry.scope) return;
    await call('ingest', { ...asked, body: `{"data":${dataOf(lookUp, real)}}` });
    const updates = [{ invalidate: { field: lookUp.field, args: { [lookUp.argument]: real } } }];
    await call('stage', { ...asked, id: entry.id, updates, queuedBy: entry.scope, refused: true });
  }

  return {
    async add(entry: Entry, lookUp: LookUp) {
      const id = `${entry.id} ${lookUp.field} ${lookUp.id}`;
      if (shown.has(id)) return;
      const [query, optimistic] = [queryOf(lookUp, lookUp.given), dataOf(lookUp, lookUp.id)];
      await call('stage', { ...callerOf(entry), id, query, optimistic, queuedBy: entry.scope });
      shown.set(id, [entry, lookUp]);
    },

    /** Ends those whose create is no longer in line. */
    async update(entries: readonly Entry[]) {
      for (const [id, [entry, lookUp]] of shown) {
        const now = entries.find(({ key }) => key === entry.key);
        if (now && liveOf(entries).includes(now)) continue;
        shown.delete(id);
        const real = new Map(now?.ids).get(`${lookUp.id}`);
        try {
          if (real) await carryOver(entry, lookUp, parseExact(real));
        } finally {
          await call('unstage', { id });
        }
      }
    },
  };
}

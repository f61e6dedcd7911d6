/** A subscription may tell of a new record before the mutation that created it is answered. */

import type { Edit } from '../../records/ledger.js';
import type { Fields } from '../../records/values.js';
import type { JsonObject } from '../../support/exact-json.js';

/** A record that a layer adds to a list. */
export interface Addition {
  readonly key: string;
  readonly type: string;
  /** The values that the origin's record will have too: those that the app sent. The others are its guesses. */
  readonly sent: readonly [field: string, value: unknown][];
}

const leavesOf = (value: unknown): unknown[] =>
  value && typeof value === 'object' ? Object.values(value).flatMap(leavesOf) : [value];

export function additionsOf(
  edits: readonly Pick<Edit, 'action' | 'item'>[],
  records: ReadonlyMap<string, Fields>,
  variables: JsonObject,
): Addition[] {
  const given = new Set(leavesOf(variables));
  const keys = new Set(edits.filter(({ action }) => /start|end/.test(action)).map(({ item }) => item));
  return [...records]
    .filter(([key]) => keys.has(key))
    .map(([key, record]) => ({
      key,
      type: record.shape.type,
      sent: [...record.entries()].flatMap(([field, value]): [string, unknown][] =>
        value !== null && given.has(value) ? [[field, value]] : [],
      ),
    }));
}

export function isEcho({ type, sent }: Addition, record: Fields): boolean {
  const compared = sent.filter(([field]) => record.get(field) !== undefined);
  return (
    record.shape.type === type &&
    compared.length > 0 &&
    compared.every(([field, value]) => record.get(field) === value)
  );
}

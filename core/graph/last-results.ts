/** Keeps each query's last result, so that the same answer need not be parsed and normalized again. */

import type { QueryAnswer, Received } from '../contracts/backend.js';
import type { Caller } from '../contracts/call.js';
import type { Operation } from '../contracts/plan.js';
import type { QueryResult } from '../records/normalize/query-result.js';
import type { Naming } from '../records/normalize/types.js';
import { restamp } from '../records/restamp.js';
import type { Fields } from '../records/values.js';
import { Lru } from '../support/lru.js';
import type { Whose } from './hooks.js';
import { perGeneration } from './state.js';

const MAX_BYTES = 10_000_000;
const ENTRY_BYTES = 4000;
/** An entry holds the answer with and without additions, and records that the store may have let go. */
const COPIES = 4;

type Asker = Whose & { readonly caller: Caller; readonly naming: Naming };

interface Last {
  readonly received: Received;
  /** Whatever else decided the records. */
  readonly setting: string;
  readonly result: QueryResult;
}

export class LastResults {
  readonly #entriesFor = perGeneration(() => new Lru<string, Last>(MAX_BYTES));

  receivedBy(session: Whose, operation: Operation): Received | undefined {
    return this.#entriesFor(session.state).get(keyOf(session, operation))?.received;
  }

  /** Gives what `read` would, and calls it only for an answer that is not the last one again. */
  of(
    session: Asker,
    operation: Operation,
    answer: QueryAnswer,
    read: () => QueryResult | undefined,
  ): QueryResult | undefined {
    const entries = this.#entriesFor(session.state);
    const { received } = answer;
    if (!received) return read();
    const key = keyOf(session, operation);
    const setting = settingOf(session);
    const last = entries.get(key);
    const isSame = last?.setting === setting && last.received === received;
    const result = isSame ? renewed(last.result, answer) : read();
    const bytes = ENTRY_BYTES + received.bytes.byteLength * COPIES;
    if (result && isPlain(result)) entries.set(key, { received, setting, result }, bytes);
    else entries.delete(key);
    return result;
  }
}

const keyOf = ({ partition }: Whose, { id }: Operation) => `${partition.space} ${id}`;

/** A page is noted otherwise if it was asked for to start its list afresh, or to continue it. */
function settingOf({ naming, caller: { hints } }: Asker): string {
  const paging = hints.watch === 'refetch' || hints.watch === 'fetch-more' ? hints.watch : '';
  return `${naming.facts.revision} ${hints.normalize === false} ${paging}`;
}

/** Its records say all that it does, and have one stamp. */
const isPlain = ({ isWhole, annotations, normalized }: QueryResult) =>
  !isWhole && !annotations.hasErrors && !annotations.root && !normalized.secret;

function renewed(last: QueryResult, { stamp, headers }: QueryAnswer): QueryResult {
  const records = new Map<string, Fields>();
  last.normalized.records.forEach((record, key) => {
    records.set(key, restamp(record, stamp));
  });
  return { ...last, stamp, headers, normalized: { ...last.normalized, records } };
}

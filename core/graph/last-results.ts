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
  #entries = new Lru<string, Last>(MAX_BYTES);
  #generation = '';

  receivedBy(session: Whose, operation: Operation): Received | undefined {
    const isSameUser = session.state.generation === this.#generation;
    return isSameUser ? this.#entries.get(keyOf(session, operation))?.received : undefined;
  }

  /** Gives what `read` would, and calls it only for an answer that is not the last one again. */
  of(
    session: Asker,
    operation: Operation,
    answer: QueryAnswer,
    read: () => QueryResult | undefined,
  ): QueryResult | undefined {
    const { generation } = session.state;
    // A user who has left takes their answers along.
    if (generation !== this.#generation) [this.#entries, this.#generation] = [new Lru(MAX_BYTES), generation];
    const { received } = answer;
    if (!received) return read();
    const key = keyOf(session, operation);
    const setting = settingOf(session);
    const last = this.#entries.get(key);
    const isSame = last?.setting === setting && last.received === received;
    const result = isSame ? renewed(last.result, answer) : read();
    const bytes = ENTRY_BYTES + received.bytes.byteLength * COPIES;
    if (result && isPlain(result)) this.#entries.set(key, { received, setting, result }, bytes);
    else this.#entries.delete(key);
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

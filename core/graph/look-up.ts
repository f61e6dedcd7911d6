/** Reads an operation from a partition: from its whole response if there is one, else from records. */

import type { Operation } from '../contracts/plan.js';
import { Ledger } from '../records/ledger.js';
import { newFreshness } from '../records/read/freshness.js';
import { absentField } from '../records/read/miss.js';
import { readOperation } from '../records/read/reader.js';
import type { Reading, ReadOptions, RecordSource } from '../records/read/source.js';
import { freshnessOfWhole, requestOf } from '../records/read/whole.js';
import { responseKey, type StoredResponse, WholeResponse } from '../records/whole-response.js';
import { parseObject, stringifyExact } from '../support/exact-json.js';
import { ensure } from '../support/maps.js';
import type { GraphSession } from './session.js';
import { Space } from './space.js';
import { readState } from './state.js';
import type { Transaction } from './transaction.js';

export interface LookOptions {
  /** Default: both. */
  readonly tier?: 'whole' | 'records' | undefined;
  /** Show optimistic layers. */
  readonly optimistic?: boolean | undefined;
  /** Lets the caller see what is read, or put records of its own on top. */
  readonly through?: ((stored: RecordSource) => RecordSource) | undefined;
  /** Stands in for the plain reading of the records. */
  readonly read?: typeof readOperation | undefined;
}

export interface Found
  extends Pick<Reading, 'miss' | 'freshness'>,
    Partial<Pick<Reading, 'staleAt' | 'merged'>> {
  /** What the records gave, even if that is not all. */
  readonly reading?: Reading | undefined;
  /** Set in place of `reading` for a whole response. */
  readonly whole?: StoredResponse | undefined;
  /** Null for a partition that holds nothing. */
  readonly ledger: Ledger | null;
}

const responseKeys = new WeakMap<Operation, string>();

export const responseKeyOf = (operation: Operation): string =>
  ensure(responseKeys, operation, () => responseKey(requestOf(operation)));

/** For `read`: reads with further options. */
export const readingWith =
  (more: Partial<ReadOptions>): typeof readOperation =>
  (operation, source, options) =>
    readOperation(operation, source, { ...options, ...more });

/** For `through`: tells of each row that the answer needs. */
export const notingRows =
  (rows: Set<string>) =>
  (stored: RecordSource): RecordSource => ({ ...stored, get: (key) => rows.add(key) && stored.get(key) });

export function find(
  transaction: Transaction,
  session: GraphSession,
  operation: Operation,
  { tier, optimistic, through, read = readOperation }: LookOptions,
): Found {
  const { graph, partition } = session;
  const { config, hooks } = graph;
  const space = new Space(transaction, partition.space);
  const state = readState(transaction);
  const ledger = state && space.ledger;
  const plain: RecordSource = {
    get: (key) => (ledger === null ? null : space.get(key)),
    ledger: ledger ?? Ledger.EMPTY,
  };
  const stored = through?.(plain) ?? plain;
  const layered = (optimistic && hooks.layers?.over(stored, partition)) || stored;
  const options: ReadOptions = {
    ...session.naming,
    readLists: hooks.readLists,
    wholeStaleBefore: hooks.wholeStaleBefore,
    redirect: hooks.redirect,
    now: config.now(),
    lifetimes: config,
    staleBefore: state?.staleBefore,
  };

  function fromWhole(whole: WholeResponse): Omit<Found, 'ledger'> | undefined {
    const freshness =
      whole.entry.request === requestOf(operation) && freshnessOfWhole(whole, stored, options);
    if (!freshness) return undefined;
    hooks.responses?.use(partition.space, key);
    // Its records say the same as it does, and only they can show optimistic data.
    const reading = layered !== stored && read(operation, layered, { ...options, seesHidden: true });
    return reading && !reading.miss && reading.freshness.optimistic
      ? { reading, freshness: reading.freshness, miss: undefined }
      : { whole: whole.entry, freshness, miss: undefined };
  }

  function fromRecords(hasWhole: boolean): Omit<Found, 'ledger'> {
    if (tier === 'whole') {
      const field = operation.root.planFor(operation.root.impliedType()).fields[0]?.name ?? '';
      const cause = hasWhole ? 'response-outdated' : 'no-response';
      return { miss: { ...absentField('Query', field, 'root'), cause }, freshness: newFreshness() };
    }
    const reading = read(operation, layered, options);
    const { freshness, staleAt, merged } = reading;
    let miss =
      reading.miss && (hooks.inspection?.explain(reading, stored, operation, options) ?? reading.miss);
    if (hasWhole && miss?.cause === 'not-fetched') miss = { ...miss, cause: 'response-outdated' };
    return { reading, miss, freshness, staleAt, merged };
  }

  const key = responseKeyOf(operation);
  stored.observe?.(key);
  const row: unknown = tier === 'records' ? undefined : stored.get(key);
  const isWhole = row instanceof WholeResponse;
  const found = (isWhole && fromWhole(row)) || fromRecords(isWhole);
  const { freshness, staleAt } = found;
  if (freshness.markedAt)
    freshness.markedBy = hooks.inspection?.blame(
      freshness.markedAt,
      staleAt,
      stored.ledger,
      state?.staleBefore,
    );
  return { ...found, ledger: ledger ?? null };
}

/** The text of `data`, as far as there is any. */
export function dataOf({ reading, whole }: Found): string | undefined {
  return whole ? stringifyExact(parseObject(whole.body)?.data) : reading?.data;
}

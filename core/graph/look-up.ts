/** Reads an operation from a partition: from its whole response if there is one, else from records. */

import type { Hit, Lookup } from '../contracts/backend.js';
import type { Operation, PlanField } from '../contracts/plan.js';
import type { Freshness, Order } from '../contracts/time.js';
import { ROOT, rootRecordKey } from '../records/keys.js';
import { Ledger } from '../records/ledger.js';
import { newFreshness } from '../records/read/freshness.js';
import { absentField } from '../records/read/miss.js';
import { readOperation } from '../records/read/reader.js';
import type { Reading, ReadOptions, RecordSource } from '../records/read/source.js';
import { freshnessOfWhole, requestOf } from '../records/read/whole.js';
import { responseKey, type StoredResponse, type WholeResponse } from '../records/whole-response.js';
import { parseObject, stringifyExact } from '../support/exact-json.js';
import { ensure } from '../support/maps.js';
import { Dependencies } from './dependencies.js';
import type { GraphSession } from './session.js';
import { Space } from './space.js';
import { readState } from './state.js';
import type { Transaction } from './transaction.js';

export interface LookOptions extends Pick<ReadOptions, 'wholeLists' | 'key' | 'pages' | 'onList'> {
  readonly optimistic?: boolean | undefined;
  readonly wholeOnly?: boolean | undefined;
  readonly join?: boolean | undefined;
  readonly expireAfterRead?: boolean | undefined;
  readonly watch?: boolean | undefined;
  /** Puts a watch's own answers on top of the stored records. */
  readonly over?: ((stored: RecordSource) => RecordSource) | undefined;
  /** Stands in for the plain reading of the records. */
  readonly read?: typeof readOperation | undefined;
  /** Told of each row that the answer needs. */
  readonly onRow?: ((key: string) => void) | undefined;
}

export interface Found
  extends Pick<Reading, 'miss' | 'freshness'>,
    Partial<Pick<Reading, 'staleAt' | 'merged'>> {
  /** What the records gave, even if that is not all. */
  readonly reading?: Reading | undefined;
  /** Set in place of `reading` for a whole response. */
  readonly whole?: StoredResponse | undefined;
  readonly onUse?: (() => void) | undefined;
  readonly dependencies?: Dependencies | undefined;
  /** Null for a partition that holds nothing. */
  readonly ledger: Ledger | null;
}

const responseKeys = new WeakMap<Operation, string>();

export const responseKeyOf = (operation: Operation): string =>
  ensure(responseKeys, operation, () => responseKey(requestOf(operation)));

export function lookUp(session: GraphSession, operation: Operation, options: LookOptions): Promise<Found> {
  return session.graph.database.read(
    (transaction) => find(transaction, session, operation, options),
    session.takeCurrent(),
  );
}

/** For a request. A repeated one costs no walk while nothing is written. */
export function readHit(session: GraphSession, operation: Operation): Promise<Lookup> {
  const { optimistic, normalize, watch, expireAfterRead } = session.caller.hints;
  const join = watch === 'fetch-more';
  const { database, hooks, recentAnswers, config } = session.graph;
  const options = { optimistic, wholeOnly: normalize === false, join, expireAfterRead };
  const key = `${session.partition.space} ${operation.id} ${Object.values(options)}`;
  return database.read((transaction): Lookup => {
    const revision = `${database.revision} ${hooks.layers?.revision}`;
    const known = recentAnswers.get(key, revision, config.now());
    if (known) return known;
    const { miss, reading, whole, freshness, staleAt, onUse } = find(
      transaction,
      session,
      operation,
      options,
    );
    if (miss) return { miss };
    const body = whole?.body ?? reading?.bytes ?? '';
    const hit: Hit = {
      tier: whole ? 'http' : 'normalized',
      body,
      etag: whole?.etag,
      freshness,
      staleAt,
      onUse,
    };
    if (!transaction.isIncomplete) recentAnswers.set(key, revision, config.now(), hit);
    return hit;
  }, session.takeCurrent());
}

export function find(
  transaction: Transaction,
  session: GraphSession,
  operation: Operation,
  options: LookOptions,
): Found {
  const { graph, partition, caller } = session;
  const { config, hooks } = graph;
  const space = new Space(transaction, partition.space);
  const state = readState(transaction);
  const ledger = state && space.ledger;
  const dependencies = options.watch ? new Dependencies() : undefined;
  const { onRow, read = readOperation } = options;
  const stored: RecordSource = {
    get(key) {
      onRow?.(key);
      return ledger === null ? null : space.get(key);
    },
    ledger: ledger ?? Ledger.EMPTY,
    observe: dependencies && observerFor(dependencies, partition.space),
  };
  const pages: [owner: string, field: PlanField][] = [];
  const readOptions: ReadOptions = {
    ...session.naming,
    readLists: hooks.readLists,
    wholeStaleBefore: hooks.wholeStaleBefore,
    pages: options.pages,
    onList: options.onList,
    seesHidden: options.pages !== undefined,
    redirect: hooks.redirect,
    now: config.now(),
    lifetimes: config,
    staleBefore: state?.staleBefore,
    wholeLists: options.wholeLists,
    key: options.key,
    onPage: options.join ? (owner, field) => pages.push([owner, field]) : undefined,
  };

  const key = responseKeyOf(operation);
  stored.observe?.(key);
  onRow?.(key);
  const seen = { dependencies, ledger: ledger ?? null };
  const whole =
    ledger === null || options.key || options.pages || options.over ? null : space.get<WholeResponse>(key);
  const freshness =
    whole?.entry.request === requestOf(operation) && freshnessOfWhole(whole, stored, readOptions);
  const own = options.over?.(stored) ?? stored;
  const source = (options.optimistic && hooks.layers?.over(own, partition)) || own;
  const blame = (sum: Freshness, place?: Reading['staleAt']) => {
    if (sum.markedAt)
      sum.markedBy = hooks.inspection?.blame(sum.markedAt, place, stored.ledger, state?.staleBefore);
  };
  if (whole && freshness) {
    blame(freshness);
    hooks.responses?.use(partition.space, key);
    // Its records say the same as it does, and only they can show optimistic data.
    const layered =
      source !== stored && readOperation(operation, source, { ...readOptions, seesHidden: true });
    if (layered && !layered.miss && layered.freshness.optimistic)
      return { reading: layered, freshness: layered.freshness, ...seen, miss: undefined };
    const onUse = options.expireAfterRead ? () => behind(session, (own) => own.put(key, null)) : undefined;
    return { whole: whole.entry, onUse, freshness, ...seen, miss: undefined };
  }
  if (options.wholeOnly) {
    const field = operation.root.planFor(operation.root.impliedType()).fields[0]?.name ?? '';
    const cause = whole ? 'response-outdated' : 'no-response';
    return {
      miss: { ...absentField('Query', field, 'root'), cause },
      ...seen,
      freshness: newFreshness(),
    };
  }
  let reading = read(operation, source, readOptions);
  if (options.watch && reading.miss && reading.merged)
    reading = read(operation, source, { ...readOptions, skipsIncomplete: true });
  // What it lacks is a fact about the endpoint's types, which may come without any change to a record.
  if (reading.miss?.reason === 'unknown-type') dependencies?.record(caller.endpoint, '');
  const { staleAt, merged } = reading;
  blame(reading.freshness, staleAt);
  let miss =
    reading.miss && (hooks.inspection?.explain(reading, stored, operation, readOptions) ?? reading.miss);
  if (whole && miss?.cause === 'not-fetched') miss = { ...miss, cause: 'response-outdated' };
  return {
    reading,
    miss,
    freshness: reading.freshness,
    staleAt,
    merged,
    ...seen,
    onUse:
      pages.length > 0 || options.expireAfterRead
        ? () =>
            behind(session, (own) =>
              options.expireAfterRead
                ? dropRootFields(own, operation, session.nextOrder())
                : hooks.rejoin?.(own, pages, { order: session.nextOrder(), time: config.now() }),
            )
        : undefined,
  };
}

/** Ends a normalized answer. Its entities stay for other queries, so a redirect must be barred from them. */
function dropRootFields(space: Space, { root }: Operation, order: Order): void {
  for (const { key, name, argsText, rule } of root.planFor(root.impliedType()).fields) {
    space.put(rootRecordKey(key), null);
    if (rule?.redirect)
      space.mark([], order, [
        { action: 'stale', owner: ROOT, field: name, args: argsText, item: null, order },
      ]);
  }
}

function observerFor(dependencies: Dependencies, space: string): RecordSource['observe'] {
  let [lastKey, seed] = ['', 0];
  return (key, fieldKey) => {
    if (fieldKey === undefined) return void dependencies.record(space, key);
    if (key !== lastKey) [lastKey, seed] = [key, dependencies.seed(space, key)];
    dependencies.field(seed, fieldKey);
  };
}

/** A write that a read brings about. */
function behind({ graph, partition, caller }: GraphSession, work: (space: Space) => void): void {
  const committed = graph.commit(
    (transaction, _, changed) => work(new Space(transaction, partition.space, changed)),
    { depth: caller.hints.depth, matters: () => false },
  );
  caller.background(committed.catch((error) => graph.events.fault('write', error)));
}

/** The text of `data`, as far as there is any. */
export function dataOf({ reading, whole }: Found): string | undefined {
  return whole ? stringifyExact(parseObject(whole.body)?.data) : reading?.data;
}

/** Writes a query's result into its partition, unless it comes too late to be trusted. */

import type { QueryAnswer } from '../contracts/backend.js';
import type { Operation } from '../contracts/plan.js';
import { nameOf } from '../document/field-keys.js';
import { isRootRecordKey, ROOT } from '../records/keys.js';
import type { Ledger } from '../records/ledger.js';
import type { QueryResult } from '../records/normalize/query-result.js';
import { readQueryAnswer } from '../records/normalize/query-result.js';
import { toWholeResponse } from '../records/read/whole.js';
import { later } from '../records/stamp.js';
import { tags } from '../records/tags.js';
import type { WholeResponse } from '../records/whole-response.js';
import { once } from '../support/once.js';
import { sleep } from '../support/timeout.js';
import type { Dependencies } from './dependencies.js';
import type { Graph } from './graph.js';
import type { TakenAnswer } from './hooks.js';
import { responseKeyOf } from './look-up.js';
import type { GraphSession } from './session.js';
import { Space } from './space.js';
import type { State } from './state.js';
import { writeState } from './state.js';
import type { Transaction } from './transaction.js';
import { mergeOnPaths } from './write-paths.js';

/** Above this, the answer is handed on before it is parsed and written. A service worker does so with every answer. */
const LARGE_BYTES = 2000;
const HUGE_BYTES = 1_000_000;
/** Long enough to answer a short query. */
const REST_MS = 1;
const LOAD_SLICE = 2000;

/** Resolves once the write is in line, so that later reads wait for it. */
export async function takeAnswer(
  session: GraphSession,
  operation: Operation,
  answer: QueryAnswer,
): Promise<boolean> {
  const { graph, caller, naming } = session;
  const onFault = (code: string, error: unknown) => graph.events.fault(code, error);
  const result = once(() => {
    const wholeOnly = caller.hints.normalize === false;
    const context = { ...naming, operation, strict: session.isStrict, wholeOnly, onFault };
    const read = graph.lastResults.of(session, operation, answer, () => readQueryAnswer(answer, context));
    if (read && !answer.isPartial) graph.hooks.onNormalized?.(read.normalized);
    return read;
  });
  if (answer.isPartial) result();
  if (answer.bytes > HUGE_BYTES) await prepareInSteps(session, answer, result);
  if (answer.bytes > LARGE_BYTES || graph.host.isServiceWorker) graph.database.pause();
  const taken = {
    partition: session.partition,
    operation,
    answer,
    generation: session.state.generation,
    evictions: session.evictions,
    caller,
    result,
  };
  if (!graph.hooks.onAnswer?.(taken)) caller.background(writeQueries(graph, [taken], caller.hints.depth));
  return true;
}

/** Later queries must wait for a write, so the slow part of a huge one is done beforehand, with rests in which they go by. */
async function prepareInSteps(
  { graph, partition: { space } }: GraphSession,
  answer: QueryAnswer,
  result: () => QueryResult | undefined,
) {
  const { store } = graph.database;
  for (const step of [answer.result, result]) await sleep(REST_MS).then(() => void step());
  await sleep(REST_MS);
  const unknown = [...(result()?.normalized.records.keys() ?? [])].filter(
    (key) => store.peek?.(space, key) === undefined,
  );
  for (let start = 0; store.peek && start < unknown.length; start += LOAD_SLICE) {
    // If this fails, so will the write, which reports it.
    await store.read(space, unknown.slice(start, start + LOAD_SLICE)).catch(() => {});
    await sleep(0);
  }
}

/** All in one commit. Never rejects. */
export async function writeQueries(
  graph: Graph,
  answers: readonly TakenAnswer[],
  depth: number | undefined,
): Promise<void> {
  let [isComplete, hasAltered] = [false, false];
  let afterwards: (() => Promise<void>) | undefined;
  const write = (transaction: Transaction, state: State, changed: Dependencies) => {
    const results = answers.map((taken) => [taken, taken.result()] as const);
    let { order } = state;
    hasAltered = false;
    for (const [taken, result] of results) {
      const { generation, evictions, partition, caller } = taken;
      if (!result || state.generation !== generation) continue;
      // What overtook it may have been evicted since, and would no longer stand in its way.
      if (result.stamp.order < state.order && graph.database.evictions !== evictions) continue;
      const space = new Space(transaction, partition.space, changed);
      if (space.ledger && isEvictedSince(space.ledger, result)) continue;
      space.open(state);
      afterwards = writeResult(graph, space, taken, result) ?? afterwards;
      hasAltered ||= space.altered;
      if (!transaction.isIncomplete) graph.hooks.inspection?.onWritten(caller, space.altered);
      graph.saveFacts(transaction, caller, changed);
      order = later(order, result.stamp.order);
      writeState(transaction, { ...state, order });
    }
    isComplete = !transaction.isIncomplete;
    return changed.size > 0;
  };
  await graph.commit(write, { depth, matters: () => !isComplete || hasAltered }).then(
    (hasChanged) => depth && graph.hooks.onRefetched?.(hasChanged === true),
    (error) => graph.events.fault('write', error),
  );
  await afterwards?.();
}

/** What it returns is to run after the commit. */
function writeResult(
  graph: Graph,
  space: Space,
  taken: TakenAnswer,
  result: QueryResult,
): (() => Promise<void>) | undefined {
  const { hooks } = graph;
  const { stamp, normalized, whole, operation } = result;
  const key = responseKeyOf(operation);
  const old = space.get<WholeResponse>(key);
  const records = hooks.revalidation?.onAnswer(space, taken, result) ?? normalized.records;
  mergeOnPaths(graph, space, taken, result, records);
  space.outdate(normalized.withheld, stamp.order);
  if (result.isPartial || (old && old.entry.stamp.order >= stamp.order)) return undefined;
  const row = whole && toWholeResponse(result, whole, old?.pinned);
  if (row) space.put(key, row);
  // An answer with errors cannot stand in for it, but may say that it is outdated.
  else if (old) space.put(key, result.annotations.hasErrors ? old.asStale() : null);
  space.altered ||= Boolean(old) && old?.entry.body !== whole?.body;
  return row && hooks.responses?.add(space, key, row);
}

function isEvictedSince({ marks }: Ledger, { stamp, normalized }: QueryResult): boolean {
  const isEvicted = (tag: string) => (marks.get(tags.evicted(tag)) ?? '') > stamp.order;
  if (!isEvicted(tags.unknown)) return false;
  if (isEvicted(tags.everything)) return true;
  if ([...normalized.plans.keys()].some(({ type }) => isEvicted(tags.type(type)))) return true;
  return [...normalized.records.keys()].some((key) =>
    isRootRecordKey(key) ? isEvicted(ROOT) || isEvicted(tags.field(nameOf(key.slice(1)))) : isEvicted(key),
  );
}

/**
 * Answers that the store cannot give back: those with a failed or a secret field, those that were not to be stored,
 * and the pages of a refresh that is under way. A watch keeps its own, and has them read on top of the records.
 */

import type { Operation } from '../../contracts/plan.js';
import type { Graph } from '../../graph/graph.js';
import type { TakenAnswer } from '../../graph/hooks.js';
import type { PortContext } from '../../graph/port/context.js';
import { operationOf } from '../../graph/port/context.js';
import type { GraphSession } from '../../graph/session.js';
import type { QueryResult } from '../../records/normalize/query-result.js';
import { type JsonObject, parseObject, stringifyExact } from '../../support/exact-json.js';
import { Lru } from '../../support/lru.js';
import { ensure } from '../../support/maps.js';
import { once } from '../../support/once.js';
import type { ReadCall, WatchAnswer, WatchPage } from '../../wire/index.js';

/** The worker keeps one only until its watch has read again. */
const KEPT_MS = 60_000;
const KEPT_BYTES = 8_000_000;
const ENTRY_BYTES = 4000;

export interface FetchedPage {
  readonly result: JsonObject | undefined;
  /** Set if it is waiting to be written. */
  readonly taken?: TakenAnswer | undefined;
}

const instances = new WeakMap<Graph, Answers>();

export const answersOf = (graph: Graph): Answers => ensure(instances, graph, () => new Answers());

export class Answers {
  readonly #recent = new Lru<string, { taken: TakenAnswer; at: number; refreshedAt: number }>(KEPT_BYTES);

  /** For `hooks.onAnswer`. Only a watch's fetches have a depth. */
  take(taken: TakenAnswer): boolean {
    const { hints } = taken.caller;
    const key = `${taken.partition.space} ${taken.generation} ${taken.operation.id}`;
    if (hints.depth === undefined || taken.answer.isPartial) return false;
    const known = this.#recent.get(key);
    const at = Date.now();
    const refreshedAt = hints.inRefresh ? at : (known?.refreshedAt ?? -Infinity);
    // Another watch's refresh may still come for this page, and gets the later of the two answers.
    const isAwaited = at - refreshedAt < KEPT_MS;
    if (!hints.inRefresh && isAwaited && known && known.taken.answer.stamp.order > taken.answer.stamp.order)
      return false;
    const entry = this.#recent.set(key, { taken, at, refreshedAt }, ENTRY_BYTES + taken.answer.bytes);
    if (isAwaited) return hints.inRefresh === true;
    // Most answers are stored whole, and need not stay.
    const read = taken.result;
    taken.result = once(() => {
      const result = read();
      if (result && !isIncomplete(result) && this.#recent.get(key) === entry) this.#recent.delete(key);
      return result;
    });
    return false;
  }

  /** A page that was just fetched. Undefined if the worker has been stopped since. */
  find(
    session: GraphSession,
    context: PortContext,
    call: ReadCall,
    page: WatchPage,
  ): FetchedPage | undefined {
    if (page.answer) return { result: parseObject(page.answer.body) };
    const taken = this.#takenFor(
      session,
      operationOf(context, { ...call, variables: page.variables ?? call.variables }),
    );
    return taken && { result: taken.answer.result(), taken };
  }

  /** What the watch is to keep for this page, if anything. */
  keptFor(
    session: GraphSession,
    operation: Operation,
    { answer, isNew }: WatchPage,
  ): WatchAnswer | undefined {
    const { generation } = session.state;
    if (answer && (answer.generation ?? generation) !== generation) return undefined;
    if (answer?.stamp) return answer;
    if (answer)
      return {
        ...answer,
        generation,
        stamp: { order: session.nextOrder(), time: session.graph.config.now() },
      };
    const taken = isNew ? this.#takenFor(session, operation) : undefined;
    const result = taken?.result();
    if (!taken || (result && !isIncomplete(result))) return undefined;
    // The errors are the app's own, with their places in its text.
    const { errors } = parseObject(taken.answer.whole().body) ?? {};
    const body = stringifyExact({ data: taken.answer.result()?.data, errors });
    return { body, generation, sent: taken.answer.sent.document.text, stamp: taken.answer.stamp };
  }

  #takenFor({ partition, state }: GraphSession, { id }: Operation): TakenAnswer | undefined {
    const entry = this.#recent.get(`${partition.space} ${state.generation} ${id}`);
    return entry && Date.now() - entry.at < KEPT_MS ? entry.taken : undefined;
  }
}

const isIncomplete = ({ annotations, normalized }: QueryResult) => annotations.hasErrors || normalized.secret;

/** Keeps what the verdicts are made from: which queries the origin has answered, and which mutations have ended. */

import type { Operation } from '../../contracts/plan.js';
import type { Order } from '../../contracts/time.js';
import type { Graph } from '../../graph/graph.js';
import type { EndedMutation, RevalidationHooks, TakenAnswer, Whose } from '../../graph/hooks.js';
import { Space } from '../../graph/space.js';
import { spacesOf } from '../../graph/write-mutation.js';
import type { QueryResult } from '../../records/normalize/query-result.js';
import { tags } from '../../records/tags.js';
import type { Fields } from '../../records/values.js';
import { Lru } from '../../support/lru.js';
import { ensure } from '../../support/maps.js';
import { MUTATED, type WatchReason } from '../../wire/index.js';
import { Bursts } from './bursts.js';
import { History } from './history.js';
import { type Moment, momentAt } from './moment.js';
import { callsForRevalidation } from './triggers.js';

/** The origin's latest answer to a query, if it was whole and had no errors. */
export interface Answered {
  readonly order: Order;
  readonly at: Moment;
  /** The mutation that it seemed not to know of yet. */
  readonly behind: Moment | undefined;
}

/** Where the app itself asks for the origin's word, it gets it. */
const ASKED: readonly WatchReason[] = ['refetch', 'refresh', 'fetch-more'];

const instances = new WeakMap<Graph, Revalidation>();
export const revalidationOf = (graph: Graph): Revalidation =>
  ensure(instances, graph, () => new Revalidation(graph));

export const queryKeyOf = ({ partition, state }: Whose, { id }: Operation): string =>
  `${partition.space} ${state.generation} ${id}`;

export class Revalidation implements RevalidationHooks {
  readonly bursts = new Bursts();
  readonly history: History;
  readonly #answered = new Lru<string, Answered>();
  readonly #graph: Graph;

  constructor(graph: Graph) {
    this.#graph = graph;
    this.history = new History(graph.config.now);
  }

  answered(session: Whose, operation: Operation): Answered | undefined {
    return this.#answered.get(queryKeyOf(session, operation));
  }

  isAnsweredSince(session: Whose, operation: Operation, order: Order): boolean {
    return (this.answered(session, operation)?.order ?? '') > order;
  }

  mayLag(): boolean {
    return this.history.hasRecentWrites();
  }

  onAnswer(space: Space, taken: TakenAnswer, result: QueryResult): ReadonlyMap<string, Fields> {
    const { watch, fetchPolicy } = taken.caller.hints;
    const { normalized, annotations, stamp, isWhole, isPartial } = result;
    const isRevalidation = watch && !fetchPolicy && !ASKED.includes(watch);
    const { records = normalized.records, behind = undefined } =
      isRevalidation && !isWhole ? this.history.withoutLag(space, normalized.records) : {};
    const key = `${space.name} ${taken.generation} ${taken.operation.id}`;
    if (isPartial || stamp.order < (this.#answered.get(key)?.order ?? '')) return records;
    if (annotations.hasErrors && !behind) this.#answered.delete(key);
    else this.#answered.set(key, { order: stamp.order, at: momentAt(stamp.time), behind });
    return records;
  }

  onMutation(ended: EndedMutation): void {
    const { partition, transaction, changed, order, operation } = ended;
    const isTrigger = this.#graph.config.inferUpdates !== false && callsForRevalidation(ended);
    const isEvent = operation?.document.kind === 'subscription';
    const previous = new Space(transaction, partition.space).ledger?.marks.get(tags.mutated) ?? '';
    if (isTrigger) {
      for (const space of spacesOf(partition, transaction, changed))
        space.mark([tags.mutated], order, [], ended.causeIfUndeclared);
      changed.add(MUTATED);
    }
    if (transaction.isIncomplete) return;
    if (isTrigger || !isEvent) this.bursts.note(ended.sentTime);
    if (isTrigger && !isEvent) this.history.noteEdits(ended, previous);
    if (ended.isWritten && !isEvent) this.history.noteWritten(ended);
  }
}

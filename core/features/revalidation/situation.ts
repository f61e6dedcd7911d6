/** Gathers what a verdict is made from. */

import type { Operation } from '../../contracts/plan.js';
import type { Found } from '../../graph/look-up.js';
import type { GraphSession } from '../../graph/session.js';
import { epochOf, later, orderAfter } from '../../records/stamp.js';
import { tags } from '../../records/tags.js';
import { queryKeyOf, revalidationOf } from './revalidation.js';
import type { Situation } from './verdict.js';

export function situationOf(
  session: GraphSession,
  operation: Operation,
  { freshness, ledger }: Found,
  read: Pick<Situation, 'watch' | 'isMiss' | 'lack' | 'isJoined' | 'mayBeJoined'>,
): Situation {
  const { graph, state, caller } = session;
  const revalidation = revalidationOf(graph);
  const { kind, on } = operation.document;
  // A partition that holds nothing cannot be marked, so any mutation may have been its user's.
  const marked = ledger
    ? later(ledger.marks.get(tags.mutated) ?? '', ledger.marks.get(tags.everything))
    : epochOf(state.order);
  const mutatedAt = later(marked, state.staleBefore);
  return {
    ...read,
    hints: caller.hints,
    freshness,
    isNeverFetched: on !== undefined || (kind === 'mutation' && read.watch.askedAt !== undefined),
    mutatedAt,
    isAllStale: ledger !== null && mutatedAt > (ledger.marks.get(tags.mutated) ?? ''),
    at: orderAfter(later(state.order, mutatedAt), 'query'),
    answered: revalidation.answered(session, operation),
    now: graph.config.now(),
    burstWait: (reason) =>
      revalidation.bursts.waitFor(
        queryKeyOf(session, operation),
        Boolean(state.unanswered?.length),
        reason === 'mutation',
      ),
  };
}

/** Reads for a request, and does what its hints ask once a hit has answered it. */

import type { Hit, Lookup } from '../contracts/backend.js';
import type { Operation, PlanField } from '../contracts/plan.js';
import { ROOT, rootRecordKey } from '../records/keys.js';
import { type Found, find, readingWith, responseKeyOf } from './look-up.js';
import type { GraphSession } from './session.js';
import { Space } from './space.js';

/** A repeated request costs no walk while nothing is written. */
export function readHit(session: GraphSession, operation: Operation): Promise<Lookup> {
  const { optimistic, normalize, watch, expireAfterRead } = session.caller.hints;
  const { database, hooks, recentAnswers, config } = session.graph;
  const joins = watch === 'fetch-more';
  const key = `${session.partition.space} ${operation.id} ${[optimistic, normalize, joins, expireAfterRead]}`;
  return database.read((transaction): Lookup => {
    const revision = `${database.revision} ${hooks.layers?.revision}`;
    const known = recentAnswers.get(key, revision, config.now());
    if (known) return known;
    const pages: [owner: string, field: PlanField][] = [];
    const found = find(transaction, session, operation, {
      optimistic,
      tier: normalize === false ? 'whole' : undefined,
      read: joins ? readingWith({ onPage: (owner, field) => pages.push([owner, field]) }) : undefined,
    });
    const { miss, reading, whole, freshness, staleAt } = found;
    if (miss) return { miss };
    const rejoin = (space: Space) =>
      hooks.rejoin?.(space, pages, { order: session.nextOrder(), time: config.now() });
    const hit: Hit = {
      tier: whole ? 'http' : 'normalized',
      body: whole?.body ?? reading?.bytes ?? '',
      etag: whole?.etag,
      freshness,
      staleAt,
      onUse: expireAfterRead
        ? () => expireNow(session, operation, found)
        : pages[0] && (() => behind(session, rejoin)),
    };
    if (!transaction.isIncomplete) recentAnswers.set(key, revision, config.now(), hit);
    return hit;
  }, session.takeCurrent());
}

/**
 * For `expireAfterRead`: ends a cached answer. Its entities stay for other queries, so a redirect must be barred
 * from them. With `isQuiet` no watch is told, since the one that has just read it would fetch at once.
 */
export function expireNow(
  session: GraphSession,
  operation: Operation,
  { whole }: Found,
  isQuiet = false,
): void {
  const { root } = operation;
  const drop = (space: Space) => {
    if (whole) return space.put(responseKeyOf(operation), null);
    const order = session.nextOrder();
    for (const { key, name, argsText, rule } of root.planFor(root.impliedType()).fields) {
      space.put(rootRecordKey(key), null);
      if (rule?.redirect)
        space.mark([], order, [
          { action: 'stale', owner: ROOT, field: name, args: argsText, item: null, order },
        ]);
    }
  };
  behind(session, drop, isQuiet);
}

/** A write that a read brings about. */
function behind(
  { graph, partition, caller }: GraphSession,
  work: (space: Space) => void,
  isQuiet = false,
): void {
  const committed = graph.commit(
    (transaction, _, changed) => work(new Space(transaction, partition.space, isQuiet ? undefined : changed)),
    { depth: caller.hints.depth, matters: () => false },
  );
  caller.background(committed.catch((error) => graph.events.fault('write', error)));
}

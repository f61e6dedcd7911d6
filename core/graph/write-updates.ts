/** Applies declared updates: a mutation's, or the store's own `evict` and `invalidate`. */

import { ANY, CAUSES } from '../records/ledger.js';
import { tags } from '../records/tags.js';
import type { Effects } from '../records/updates.js';
import { effectsOf, withOrder } from '../records/updates.js';
import { evict, findEvicted } from './evict.js';
import type { Graph } from './graph.js';
import type { MutationWrite } from './hooks.js';
import type { GraphSession } from './session.js';
import { Space } from './space.js';
import { advance } from './state.js';
import { spacesOf } from './write-mutation.js';

/** For the features that bring `updates`: in policies, or with a staged mutation. */
export function attachUpdates(graph: Graph): void {
  graph.hooks.onMutation.set('updates', (write) => applyDeclared(graph, write));
}

function applyDeclared(graph: Graph, write: MutationWrite): () => Promise<void> {
  const { naming, partition, staged, payload, isWritten } = write;
  const effects = effectsOf(staged?.updates ?? [], naming, payload);
  applyEffects(write, isWritten ? effects : asStale(effects));
  // Types and root fields are stale by now. Finding their rows takes a scan, which a transaction cannot wait for.
  return () => sweepEvicted({ graph, partition }, effects);
}

/** Applies effects that no mutation brought. */
export async function writeEffects(session: GraphSession, effects: Effects): Promise<void> {
  await session.graph.commit((transaction, state, changed) => {
    const order = advance(transaction, state);
    new Space(transaction, session.partition.space).open(state);
    applyEffects({ partition: session.partition, transaction, changed, order }, effects);
  });
  await sweepEvicted(session, effects);
}

/** The user's other partitions only go stale. */
function applyEffects(
  {
    partition,
    transaction,
    changed,
    order,
  }: Pick<MutationWrite, 'partition' | 'transaction' | 'changed' | 'order'>,
  own: Effects,
): void {
  for (const space of spacesOf(partition, transaction, changed)) {
    const { tags: marks, edits, evictions } = space.name === partition.space ? own : asStale(own);
    const invalidates = marks.length > 0 || edits.some(({ action }) => action === 'stale');
    const cause = invalidates ? CAUSES.invalidated + (space.ledger?.causes.get(order) ?? '') : undefined;
    space.mark(marks, order, withOrder(edits, order), cause);
    for (const eviction of evictions) evict(space, eviction, order);
  }
}

async function sweepEvicted(
  { graph, partition }: Pick<GraphSession, 'graph' | 'partition'>,
  { evictions }: Effects,
): Promise<void> {
  for (const eviction of evictions) {
    const keys = await findEvicted(graph.database, partition.space, eviction);
    if (keys.length === 0) continue;
    await graph.commit((transaction, state, changed) =>
      evict(new Space(transaction, partition.space, changed), eviction, advance(transaction, state), keys),
    );
  }
}

/** The same effects for a place that the new values do not reach. */
function asStale({ tags: marks, edits, evictions }: Effects): Effects {
  const stale: Effects = {
    tags: [...marks],
    edits: edits.map((edit) => (edit.field === ANY ? edit : { ...edit, action: 'stale', item: null })),
    evictions: [],
  };
  for (const { owner, field } of evictions) {
    if (field === undefined) stale.tags.push(owner || tags.everything);
    else stale.edits.push({ action: 'stale', owner, field, args: '{}', item: null });
  }
  return stale;
}

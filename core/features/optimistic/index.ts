/** Optimistic updates: a mutation is announced ahead of it, with the data that it expects and its `updates`. */

import type { PortContext } from '../../graph/port/context.js';
import { objectFrom, operationOf, sessionOf } from '../../graph/port/context.js';
import { setUnanswered } from '../../graph/state.js';
import { attachUpdates, writeEffects } from '../../graph/write-updates.js';
import { isRootRecordKey } from '../../records/keys.js';
import { normalize } from '../../records/normalize/normalize.js';
import { effectsOf, withOrder } from '../../records/updates.js';
import type { Operations } from '../../wire/index.js';
import type { Feature } from '../feature.js';
import { additionsOf } from './echo.js';
import { Layers } from './layers.js';

export const optimistic: Feature = {
  name: 'optimistic',
  attach(graph, messages) {
    const { hooks } = graph;
    const layers = new Layers((changed) => hooks.feed?.announce(changed));
    hooks.layers = layers;
    attachUpdates(graph);
    hooks.onMutation.set('echoes', ({ payload, normalized, before, partition, transaction }) => {
      if (payload.operation.document.kind !== 'subscription' || transaction.isIncomplete) return;
      for (const [key, record] of normalized.records)
        if (!before.get(key)) layers.noteNewRecord(partition, key, record);
    });
    messages.stage = (context, call) => stage(layers, context, call);
    messages.unstage = async (_, { id }) => void layers.remove(id);
    messages.series = setSeries;
  },
};

async function setSeries({ graph }: PortContext, { isOpen }: Operations['series'][0]): Promise<undefined> {
  const { hooks, database } = graph;
  const id = hooks.series;
  hooks.series = isOpen ? (id ?? crypto.randomUUID()) : undefined;
  if (id && !isOpen) await database.write((transaction) => setUnanswered(transaction, id, false));
}

async function stage(layers: Layers, context: PortContext, call: Operations['stage'][0]): Promise<undefined> {
  const { config } = context.graph;
  const operation = operationOf(context, call);
  const order = layers.orderFor(call.id);
  const session = await sessionOf(context, call, operation, call.queuedBy);
  const naming = session.naming;
  const { updates = [] } = call;
  const data = call.optimistic === undefined ? undefined : objectFrom(call.optimistic, 'optimistic');
  const expected =
    data &&
    normalize(operation, data, { ...naming, stamp: { order, time: config.now() }, source: 'partial' });
  // Also without optimistic data, so that a faulty update is refused before the mutation is sent.
  const { tags, edits } = effectsOf(
    updates,
    naming,
    data && { operation, data, links: expected?.links, failed: false },
  );
  if (call.refused) {
    await writeEffects(session, {
      tags: [...tags, ...[...(expected?.records.keys() ?? [])].filter((key) => !isRootRecordKey(key))],
      edits: edits.map((edit) => ({ ...edit, action: 'stale', item: null })),
      evictions: [],
    });
    return;
  }
  layers.add(call.id, {
    partition: session.partition,
    order,
    records: expected?.records ?? new Map(),
    edits: data
      ? withOrder(
          edits.filter(({ action }) => action !== 'stale'),
          order,
        )
      : [],
    additions: expected ? additionsOf(edits, expected.records, operation.variables) : [],
    updates: call.updates,
    isQueued: call.queuedBy !== undefined,
  });
}

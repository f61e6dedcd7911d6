/** Lists: joined pages, refreshes that keep them, and what mutations do to them. */

import { mutationNameOf, spacesOf } from '../../graph/write-mutation.js';
import { attachUpdates } from '../../graph/write-updates.js';
import type { Feature } from '../feature.js';
import { answersOf } from '../watches/answers.js';
import { IdleRefreshes, inferTags } from './infer.js';
import { pageOf } from './page-index.js';
import { refreshStep } from './refresh.js';
import { rejoin } from './rejoin.js';
import { wholeStaleBefore } from './staleness.js';
import { ListViews } from './view.js';

export const lists: Feature = {
  name: 'lists',
  attach(graph, messages) {
    const { hooks, config, events } = graph;
    Object.assign(hooks, { pageOf, rejoin, wholeStaleBefore });
    hooks.readLists = (source, options, holderOf) => new ListViews(source, options, holderOf);
    messages.refresh = (context, call) => refreshStep(answersOf(graph), context, call);
    attachUpdates(graph);
    if (config.inferUpdates === false) return;

    const idle = config.development ? new IdleRefreshes(events) : undefined;
    hooks.onRefetched = (hasChanged) => idle?.noteRefetch(hasChanged);
    hooks.onMutation.set('inference', (write) => {
      const { payload, partition, transaction, changed, order, causeIfUndeclared } = write;
      const marks = inferTags(write);
      if (marks.length === 0) return undefined;
      for (const space of spacesOf(partition, transaction, changed))
        space.mark(marks, order, [], causeIfUndeclared);
      return async () => idle?.noteMutation(mutationNameOf(payload.operation));
    });
  },
};

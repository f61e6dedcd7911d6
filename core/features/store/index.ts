/** `client.store` and upkeep: writing by hand, evicting, pinning, collecting, and looking inside. */

import { Dependencies } from '../../graph/dependencies.js';
import { responseKeyOf } from '../../graph/look-up.js';
import type { Handlers } from '../../graph/port/context.js';
import { operationOf, sessionOf } from '../../graph/port/context.js';
import { Space } from '../../graph/space.js';
import { writeEffects } from '../../graph/write-updates.js';
import { effectsOf } from '../../records/updates.js';
import { WholeResponse } from '../../records/whole-response.js';
import type { Feature } from '../feature.js';
import { collect } from './collect.js';
import { dump } from './dump.js';
import { pin } from './pins.js';
import { limitResponses } from './response-limit.js';
import { rowsOf } from './rows.js';
import { writeData } from './write.js';

const handlers: Handlers<
  'write' | 'publish' | 'update' | 'evictRecord' | 'evictResponse' | 'pin' | 'dump' | 'collect' | 'usage'
> = {
  write: writeData,

  publish: async ({ graph }, { unpublished }) =>
    void graph.hooks.feed?.announce(new Dependencies(unpublished)),

  async update(context, call) {
    const session = await sessionOf(context, call);
    await writeEffects(session, effectsOf(call.updates, session.naming));
  },

  async evictRecord(context, call) {
    const evictions = [{ owner: call.key, field: undefined, args: {} }];
    await writeEffects(await sessionOf(context, call), { tags: [], edits: [], evictions });
  },

  async pin(context, call) {
    const operation = operationOf(context, call);
    return pin(await sessionOf(context, call, operation), operation, call.on);
  },

  async evictResponse(context, { query, ...call }) {
    const operation = query === undefined ? undefined : operationOf(context, { ...call, query });
    const { space } = (await sessionOf(context, call, operation)).partition;
    const keys = operation ? [responseKeyOf(operation)] : [];
    if (!operation)
      for await (const [key, row] of rowsOf(context, space)) if (row instanceof WholeResponse) keys.push(key);
    await context.graph.commit((transaction, _, changed) => {
      for (const key of keys) new Space(transaction, space, changed).put(key, null);
    });
  },

  dump,

  collect: ({ graph }) => collect(graph),
  usage: ({ graph }) => graph.database.store.usage(),
};

export const store: Feature = {
  name: 'store',
  attach(graph, messages) {
    Object.assign(messages, handlers);
    const { httpMaxBytes } = graph.config;
    if (httpMaxBytes !== undefined) graph.hooks.responses = limitResponses(graph, httpMaxBytes);
  },
};

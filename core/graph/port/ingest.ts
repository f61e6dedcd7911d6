/** The messages for results that reach the page without `fetch`: subscription events, and a server's render. */

import type { Stamp } from '../../contracts/time.js';
import { restoreResult } from '../../http/response/restore.js';
import { epochOf, later, orderAt, timeOf } from '../../records/stamp.js';
import { GqlboxError } from '../../support/error.js';
import { isObject } from '../../support/exact-json.js';
import { type Operations, reservedPrefix } from '../../wire/index.js';
import type { GraphSession } from '../session.js';
import { Space } from '../space.js';
import { writeMutations } from '../write-mutation.js';
import { takeAnswer } from '../write-query.js';
import { type Handlers, objectFrom, operationOf, type PortContext, plannerOf, sessionOf } from './context.js';

export const resultHandlers: Handlers<'rewrite' | 'ingest' | 'ingestEvents' | 'reconnected'> = {
  async rewrite(context, call) {
    const operation = operationOf(context, call);
    const { unavailable, naming } = await sessionOf(context, call, operation);
    const mayRewrite =
      !unavailable && context.graph.config.rewrite !== false && naming.facts.has('rewriting');
    return (mayRewrite && plannerOf(context, call.url).rewrite(operation)?.rewrite.text) || call.query;
  },

  async reconnected({ graph: { hooks } }) {
    hooks.feed?.announceReconnect();
    return hooks.feed !== undefined;
  },

  async ingestEvents(context, { bodies, ...call }) {
    const { results, writeAsMutations } = await open(context, call, bodies);
    await writeAsMutations();
    return results.map(({ restored }) => restored);
  },

  async ingest(context, call) {
    const { session, operation, sent, lifetime, results, writeAsMutations } = await open(context, call, [
      call.body,
    ]);
    const [{ result, restored }] = results as [(typeof results)[0]];
    if (operation.document.kind !== 'query') await writeAsMutations();
    else if (lifetime && isObject(result.data)) {
      const stamp = await stampOfEarlier(session, call.time);
      const whole = () => ({ body: restored, etag: undefined });
      await takeAnswer(session, operation, {
        sent,
        result: () => result,
        whole,
        bytes: 0,
        stamp,
        headers: new Headers(),
      });
      await context.graph.database.idle();
    }
    return restored;
  },
};

/** Reads the results, each also without what `rewrite` added. */
async function open(context: PortContext, call: Omit<Operations['ingest'][0], 'body'>, bodies: string[]) {
  const operation = operationOf(context, call);
  const session = await sessionOf(context, call, operation);
  if (call.partition !== undefined && call.partition !== session.partition.id) {
    throw new GqlboxError('user-changed', 'The result is for another user.');
  }
  const { query, sent: sentText = query } = call;
  const sent = operationOf(context, { ...call, query: sentText });
  const additions = sentText !== query && {
    prefix: reservedPrefix(query),
    insertions: plannerOf(context, call.url).rewrite(operation)?.rewrite.insertions ?? [],
  };
  const results = bodies.map((body) => {
    const result = objectFrom(body, 'body');
    return {
      result,
      restored: additions ? restoreResult(result, operation.document, additions, body) : body,
    };
  });
  const stores = !session.unavailable && session.caller.hints.store !== false;
  const lifetime = stores ? { time: context.graph.config.now() } : undefined;
  const answers = results.flatMap(({ result }) =>
    isObject(result.data) ? [{ operation, read: { sent, result } }] : [],
  );
  const writeAsMutations = () =>
    writeMutations(session, answers, { lifetime, staged: { updates: call.updates } });
  return { session, operation, sent, lifetime, results, writeAsMutations };
}

/** Clocks differ a little. An answer from further in the future is of unknown age. */
const SKEW_MS = 2000;

/** Places an answer among the writes as if it had been asked for at `time`, so that it replaces nothing newer. */
async function stampOfEarlier(session: GraphSession, time = 0): Promise<Stamp> {
  const { graph, partition, state } = session;
  const now = graph.config.now();
  const age = now - time < -SKEW_MS ? now : Math.max(0, now - time);
  const askedAt = Math.max(0, Date.now() - age);
  const ledger = await graph.database.read((transaction) => new Space(transaction, partition.space).ledger);
  const latest = [...(ledger?.marks.values() ?? [])].reduce(later, '');
  const isOvertaken = timeOf(latest) >= askedAt;
  return { order: orderAt(isOvertaken ? '' : epochOf(state.order), askedAt), time: now - age };
}

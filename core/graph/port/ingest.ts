/** The messages for results that reach the page without `fetch`: subscription events, and a server's render. */

import type { Stamp } from '../../contracts/time.js';
import { restoreResult } from '../../http/response/restore.js';
import { epochOf, later, orderAt, timeOf } from '../../records/stamp.js';
import { GqlboxError } from '../../support/error.js';
import { isObject } from '../../support/exact-json.js';
import { reservedPrefix } from '../../wire/index.js';
import type { GraphSession } from '../session.js';
import { Space } from '../space.js';
import { writeMutation } from '../write-mutation.js';
import { takeAnswer } from '../write-query.js';
import { type Handlers, objectFrom, operationOf, plannerOf, sessionOf } from './context.js';

export const resultHandlers = {
  async rewrite(context, call) {
    const operation = operationOf(context, call);
    const { unavailable, naming } = await sessionOf(context, call, operation);
    const mayRewrite =
      !unavailable && context.graph.config.rewrite !== false && naming.facts.has('rewriting');
    return (mayRewrite && plannerOf(context, call.url).rewrite(operation)?.rewrite.text) || call.query;
  },

  async ingestEvents(context, { bodies, ...call }): Promise<string[]> {
    // With one session, nothing waits before it writes, so they keep their order and share a commit.
    const session = await sessionOf(context, call, operationOf(context, call));
    return Promise.all(bodies.map((body) => resultHandlers.ingest(context, { ...call, body }, session)));
  },

  async ingest(context, call, opened?: GraphSession) {
    const { config, database } = context.graph;
    const operation = operationOf(context, call);
    const session = opened ?? (await sessionOf(context, call, operation));
    const { caller } = session;
    if (call.partition !== undefined && call.partition !== session.partition.id) {
      throw new GqlboxError('user-changed', 'The result is for another user.');
    }
    const { document } = operation;
    const { query, sent: sentText = query, body } = call;
    const sent = operationOf(context, { ...call, query: sentText });
    const result = objectFrom(body, 'body');
    const additions = sentText !== query && {
      prefix: reservedPrefix(query),
      insertions: plannerOf(context, call.url).rewrite(operation)?.rewrite.insertions ?? [],
    };
    const restored = additions ? restoreResult(result, document, additions, body) : body;
    if (!isObject(result.data)) return restored;

    const lifetime = session.unavailable || caller.hints.store === false ? undefined : { time: config.now() };
    if (document.kind !== 'query')
      await writeMutation(
        session,
        { operation, read: { sent, result } },
        { lifetime, staged: { updates: call.updates }, sentAt: session.nextOrder() },
      );
    else if (lifetime) {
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
      await database.idle();
    }
    return restored;
  },
} satisfies Handlers<'rewrite' | 'ingest' | 'ingestEvents'>;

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

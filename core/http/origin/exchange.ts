/** Asks the origin: with the rewritten document where that is safe, and with the app's own where it is not. */

import type { Received } from '../../contracts/backend.js';
import type { Call, Payload, SendOptions } from '../../contracts/call.js';
import type { Operation } from '../../contracts/plan.js';
import type { Planner, Rewritten } from '../../document/planner.js';
import type { Standing } from '../../document/refusals.js';
import type { Rewrite } from '../../document/rewrite.js';
import { hasObjectsOnlyUnder } from '../response/cut.js';
import { blamesDocument, hasFailed, judge, seemsResolversOwn, type Verdict } from './judge.js';
import { Reply } from './reply.js';

export interface Planned {
  readonly call: Call;
  readonly planner: Planner;
  readonly operation: Operation;
  /** The last sound answer to this query. The same one again needs no looking at. */
  readonly last?: Received | undefined;
}

export interface Exchange {
  readonly reply: Reply;
  /** The operation that `reply` answers. */
  readonly sent: Operation;
  readonly rewrite: Rewrite | undefined;
  /** A query's answer without what was added, if it did not have to be parsed for that. */
  readonly cut?: Uint8Array<ArrayBuffer> | undefined;
  /** Set if `reply` is the last answer again. */
  readonly repeated?: Received | undefined;
}

function repeatedIn(reply: Reply, sent: Operation, { last }: Planned): Received | undefined {
  reply.isSound = last?.sentId === sent.id && reply.repeats(last);
  return reply.isSound ? last : undefined;
}

export async function exchange(
  planned: Planned,
  mayRewrite: boolean,
  options: SendOptions,
): Promise<Exchange> {
  const { call, planner, operation } = planned;
  const { envelope, sender } = call;
  const { document } = operation;
  const rewritten =
    mayRewrite && !call.isVerbatim && envelope.withQuery && !document.incremental
      ? planner.rewrite(operation, sender)
      : undefined;
  const payload = rewritten && envelope.withQuery?.(rewritten.rewrite.text);
  if (rewritten && payload) return sendRewritten(planned, rewritten, payload, options);

  const exchanged = await sendAsWritten(planned, options);
  const { refusals } = planner;
  const isFailing = refusals.standingOf(document, sender) === 'failing';
  if ((isFailing || !refusals.fits(document)) && judge(exchanged.reply, operation.root) === 'answered') {
    refusals.noteRun(document);
    if (isFailing) refusals.note(document, sender, document.kind === 'query' ? undefined : 'suspect');
  }
  return exchanged;
}

async function sendAsWritten(planned: Planned, options: SendOptions): Promise<Exchange> {
  const { call, operation } = planned;
  const { original, params, withQuery } = call.envelope;
  const ask = async (payload: Payload) => Reply.read(await call.send(payload, options));
  const reply = await ask(original);
  // The client would send the text itself, but it never hears of a refresh behind a cached answer.
  const { text, kind, opaque } = operation.document;
  const owesText = params?.isAutomatic && !params.query && kind === 'query' && !opaque && reply.lacksDocument;
  const withText = owesText && withQuery?.(text);
  const final = withText ? await ask(withText) : reply;
  return {
    reply: final,
    sent: operation,
    rewrite: undefined,
    repeated: repeatedIn(final, operation, planned),
  };
}

async function sendRewritten(
  planned: Planned,
  { rewrite, operation: sent }: Rewritten,
  payload: Payload,
  options: SendOptions,
): Promise<Exchange> {
  const { call, planner, operation } = planned;
  const { sender } = call;
  const { refusals, facts } = planner;
  const { document } = operation;
  const isSuspect = refusals.standingOf(document, sender) === 'suspect';
  const isQuery = document.kind === 'query';
  const reply = await Reply.read(await call.send(payload, options), true);
  const repeated = repeatedIn(reply, sent, planned);
  reply.isSound ||= isQuery && reply.isJson && hasObjectsOnlyUnder(rewrite.objectKeys, reply.text ?? '');
  // What was added cannot be taken out of a stream, nor out of a response that must be handed on as it is.
  const isStuck = isQuery && (reply.isStream || (call.keepsRedirects && reply.response.redirected));
  const verdict: Verdict = isStuck
    ? 'failed'
    : reply.isSound
      ? 'answered'
      : judge(reply, sent.root, rewrite.prefix);
  const note = (standing: Standing | undefined) =>
    refusals.note(document, sender, standing, !isQuery && blamesDocument(reply, verdict));

  if (verdict === 'answered') {
    if (reply.isJson) facts.learn('rewriting');
    refusals.noteRun(sent.document);
    if (isSuspect) note(undefined);
  }
  if (verdict === 'answered' || verdict === 'unrelated')
    return {
      reply,
      sent,
      rewrite,
      repeated,
      cut: reply.isSound && !repeated ? reply.cut(rewrite.prefix) : undefined,
    };

  // Among strangers, what one may not read says nothing of the others. But no more mutations may lose their results.
  if (verdict === 'damaged' && (!sender || !isQuery))
    for (const { type, alias } of rewrite.addedKeys) if (hasFailed(reply, alias)) facts.learnKeyDenied(type);
  if (!isQuery && verdict !== 'refused') {
    note(!isSuspect && verdict === 'failed' && seemsResolversOwn(reply) ? 'failing' : 'none');
    return { reply, sent, rewrite };
  }

  reply.discard();
  const second = await sendAsWritten(planned, options);
  // Among strangers, one could provoke a refusal to make the others' mutations invalidate more.
  if (!isQuery && sender) return second;
  const own = second.reply.isStream ? 'answered' : judge(second.reply, operation.root);
  if (own === 'answered') {
    for (const { type, fields } of rewrite.addedKeys)
      for (const field of fields) facts.forgetReturn(field, type);
    note(rewrite.addedKeys.length > 0 && facts.has('rewriting') && !isStuck ? 'types' : 'none');
  } else if (own !== 'unrelated') note('failing');
  return second;
}

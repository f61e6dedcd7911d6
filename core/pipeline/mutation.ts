/** Sends a mutation, or a request that may be one, and tells the cache what it changed before the app hears. */

import type { MutationAnswer, MutationSession } from '../contracts/backend.js';
import type { Exchange } from '../http/origin/exchange.js';
import { exchange } from '../http/origin/exchange.js';
import { changedNothing, isPathless } from '../http/origin/judge.js';
import { Reply } from '../http/origin/reply.js';
import { forwardedResponse } from '../http/response/response.js';
import { restoreResult } from '../http/response/restore.js';
import type { Core, Prepared } from './core.js';
import type { Handled } from './events.js';
import { mayStore } from './fetch-policy.js';

export async function sendMutation(
  core: Core,
  { call, planner, operation }: Prepared,
  session: MutationSession,
): Promise<Handled> {
  const { hints, envelope, request } = call;
  request.signal.throwIfAborted();
  const stores = !session.unavailable && mayStore(hints);
  let isStored = false;
  const write = async ({ headers, ...answer }: Omit<MutationAnswer, 'operation'> = {}) => {
    core.flights.close();
    isStored =
      (await session.write({ ...answer, operation, headers: stores ? headers : undefined })) || isStored;
  };
  core.flights.close();

  const isProven = core.alwaysRewriteMutations === true || planner.facts.has('rewriting');
  const mayRewrite =
    isProven && core.config.rewrite !== false && core.config.normalize !== false && !session.unavailable;
  const options = { kind: operation ? 'mutation' : 'unknown', signal: request.signal } as const;
  const wasOffline = globalThis.navigator?.onLine === false;
  let reply: Reply;
  let exchanged: Exchange | undefined;
  try {
    exchanged = operation && (await exchange({ call, planner, operation }, mayRewrite, options));
    reply = exchanged?.reply ?? (await Reply.read(await call.send(envelope.original, options)));
  } catch (error) {
    // Unless there was no network at all, it may have run, and only its answer was lost.
    if (!wasOffline) await write();
    throw error;
  }
  if (planner.refusals.isUnsaved) await core.backend.saveRefusals?.(call);

  const { response, result } = reply;
  const { sent, rewrite } = exchanged ?? {};
  // Without data or a path, nothing tells how far it got.
  const isReadable = reply.isGraphql && (reply.data !== undefined || !isPathless(reply));
  let streamed: Response | undefined;
  if (sent && reply.isStream && response.ok && core.protocols)
    streamed = await core.protocols.followMutation(call, response, sent, write);
  else if (!changedNothing(reply, sent?.root)) {
    const isWhole = sent && isReadable && result && 'data' in result && result.hasNext !== true;
    await write(isWhole ? { read: { sent, result }, headers: response.headers } : {});
  }
  const isLogin = await session.hear?.(reply.heard);

  const body =
    operation && rewrite && result
      ? restoreResult(result, operation.document, rewrite, reply.text ?? '')
      : reply.bytes;
  const status = operation ? `fwd=request${isStored ? '; stored' : ''}` : 'fwd=bypass';
  return {
    response: forwardedResponse(
      streamed ?? response,
      isLogin ? `${status}; login` : status,
      body,
      call.keepsRedirects,
    ),
    tier: operation ? 'network' : 'bypass',
    reply,
  };
}

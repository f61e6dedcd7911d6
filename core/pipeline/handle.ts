/** The way of a request: decode it, prepare each operation in it, then hand each to the step for its kind. */

import type { Call, Decisions, Outcome, RequestHints } from '../contracts/call.js';
import { readEnvelope } from '../http/request/envelope.js';
import { readHints } from '../http/request/hints.js';
import { errorResponse, forwardedResponse } from '../http/response/response.js';
import { isStale } from '../records/read/freshness.js';
import { messageOf } from '../support/error.js';
import { sha256 } from '../support/hash.js';
import { OVER_LIMIT } from '../support/limits.js';
import { type Failure, HINTS_HEADER, type Source } from '../wire/index.js';
import type { Core, Prepared } from './core.js';
import type { Handled } from './events.js';
import { mayStore } from './fetch-policy.js';
import { sendMutation } from './mutation.js';
import { prepare } from './prepare.js';
import { answerQuery } from './query.js';

/**
 * Rejects only as `fetch` would: the origin cannot be reached, or the request was aborted.
 */
export async function handleRequest(
  core: Core,
  request: Request,
  background: Call['background'],
  { clientId, page }: Source = {},
): Promise<Outcome> {
  const startedAt = performance.now();
  let given: RequestHints;
  try {
    given = readHints(request);
  } catch (error) {
    return { response: errorResponse(request, 400, 'BAD_REQUEST', messageOf(error)), tier: 'none' };
  }
  const envelope = await readEnvelope(request, core.refusesOverLimit, core.protocols?.readUpload);
  const prepareOne = (one = envelope) => prepare(core, request, one, given, { background, page });
  const answerOne = (prepared: Prepared) => answer(core, prepared, startedAt, clientId);
  if (!envelope.members || !core.protocols) return answerOne(await prepareOne());
  const members = await Promise.all(envelope.members.map((member) => prepareOne(member)));
  return core.protocols.answerBatch(core, (await prepareOne()).call, members, answerOne);
}

async function answer(
  core: Core,
  prepared: Prepared,
  startedAt: number,
  clientId: string | undefined,
): Promise<Outcome> {
  const { operation, call, persisted } = prepared;
  const decisions: Decisions = {};
  let outcome: Handled | undefined;
  let error: unknown;
  try {
    outcome = await dispatch(core, prepared, decisions, clientId);
    const isCached = outcome.tier !== 'bypass' && mayStore(call.hints);
    if (persisted.keep && isCached && outcome.response.ok) call.background(persisted.keep());
    return outcome;
  } catch (thrown) {
    error = thrown;
    decisions.failure = call.request.signal.aborted ? 'aborted' : 'network';
    throw thrown;
  } finally {
    core.events.emit(
      {
        type: 'request',
        operationName: operation?.document.name,
        kind: operation?.document.kind ?? 'unknown',
        policy: undefined,
        tier: outcome?.tier ?? 'none',
        status: outcome?.response.status,
        stale: outcome?.freshness !== undefined && isStale(outcome.freshness),
        age: outcome?.freshness?.age,
        duration: performance.now() - startedAt,
        miss: undefined,
        ...decisions,
      },
      { call, operation, outcome, error },
    );
  }
}

async function dispatch(
  core: Core,
  prepared: Prepared,
  decisions: Decisions,
  clientId: string | undefined,
): Promise<Handled> {
  const { call, planner, operation, fault, mutates, persisted } = prepared;
  const { request, envelope } = call;
  const refuse = (failure: Failure, status: number, code: string, message: string): Outcome => {
    decisions.failure = failure;
    return { response: errorResponse(request, status, code, message), tier: 'none' };
  };
  if (fault?.code === OVER_LIMIT && core.refusesOverLimit)
    return refuse('over-limit', 413, 'OVER_LIMIT', fault.message);
  if (persisted.lacksText)
    return refuse('unknown-hash', 200, 'PERSISTED_QUERY_NOT_FOUND', 'PersistedQueryNotFound');
  if (!operation) decisions.fetchReason = 'not-understood';
  // One that cannot be sent changes nothing, and fails below.
  if (mutates && !call.hints.offline) {
    const session = await core.backend.openMutation(
      call,
      operation,
      clientId && (await digestOf(call, clientId)),
    );
    return sendMutation(core, prepared, session).finally(() => session.close());
  }
  const { kind = 'unknown', directives = [] } = operation?.document ?? {};
  const isLive = directives.some(({ name }) => name === 'live');
  if (operation && kind === 'query' && !isLive && !envelope.isUpload && takesJson(request)) {
    const session = await core.backend.openQuery(call, operation);
    return answerQuery({ core, call, planner, operation, session }, decisions);
  }
  decisions.fetchReason ??= envelope.isUpload ? 'upload' : 'stream';
  const response = await call.send(envelope.original, { kind, signal: request.signal });
  return {
    response: forwardedResponse(response, 'fwd=bypass', undefined, call.keepsRedirects),
    tier: 'bypass',
  };
}

/** The same for a request that is handed over again. The page's id, which is not stored, salts it. */
async function digestOf({ request, envelope }: Call, clientId: string): Promise<string> {
  const { url, body } = envelope.original;
  const content = body instanceof Blob ? body.size : await sha256(await new Response(body).arrayBuffer());
  return sha256(JSON.stringify([clientId, url, request.headers.get(HINTS_HEADER), content]));
}

/** A client of graphql-sse reads nothing but events, on this connection or on another. */
function takesJson({ headers }: Request): boolean {
  const accept = headers.get('accept') ?? '';
  return (
    (!/event-stream/i.test(accept) || /json|\*\/\*/i.test(accept)) &&
    !headers.has('x-graphql-event-stream-token')
  );
}

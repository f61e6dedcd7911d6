/** The way of a request: decode it, plan it, then hand it to the step for its kind. */

import { checkSize, type Envelope, endpointOf, readEnvelope } from '../decode/envelope.js';
import { type RequestHints, readHints } from '../decode/hints.js';
import { errorResponse, forwardedResponse } from '../encode/response.js';
import { GqlboxError, messageOf } from '../error.js';
import { OVER_LIMIT } from '../limits.js';
import type { Config } from '../options.js';
import type { Operation, Planner } from '../plan/planner.js';
import { sendUpstream } from '../upstream/send.js';
import type { Call, Core, Outcome } from './context.js';
import { sendMutation } from './mutation.js';
import { answerQuery } from './query.js';

/** Rejects only as `fetch` would: the origin cannot be reached, or the request was aborted. */
export async function handleRequest(
  core: Core,
  request: Request,
  background: Call['background'],
): Promise<Outcome> {
  const startedAt = performance.now();
  let given: RequestHints;
  try {
    given = readHints(request.headers);
  } catch (error) {
    return { response: errorResponse(request, 400, 'BAD_REQUEST', messageOf(error)), tier: 'none' };
  }
  const envelope = await readEnvelope(request);
  const endpoint = endpointOf(request.url);
  const planner = core.plannerFor(endpoint);
  const { operation, fault } = plan(planner, envelope);
  const hints = withDefaults(core.config, operation, given);
  const call: Call = {
    request,
    endpoint,
    context: (envelope.params?.context ?? '') + (operation?.context ?? ''),
    planner,
    hints,
    envelope,
    background,
    send: (payload, options) =>
      sendUpstream(core.config, request, payload, { ...options, batch: hints.batch }),
  };

  let outcome: Outcome | undefined;
  try {
    outcome =
      fault?.code === OVER_LIMIT && core.refusesOverLimit
        ? { response: errorResponse(request, 413, 'OVER_LIMIT', fault.message), tier: 'none' }
        : await dispatch(core, call, operation);
    return outcome;
  } finally {
    core.events.emit({
      type: 'request',
      operationName: operation?.document.name,
      kind: operation?.document.kind ?? 'unknown',
      policy: outcome?.policy,
      tier: outcome?.tier ?? 'none',
      status: outcome?.response.status,
      stale: outcome?.freshness?.stale ?? false,
      age: outcome?.freshness?.age,
      duration: performance.now() - startedAt,
      miss: outcome?.miss,
    });
  }
}

function plan(planner: Planner, envelope: Envelope): { operation?: Operation; fault?: GqlboxError } {
  const { params } = envelope;
  try {
    checkSize(envelope);
    if (params?.query === undefined) return {};
    return { operation: planner.bind(planner.parse(params.query, params.operationName), params.variables) };
  } catch (error) {
    // What is wrong with a document is for the origin to say.
    return error instanceof GqlboxError ? { fault: error } : {};
  }
}

/** A request's own hints, then its operation's policy, then the cache's defaults. */
export function withDefaults(
  config: Config,
  operation: Operation | undefined,
  hints: RequestHints,
): RequestHints {
  const { operations = {}, maxStale, networkTimeout, normalize } = config;
  const { name = '', kind } = operation?.document ?? {};
  const policy = Object.hasOwn(operations, name) ? operations[name] : undefined;
  const fetchPolicy = kind === 'query' ? config.defaultFetchPolicy : undefined;
  const merged: RequestHints = { fetchPolicy, maxStale, networkTimeout, ...policy, ...hints };
  // No request can switch on what the configuration has switched off, or lengthen a lifetime.
  if (policy?.store === false) merged.store = false;
  if (normalize === false || policy?.normalize === false) merged.normalize = false;
  if (policy?.maxAge !== undefined) merged.maxAge = Math.min(policy.maxAge, hints.maxAge ?? Infinity);
  return merged;
}

async function dispatch(core: Core, call: Call, operation: Operation | undefined): Promise<Outcome> {
  const { request, envelope } = call;
  const kind = operation?.document.kind;
  if (operation && kind === 'query' && !operation.document.directives.some(({ name }) => name === 'live')) {
    return answerQuery({ core, call, operation, session: await core.backend.open(call) });
  }
  if (request.method === 'POST' && (kind ? kind === 'mutation' : envelope.mayMutate)) {
    const session = await core.backend.open(call);
    return sendMutation(core, call, session, operation).finally(() => session.close?.());
  }
  const response = await call.send(envelope.original, { kind: kind ?? 'unknown', signal: request.signal });
  return { response: forwardedResponse(response, 'fwd=bypass'), tier: 'bypass' };
}

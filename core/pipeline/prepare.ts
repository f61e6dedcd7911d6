/** Turns one decoded request into a call: finds its document, plans it, and settles its hints. */

import type { Call, Envelope, RequestHints } from '../contracts/call.js';
import type { Config } from '../contracts/options.js';
import type { Operation } from '../contracts/plan.js';
import { sendUpstream } from '../http/origin/send.js';
import { endpointOf } from '../http/request/params.js';
import { GqlboxError } from '../support/error.js';
import { HINTS_HEADER } from '../wire/index.js';
import type { Core, Persisted, Prepared } from './core.js';

/** A server that is offered a stream first may answer any operation with one, and graphql-sse's on another connection. */
const mayGetStream = ({ headers }: Request) =>
  /^\s*(text\/event-stream|multipart\/)/i.test(headers.get('accept') ?? '') ||
  headers.has('x-graphql-event-stream-token');

export async function prepare(
  core: Core,
  request: Request,
  envelope: Envelope,
  given: RequestHints,
  from: Pick<Call, 'background' | 'page'>,
): Promise<Prepared> {
  const { params } = envelope;
  const { id, query } = params ?? {};
  const endpoint = endpointOf(request.url);
  const planner = core.plannerFor(endpoint);
  const persisted: Persisted =
    (params && id !== undefined && (await core.protocols?.resolve(params, request.method))) || {};
  const text = persisted.text ?? query;

  let { fault } = envelope;
  let operation: Operation | undefined;
  try {
    const document = text === undefined ? persisted.standIn : planner.parse(text, params?.operationName);
    if (document) operation = planner.bind(document, params?.variables ?? {});
  } catch (error) {
    // What is wrong with a document is for the origin to say.
    if (error instanceof GqlboxError) fault = error;
  }

  const hints = withDefaults(
    core.config,
    operation,
    persisted.standIn ? { ...given, normalize: false } : given,
  );
  // The origin may go by an id that is not proven to name the text, so such answers are kept apart.
  const unproven =
    id !== undefined && query !== undefined && persisted.text === undefined ? JSON.stringify(id) : '';
  const operationName = operation?.document.name ?? params?.operationName;
  const call: Call = {
    request,
    endpoint,
    context: unproven + (params?.context ?? '') + (operation?.context ?? ''),
    hints,
    envelope,
    ...from,
    isVerbatim: id !== undefined || mayGetStream(request),
    sender: core.senderOf?.(request) ?? '',
    keepsRedirects: !request.headers.has(HINTS_HEADER),
    send: (payload, options) =>
      hints.offline
        ? Promise.reject(new TypeError('The request cannot be sent now.'))
        : sendUpstream(
            core.config,
            request,
            payload,
            { ...options, batch: hints.batch, operationName },
            params?.variables,
          ),
  };
  return {
    call,
    planner,
    operation,
    fault,
    persisted,
    mutates:
      request.method === 'POST' && (operation ? operation.document.kind === 'mutation' : envelope.mayMutate),
  };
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

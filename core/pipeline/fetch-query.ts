/** Fetches a query from the origin, or joins an identical request, and has its result written. */

import { varyOf } from '../decode/cache-control.js';
import { forwardedResponse } from '../encode/response.js';
import { cutAdditions, restoreResult } from '../encode/restore.js';
import { type Annotations, annotationsOf, errorsOf } from '../normalize/annotations.js';
import { type Normalized, normalize } from '../normalize/normalize.js';
import type { Operation } from '../plan/planner.js';
import type { Stamp } from '../record/stamp.js';
import { within } from '../support/timeout.js';
import { type Exchange, exchange } from '../upstream/exchange.js';
import { Reply } from '../upstream/reply.js';
import type { Hit, QueryResult, Session } from './backend.js';
import type { Call, Core } from './context.js';
import { checkPolicies } from './policy-check.js';

export interface Query {
  readonly core: Core;
  readonly call: Call;
  readonly session: Session;
  readonly operation: Operation;
}

interface Fetched {
  readonly leader: Call;
  readonly reply: Reply;
  /** For the app. Undefined if it is still in the reply's response. */
  readonly body: ArrayBuffer | string | undefined;
  readonly isStored: boolean;
  readonly annotations: () => Annotations | undefined;
}

/** Requests that differ in these may be answered differently, though their data is the same. */
const DISTINGUISHING_HEADERS = ['accept', 'authorization', 'if-none-match', 'if-modified-since'];

/** `reason` goes into `Cache-Status`. `known` is a whole response that the origin may confirm. */
export async function fetchQuery(
  query: Query,
  reason: string,
  signal: AbortSignal | undefined,
  known?: Hit,
): Promise<Response> {
  const { core, call, session, operation } = query;
  const { hints, request } = call;
  const headers = DISTINGUISHING_HEADERS.map((name) => request.headers.get(name));
  const key = [
    session.partition,
    operation.id,
    request.method,
    isStoring(query),
    hints.normalize,
    hints.expireAfter,
    ...headers,
  ].join('\n');
  const start = (abort: AbortSignal | undefined) => {
    const fetching = fetchAndWrite(query, abort, known);
    call.background(fetching.catch(() => {}));
    return fetching;
  };
  const { result, isLeader } = core.flights.join(key, signal, start);
  const shared = await (isLeader ? result : within(result, core.followerTimeout));
  const isUsable = shared && (isLeader || mayFollow(query, shared));
  const { reply, body, isStored } = isUsable ? shared : await start(signal);
  const status = `fwd=${reason}${isStored ? '; stored' : ''}${isUsable && !isLeader ? '; collapsed' : ''}`;
  return forwardedResponse(reply.response, status, body);
}

function mayFollow({ core, call }: Query, { reply, body, leader, annotations }: Fetched): boolean {
  const { headers } = reply.response;
  const matches = (name: string) =>
    name !== '*' && call.request.headers.get(name) === leader.request.headers.get(name);
  return (
    body !== undefined &&
    varyOf(headers).every(matches) &&
    core.mayShare?.(headers, annotations, leader) !== false
  );
}

function isStoring({ call: { hints }, session }: Query): boolean {
  return !session.unavailable && hints.store !== false && hints.fetchPolicy !== 'no-cache';
}

async function fetchAndWrite(
  query: Query,
  signal: AbortSignal | undefined,
  known: Hit | undefined,
): Promise<Fetched> {
  const { core, call, session, operation } = query;
  const { hints } = call;
  const order = session.nextOrder();
  const stores = isStoring(query);
  const mayRewrite = stores && core.config.rewrite !== false && hints.normalize !== false;
  const exchanged =
    (await revalidate(query, signal, known)) ??
    (await exchange(call, operation, mayRewrite, { kind: 'query', signal }));
  const { reply, rewrite } = exchanged;
  const { ok, headers } = reply.response;

  const lifetime = stores && ok && reply.bytes ? await session.admit(headers) : undefined;
  const maxAge = Math.min(lifetime?.maxAge ?? Infinity, hints.expireAfter ?? Infinity);
  const stamp = lifetime && { ...lifetime, order, maxAge: maxAge === Infinity ? undefined : maxAge };
  const annotations = once(() => reply.result && annotationsOf(reply.result, core.strict));
  const normalized = once(() => {
    try {
      return stamp && normalizeReply(query, exchanged, stamp, annotations());
    } catch (error) {
      // A policy's own function may throw, and the app must still get its answer.
      core.events.fault('normalize', error);
      return undefined;
    }
  });
  const restored = rewrite && restore(operation, exchanged, normalized()?.normalized);
  if (stamp) {
    const result = once((): QueryResult | undefined => {
      const found = normalized();
      if (!found || !reply.result) return undefined;
      const { disputed, gap, secret } = found.normalized;
      const isWhole = disputed || gap !== undefined || hints.normalize === false;
      const mayHideSecrets = gap !== undefined && hasSecrets(query);
      const isKept = isWhole && !secret && !mayHideSecrets && errorsOf(reply.result).length === 0;
      const etag = (!rewrite && headers.get('etag')) || undefined;
      const whole = isKept ? { body: restored ?? reply.text ?? '', etag } : undefined;
      return { ...found, operation, stamp, headers, isWhole, whole };
    });
    call.background(session.write(result, reply.bytes?.byteLength ?? 0));
  }
  return { leader: call, reply, body: restored ?? reply.bytes, isStored: stamp !== undefined, annotations };
}

function normalizeReply(
  { core, call, session }: Query,
  { reply, sent }: Exchange,
  stamp: Stamp,
  annotations: Annotations | undefined,
) {
  // More is to come, in a form that this reply cannot hold.
  if (!reply.data || !annotations || reply.result?.hasNext === true) return undefined;
  const { rules, globalIds } = core.config;
  const normalized = normalize(sent, reply.data, {
    rules,
    globalIds,
    facts: call.planner.facts,
    stamp,
    annotations,
    source: 'origin',
    path: session.path,
  });
  checkPolicies(core, normalized);
  return { normalized, annotations };
}

/** The answer's text without what was added. */
function restore(
  { document }: Operation,
  { reply, rewrite }: Exchange,
  normalized: Normalized | undefined,
): string | undefined {
  const { result, text } = reply;
  if (!rewrite || !result || text === undefined) return undefined;
  const scalars = normalized?.gap === undefined ? normalized?.scalars : undefined;
  const isPlain =
    Object.keys(result).length === 1 && scalars?.every((scalar) => !scalar.includes(rewrite.prefix));
  return (
    (isPlain && cutAdditions(text, rewrite.prefix)) ||
    restoreResult(result, document.text, document.set, rewrite)
  );
}

/** Asks whether a whole response still holds. Undefined if that cannot be asked, or the origin will not say. */
async function revalidate(
  { call, operation }: Query,
  signal: AbortSignal | undefined,
  known: Hit | undefined,
): Promise<Exchange | undefined> {
  if (!known?.etag || call.request.headers.has('if-none-match')) return undefined;
  const conditional = call.send(call.envelope.original, {
    kind: 'query',
    signal,
    headers: { 'if-none-match': known.etag },
  });
  // CORS may not allow the header, and by the letter of HTTP a POST that matches gets a 412.
  let response = await conditional.catch(() => undefined);
  if (!response || response.status === 412) return undefined;
  if (response.status === 304) {
    const headers = new Headers(response.headers);
    headers.set('content-type', 'application/json');
    headers.set('etag', known.etag);
    response = new Response(known.body, { headers });
  }
  return { reply: await Reply.read(response), sent: operation, rewrite: undefined };
}

function hasSecrets({
  core: {
    config: { rules },
  },
}: Query): boolean {
  return rules.declared.some(
    ([type, field]) => (field ? rules.field(type, field) : rules.type(type))?.store === false,
  );
}

function once<Value>(compute: () => Value): () => Value {
  let known: { value: Value } | undefined;
  return () => {
    known ??= { value: compute() };
    return known.value;
  };
}

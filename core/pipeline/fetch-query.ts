/** Fetches a query from the origin, or joins an identical request, and has its result written. */

import type { Hit, Received } from '../contracts/backend.js';
import type { Call } from '../contracts/call.js';
import type { Operation } from '../contracts/plan.js';
import { type Exchange, exchange } from '../http/origin/exchange.js';
import type { Waiter } from '../http/origin/flights.js';
import { Reply } from '../http/origin/reply.js';
import { mediaTypeOf } from '../http/request/body.js';
import { varyOf } from '../http/request/cache-control.js';
import { type Body, forwardedResponse } from '../http/response/response.js';
import { hasScalarWith, Nesting, restoreResult } from '../http/response/restore.js';
import { within } from '../support/timeout.js';
import type { Query } from './core.js';
import { mayShare, mayStore } from './fetch-policy.js';

interface Fetched {
  readonly leader: Call;
  readonly reply: Reply;
  readonly response: Response;
  /** For the app. Undefined if it is still in the response. */
  readonly body: Body | undefined;
  readonly isStored: boolean;
  /** A watch may show it before it has read it back. */
  readonly isCurrent: boolean;
  hasData(): boolean;
}

/** An answer this short may be only an error, and costs nothing to look into. */
const SHORT_BYTES = 2000;
const JSON_TYPE = 'application/json';
/** Requests that differ in these may be answered differently, though their data is the same. */
const DISTINGUISHING_HEADERS = ['authorization', 'if-none-match', 'if-modified-since'];

/** `reason` goes into `Cache-Status`. `known` is a whole response that the origin may confirm. */
export async function fetchQuery(
  query: Query,
  reason: string,
  waiter: Waiter,
  known?: Hit,
): Promise<{ response: Response; reply: Reply }> {
  const { core, call, session, operation } = query;
  const { hints, request } = call;
  const { signal } = waiter;
  const headers = DISTINGUISHING_HEADERS.map((name) => request.headers.get(name));
  const key = [
    session.sharingKey,
    operation.id,
    request.method,
    isStoring(query),
    hints.normalize,
    hints.expireAfter,
    hints.watch === 'refetch',
    hints.inRefresh,
    hints.offline,
    core.sharesAll || mayShare(hints, core.config, known) || crypto.randomUUID(),
    ...headers,
  ].join('\n');
  const start = (abort: AbortSignal | undefined) => {
    const fetching = fetchAndWrite(query, abort, known);
    call.background(fetching.catch(() => {}));
    return fetching;
  };
  // A stream has one reader, and the members of a batch must not wait for each other.
  const { result, isLeader } =
    call.isBatched || operation.document.incremental
      ? { result: start(signal), isLeader: true }
      : core.flights.join(key, waiter, start, (fetched) => fetched.hasData());
  const shared = await (isLeader ? result : within(result, core.followerTimeout));
  const isOwn = shared?.leader === call;
  const isUsable = shared && (isOwn || mayFollow(query, shared));
  const { response, reply, body, isStored, isCurrent } = isUsable ? shared : await start(signal);
  const status = [
    `fwd=${reason}`,
    isStored && 'stored',
    isUsable && !isOwn && 'collapsed',
    isCurrent && hints.isFirst && 'current',
  ];
  return {
    response: forwardedResponse(response, status.filter(Boolean).join('; '), body, call.keepsRedirects),
    reply,
  };
}

function mayFollow({ core, call }: Query, { response: { headers, status }, body, leader }: Fetched): boolean {
  const matches = (name: string) =>
    name !== '*' && call.request.headers.get(name) === leader.request.headers.get(name);
  // Another `Accept` may bring another media type, and for errors another status.
  const accepted = call.request.headers.get('accept')?.replace('*/*', JSON_TYPE) ?? JSON_TYPE;
  const isAcceptable = status === 200 && accepted.includes(mediaTypeOf(headers));
  return (
    body !== undefined &&
    (matches('accept') || isAcceptable) &&
    varyOf(headers).every(matches) &&
    core.mayShare?.(leader) !== false
  );
}

function isStoring({ call: { hints }, session }: Query): boolean {
  return !session.unavailable && mayStore(hints);
}

async function fetchAndWrite(
  query: Query,
  signal: AbortSignal | undefined,
  known: Hit | undefined,
): Promise<Fetched> {
  const { core, call, planner, session, operation } = query;
  const { hints } = call;
  const order = session.nextOrder();
  const stores = isStoring(query);
  const mayRewrite = stores && core.config.rewrite !== false && hints.normalize !== false;
  const planned = { ...query, last: session.lastReceived?.() };
  const exchanged =
    (await revalidate(query, signal, known)) ??
    (await exchange(planned, mayRewrite, { kind: 'query', signal, partition: session.sharingKey }));
  if (planner.refusals.isUnsaved && core.backend.saveRefusals)
    call.background(core.backend.saveRefusals(call));
  const { reply, rewrite, sent, repeated } = exchanged;
  const { ok, headers } = reply.response;
  await session.hear?.(sent, reply.heard, order);

  const lifetime =
    stores && ok && (reply.isJson || reply.isStream) ? await session.admit(headers) : undefined;
  const maxAge = Math.min(lifetime?.maxAge ?? Infinity, hints.expireAfter ?? Infinity);
  const stamp = lifetime && {
    ...lifetime,
    order,
    expireAfter: hints.expireAfter,
    maxAge: maxAge === Infinity ? undefined : maxAge,
  };
  const followed =
    stamp && reply.isStream ? core.protocols?.followQuery(query, reply.response, stamp) : undefined;

  const restored = repeated ? repeated.restored : (exchanged.cut ?? restore(operation, exchanged));
  const received = repeated ?? reply.received(sent.id, restored);
  const bytes = reply.bytes?.byteLength ?? 0;
  const whole = () => ({
    body: typeof restored === 'object' ? new TextDecoder().decode(restored) : (restored ?? reply.text ?? ''),
    etag: (!rewrite && headers.get('etag')) || undefined,
  });
  // Asked before the write, which any later read would wait for.
  const isCurrent = hints.isFirst === true && stamp !== undefined && (await session.isCurrent?.());
  const isWritten =
    stamp !== undefined &&
    (reply.isSound || bytes > SHORT_BYTES || reply.data !== undefined) &&
    (await session.write({
      sent,
      result: () => reply.result,
      received,
      whole,
      bytes,
      stamp,
      headers,
    }));
  return {
    leader: call,
    reply,
    response: followed ?? reply.response,
    body: restored ?? reply.bytes,
    isStored: isWritten || followed !== undefined,
    isCurrent: isWritten && isCurrent === true,
    hasData: () => ok && reply.data !== undefined,
  };
}

/** The answer without what was added. */
function restore({ document }: Operation, { reply, rewrite }: Exchange): Received['restored'] {
  if (!rewrite || !reply.result) return undefined;
  const { result, text = '' } = reply;
  const isPlain =
    Object.keys(result).length === 1 &&
    !hasScalarWith(rewrite.prefix, result.data, new Nesting([document.set]));
  return (isPlain && reply.cut(rewrite.prefix)) || restoreResult(result, document, rewrite, text);
}

/** Asks whether a whole response still holds. Undefined if that cannot be asked, or the origin will not say. */
async function revalidate(
  { call, operation }: Query,
  signal: AbortSignal | undefined,
  known: Hit | undefined,
): Promise<Exchange | undefined> {
  if (!known?.etag || call.isBatched || call.request.headers.has('if-none-match')) return undefined;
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

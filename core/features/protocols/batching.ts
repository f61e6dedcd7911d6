/** Opt-in: sends queries that leave at about the same time to the origin as one array. */

import { Reply } from '../../http/origin/reply.js';
import { foreignCharsetOf, mediaTypeOf } from '../../http/request/body.js';
import { isSigned } from '../../http/request/envelope.js';
import { GqlboxError } from '../../support/error.js';
import { parseObject } from '../../support/exact-json.js';
import { LIMITS } from '../../support/limits.js';
import { within } from '../../support/timeout.js';
import type { Interceptor } from '../../wire/index.js';

export interface BatchingOptions {
  /** Milliseconds that the first query waits for others. Default 10. */
  readonly interval?: number | undefined;
  /** A batch leaves as soon as it holds this many. Default 10. */
  readonly size?: number | undefined;
}

interface Member {
  readonly request: Request;
  readonly body: string;
  readonly next: (request: Request) => Promise<Response>;
  /** With nothing, the member is to be sent on its own. */
  resolve(answer: Answer | undefined): void;
  reject(error: unknown): void;
}

/** Plain data: at the edge, a body that was made for one request cannot be read for another. */
type Answer = readonly [body: ArrayBuffer | undefined, init: ResponseInit];

/**
 * After this a member asks for itself. At the edge the request that carries the batch may end early, and one
 * that waits for it with no timer running is taken for hung.
 */
const PATIENCE_MS = 30_000;

/** These say that the origin is in trouble or wants credentials, and asking again at once would not help. */
const isFinal = (status: number) => status > 500 || [401, 407, 408, 429].includes(status);

/**
 * Only queries by POST are batched, and only those with the same URL, headers, credentials mode and scope. If the
 * origin refuses a batch or takes over 30 seconds, its members are sent one by one.
 */
export function batching({ interval = 10, size = 10 }: BatchingOptions = {}): Interceptor {
  if (
    !(interval >= 0 && interval < 2 ** 31 && Number.isInteger(size) && size >= 1 && size <= LIMITS.operations)
  ) {
    throw new GqlboxError(
      'invalid-option',
      `batching needs an interval of 0 or more milliseconds and a size from 1 to ${LIMITS.operations}; got ${interval} and ${size}.`,
    );
  }
  const open = new Map<string, Member[]>();

  function flush(key: string, members: Member[]) {
    if (open.get(key) !== members) return;
    open.delete(key);
    sendTogether(members.filter(({ request }) => !request.signal.aborted)).catch((error) => {
      for (const { reject } of members) reject(error);
    });
  }

  return async (request, next, { kind, batch, partition }) => {
    const { url, method, headers, credentials, signal } = request;
    const isPlain =
      mediaTypeOf(headers) === 'application/json' && !foreignCharsetOf(headers) && !isSigned(headers);
    if (kind !== 'query' || batch === false || method !== 'POST' || !isPlain || headers.has('if-none-match'))
      return next(request);
    const body = await request.clone().text();
    if (!parseObject(body) || /@(defer|stream|live)\b/.test(body)) return next(request);

    signal.throwIfAborted();
    // Cloudflare gives each request a ray id of its own.
    const shared = [...headers].filter(([name]) => name !== 'cf-ray');
    const key = JSON.stringify([url, shared, credentials, partition]);
    let timer: ReturnType<typeof setTimeout> | undefined;
    const answering = new Promise<Answer | undefined>((resolve, reject) => {
      const members = open.get(key) ?? [];
      open.set(key, members);
      signal.addEventListener('abort', () => reject(signal.reason), { once: true });
      if (members.push({ request, body, next, resolve, reject }) >= size) flush(key, members);
      // Each sets a timer, since at the edge a timer ends with the request that set it.
      else timer = setTimeout(flush, interval, key, members);
    });
    const answer = await within(answering, interval + PATIENCE_MS).finally(() => clearTimeout(timer));
    return answer ? new Response(...answer) : next(request);
  };
}

async function sendTogether(members: readonly Member[]): Promise<void> {
  const last = members.at(-1);
  if (!last || members.length === 1) return last?.resolve(undefined);
  const body = `[${members.map((member) => member.body).join()}]`;
  const { url, headers, credentials, mode, redirect, referrerPolicy } = last.request;
  const init = { method: 'POST', headers: [...headers], body, credentials, mode, redirect, referrerPolicy };
  const reply = await Reply.read(await last.next(new Request(url, init)));
  const { ok, status } = reply.response;
  // One member's fault may set the status of all, so only a successful batch is split.
  const responses = ok ? reply.split(members.length) : undefined;
  const failure = isFinal(status)
    ? reply.copy(reply.bytes ?? (await reply.response.arrayBuffer()))
    : undefined;
  reply.discard();
  const answers = await Promise.all(
    members.map(async (member, index): Promise<Answer | undefined> => {
      const response = responses?.[index] ?? failure?.clone();
      // At the edge, callers with the same headers may still be strangers, who must not share a new session.
      if (!response || (member !== last && response.headers.has('set-cookie'))) return undefined;
      return [await response.arrayBuffer(), { status, headers: [...response.headers] }];
    }),
  );
  for (const [index, { resolve }] of members.entries()) resolve(answers[index]);
}

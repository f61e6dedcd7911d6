/** Sends the `user` query: at most once a second for each login, however many tabs want it. */

import type { Caller } from '../../contracts/call.js';
import type { CoreOptions } from '../../contracts/options.js';
import type { Order } from '../../contracts/time.js';
import { isOutage } from '../../http/origin/judge.js';
import { Reply } from '../../http/origin/reply.js';
import { sendUpstream } from '../../http/origin/send.js';
import { withoutHints } from '../../http/request/hints.js';
import { Lru } from '../../support/lru.js';
import { ensure } from '../../support/maps.js';
import { sleep } from '../../support/timeout.js';
import type * as Wire from '../../wire/index.js';

export const INTERVAL_MS = 1000;
const TIMEOUT_MS = 10_000;
/** These belong to the one request that had them. */
const SINGLE_USE = /^(content-|if-|accept$)|idempotency|trace|request-?id|operation-/;

/** The endpoint, headers and credentials mode of an app's request, for asking something else with them. */
export function requestLike({ request, endpoint, context }: Caller): Wire.Caller {
  const params = [...new URL(request.url).searchParams].filter((param) =>
    context.includes(JSON.stringify(param)),
  );
  return {
    url: params.length > 0 ? `${endpoint}?${new URLSearchParams(params)}` : endpoint,
    headers: [...withoutHints(request.headers)].filter(([name]) => !SINGLE_USE.test(name)),
    credentials: request.credentials,
  };
}

export interface OwnRequestLog {
  /** The cache has asked the origin something by itself, past the pipeline. */
  onOwnRequest(purpose: Wire.Purpose, duration: number, reply: Reply | undefined): void;
}

/** Undefined if the origin cannot be reached, or is down. */
export async function send(
  { config, hooks }: { config: CoreOptions; hooks: { inspection?: OwnRequestLog } },
  { url, headers, credentials }: Wire.Caller,
  query: string,
  purpose: Wire.Purpose,
): Promise<Reply | undefined> {
  const source = new Request(url, { method: 'POST', headers, ...(credentials && { credentials }) });
  source.headers.set('content-type', 'application/json');
  source.headers.set('accept', 'application/graphql-response+json, application/json;q=0.9');
  const options = { kind: 'query', batch: false, signal: AbortSignal.timeout(TIMEOUT_MS) } as const;
  const startedAt = performance.now();
  let reply: Reply | undefined;
  try {
    const response = await sendUpstream(
      config,
      source,
      { url, body: JSON.stringify({ query }) },
      options,
      {},
    );
    // A redirect to a login page is an answer.
    const isAnswer = response.redirected || !(await isOutage(response));
    reply = await Reply.read(response);
    return isAnswer ? reply : undefined;
  } catch {
    return undefined;
  } finally {
    hooks.inspection?.onOwnRequest(purpose, performance.now() - startedAt, reply);
  }
}

interface Line {
  sentAt: number;
  /** `order` is set once it has left. */
  latest?: { order?: Order; done: Promise<boolean> } | undefined;
  hasFailed?: boolean;
}

export class Questions {
  readonly #lines = new Lru<string, Line>(100);

  /** The last one for this key brought no name, so the next is not worth waiting for. */
  hasFailed(key: string): boolean {
    return this.#lines.get(key)?.hasFailed === true;
  }

  /**
   * Resolves once a question that left after the order `after` is over, with whether it brought a name. `ask` tells
   * its order as it leaves.
   */
  join(key: string, after: Order, ask: (onLeave: (order: Order) => void) => Promise<boolean>) {
    const line = ensure(this.#lines, key, () => ({ sentAt: -Infinity }));
    if (line.latest && (line.latest.order ?? '~~') > after) return line.latest.done;
    const run = async () => {
      const wait = Math.min(INTERVAL_MS, line.sentAt + INTERVAL_MS - Date.now());
      if (wait > 0) await sleep(wait);
      const isAnswered = await ask((order) => {
        [question.order, line.sentAt] = [order, Date.now()];
      }).finally(() => {
        if (line.latest === question) line.latest = undefined;
      });
      line.hasFailed = !isAnswered;
      return isAnswered;
    };
    const question: NonNullable<Line['latest']> = { done: run() };
    line.latest = question;
    return question.done;
  }
}

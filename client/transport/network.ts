/** Opt-in handling of a bad network: retries, failing fast, and refreshing on reconnect. */

import type { GraphQLFormattedError } from 'graphql';
import { backoffDelay, retryAfterOf } from '../../core/support/backoff.js';
import { HINTS_HEADER, type Interceptor, POLICY_HEADER } from '../../core/wire/index.js';
import { coded } from '../result.js';
import type { Client } from '../types.js';
import { copyOf } from './requests.js';
import { sessionOf } from './session.js';

export interface NetworkMonitor {
  isOnline(): boolean;
  /** Calls the listener when `isOnline` may have changed. Returns its undo. */
  subscribe(listener: () => void): () => void;
}

/** Follows `navigator.onLine`. Where there is none, it is always online. */
export const browserMonitor: NetworkMonitor = {
  isOnline: () => globalThis.navigator?.onLine !== false,
  subscribe(listener) {
    const events = ['online', 'offline'];
    for (const type of events) globalThis.addEventListener?.(type, listener);
    return () => {
      for (const type of events) globalThis.removeEventListener?.(type, listener);
    };
  },
};

export interface MonitorOptions {
  /** Default: {@link browserMonitor}. */
  monitor?: NetworkMonitor | undefined;
}

export interface FailedAttempt {
  /** Counts from 1. */
  attempt: number;
  request: Request;
  /** An answer with an error status, or with GraphQL errors. Its body is unread. */
  response?: Response | undefined;
  /** The GraphQL errors in the answer, at any status. */
  errors?: readonly GraphQLFormattedError[] | undefined;
  /** Why there was no answer. */
  error?: unknown;
}

export interface RetryOptions extends MonitorOptions {
  /** Default 3. */
  retries?: number | undefined;
  /**
   * Milliseconds before the first retry, doubled for each further one. Default 500. A wait is 50 to 100% of that,
   * or `Retry-After` if longer, and ends when the network returns.
   */
  delay?: number | undefined;
  /** The longest wait. An answer whose `Retry-After` is longer is not retried. Default 30,000. */
  maxDelay?: number | undefined;
  /** Also retry mutations, which may then run twice. A request without text counts as one. */
  mutations?: boolean | undefined;
  /** Replaces `retries` and the delays: milliseconds to wait, or false to give up. It hears of errors in a 200 too. */
  strategy?: ((failed: FailedAttempt) => number | false | Promise<number | false>) | undefined;
}

const TRANSIENT = [408, 429, 500, 502, 503, 504];
const FOREVER = Number.MAX_SAFE_INTEGER;

function backoff({ retries = 3, delay = 500, maxDelay = 30_000 }: RetryOptions) {
  if (!(retries >= 0 && delay >= 0 && maxDelay >= 0)) {
    const got = `${retries}, ${delay} and ${maxDelay}`;
    throw coded('invalid-option', `retries, delay and maxDelay must be 0 or more; got ${got}.`);
  }
  return ({ attempt, response, error }: FailedAttempt) => {
    const failedFast = (error as { code?: unknown } | undefined)?.code === 'OFFLINE';
    if (attempt > retries || failedFast || (response && !TRANSIENT.includes(response.status))) return false;
    const wait = backoffDelay(attempt - 1, delay, maxDelay);
    const asked = retryAfterOf(response);
    return asked <= maxDelay && Math.max(wait, asked);
  };
}

/** A stream is not read, since it may never end. */
async function errorsIn(response: Response): Promise<FailedAttempt['errors']> {
  if (!/^application\/[\w+-]*json\s*(;|$)/i.test(response.headers.get('content-type') ?? ''))
    return undefined;
  const { errors } =
    (await response
      .clone()
      .json()
      .catch(() => undefined)) ?? {};
  return Array.isArray(errors) && errors.length > 0 ? errors : undefined;
}

/** Ends early on an abort, and when `onWake` calls back. That returns its undo. */
export function pause(
  ms: number,
  signal: AbortSignal,
  onWake: (wake: () => void) => () => void,
): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const timer = setTimeout(end, ms);
    const unsubscribe = onWake(end);
    signal.addEventListener('abort', end);
    function end() {
      clearTimeout(timer);
      unsubscribe();
      signal.removeEventListener('abort', end);
      resolve();
    }
  });
}

function onReconnect(monitor: NetworkMonitor, listener: () => void): () => void {
  let online = monitor.isOnline();
  return monitor.subscribe(() => {
    const wasOnline = online;
    online = monitor.isOnline();
    if (online && !wasOnline) listener();
  });
}

/** Retries a failed fetch or a transient status. It suits the client's `interceptors` and the cache's. */
export function retryOnError(options: RetryOptions = {}): Interceptor {
  const { strategy = backoff(options), monitor = browserMonitor, mutations } = options;
  return async (request, next, { kind }) => {
    // A cache-only miss is a 504 too, but asking again will not help.
    const isLocal = request.headers.get(POLICY_HEADER) === 'cache-only';
    if (isLocal || (kind !== 'query' && !mutations)) return next(request);
    for (let attempt = 1; ; attempt++) {
      const failed: FailedAttempt = { attempt, request };
      try {
        failed.response = await next(copyOf(request));
        if (options.strategy) failed.errors = await errorsIn(failed.response);
        if (failed.response.status < 400 && !failed.errors) return failed.response;
      } catch (error) {
        failed.error = error;
      }
      const wait = !request.signal.aborted && (await strategy(failed));
      if (typeof wait !== 'number') return failed.response ?? Promise.reject(failed.error);
      failed.response?.body?.cancel().catch(() => {});
      await pause(wait, request.signal, (wake) => onReconnect(monitor, wake));
      request.signal.throwIfAborted();
    }
  };
}

/** While offline, nothing is sent: a query gets what the cache has, and all else fails with `OFFLINE`. */
export function failFastIfOffline({ monitor = browserMonitor }: MonitorOptions = {}): Interceptor {
  return async (request, next, { kind }) => {
    // Hints are there only on the client, and only when a cache lies below.
    const hints = request.headers.get(HINTS_HEADER);
    const policy = request.headers.get(POLICY_HEADER);
    if (monitor.isOnline()) return next(request);
    if (kind === 'query' && (hints || policy) && policy !== 'network-only' && policy !== 'no-cache') {
      const headers = new Headers(request.headers);
      const maxStale = policy === 'cache-only' ? {} : { maxStale: FOREVER };
      headers.set(POLICY_HEADER, 'cache-only');
      headers.set(
        HINTS_HEADER,
        JSON.stringify({
          ...JSON.parse(hints ?? '{}'),
          ...maxStale,
          watch: undefined,
          ownPolicy: policy ?? '',
        }),
      );
      const response = await next(new Request(request, { headers }));
      if (response.ok || policy === 'cache-only') return response;
    }
    // A TypeError, as from `fetch`.
    throw Object.assign(new TypeError('The device is offline.'), { code: 'OFFLINE' });
  };
}

/**
 * When the network returns, the client's watches fetch again whatever their fetch policy, unless it is
 * `cache-only`. Those without one do so anyway. Returns its undo.
 */
export function refreshOnReconnect(
  client: Client,
  { monitor = browserMonitor }: MonitorOptions = {},
): () => void {
  const { announce } = sessionOf(client);
  return onReconnect(monitor, () => announce({ depth: 0, cause: 'refresh' }));
}

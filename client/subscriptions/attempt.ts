/** One connection of one subscription, for one user: each event goes to the cache, and is then handed on. */

import { sleep } from '../../core/support/timeout.js';
import { createTurns } from '../../core/support/turns.js';
import type { Caller, DocumentCall } from '../../core/wire/index.js';
import {
  loginRefusalOf,
  parseExactly,
  reservedPrefix,
  stringifyExactly,
  withoutAddedKeys,
} from '../../core/wire/index.js';
import { coded, type Exception, type Result, type Untyped } from '../result.js';
import { ignore } from '../transport/link.js';
import type { NetworkMonitor } from '../transport/network.js';
import type { Session } from '../transport/session.js';
import type { AnyVariables } from '../types.js';
import { keyOf } from '../watch/key.js';
import { hasFailedAddition, ingest } from './ingest.js';
import type { Connection, SubscribeOptions } from './types.js';

export interface Context {
  readonly session: Session;
  readonly delay: number;
  readonly monitor: NetworkMonitor;
  /** Tells one transport's server and login from another's. */
  readonly address: string | undefined;
  connect(caller: Caller, partition: string | undefined): [connection: Connection, release: () => void];
}

/** `moved`: it must start again, for a reason that the listener need not hear of. */
export type End =
  | { kind: 'over'; exception?: Exception | undefined; errors?: Result['errors'] }
  | { kind: 'lost' | 'credentials-outdated'; exception: Exception }
  | { kind: 'stopped' | 'user-changed' | 'moved' | 'rewrite-refused' | 'interrupted' };

export interface Attempt {
  readonly call: DocumentCall;
  /** Undefined if there is no cache. */
  readonly partition: string | undefined;
  readonly options: SubscribeOptions<unknown>;
  readonly mayRewrite: boolean;
  /** Ends it. */
  readonly signal: AbortSignal;
  /** The origin has the subscription, as far as can be told. */
  onOpen(): void;
  /** Hears the JSON texts of one or more events. */
  onEvents(texts: string[]): unknown;
}

/** Neither protocol confirms a subscription, so the origin is given this long once the connection stands. */
const SETTLE_MS = 300;
/** Each write makes the watches of every tab read again, so a fast stream is stored in steps of this length. */
const PACE_MS = 50;
const MAX_BATCH = 1000;

/** The origin will never run this request. */
const REFUSALS = [400, 413, 422];
/** The close codes of graphql-ws for Unauthorized and Forbidden. */
const DENIED_CLOSES = [4401, 4403];
/** Close codes which say that the same messages would fail again: WebSocket's own, then those of graphql-ws. */
const FATAL_CLOSES = [1002, 1003, 1007, 1008, 1009, 1010, 4004, 4005, 4400, 4406, 4409, 4429, 4500];

const isUnauthenticated = (status: number | undefined, result: unknown) =>
  loginRefusalOf(status, result) === 'unauthenticated';

export function lost(error: Untyped, monitor: NetworkMonitor): End {
  const status = error?.response?.status;
  const message = error?.message || error?.reason || 'The connection was lost.';
  const exception = status
    ? coded('HTTP', `HTTP ${status}`, { status })
    : coded(monitor.isOnline() ? 'NETWORK' : 'OFFLINE', message, { cause: error });
  return { kind: 'lost', exception };
}

/** It never rejects. */
export async function attempt({ session, connect, monitor }: Context, given: Attempt): Promise<End> {
  const { call, partition, options, signal } = given;
  const isCached = partition !== undefined && options.store !== false;
  const rewritten = isCached && given.mayRewrite && (await session.send('rewrite', call).catch(ignore));
  const sent = rewritten || call.query;
  const prefix = sent === call.query ? undefined : reservedPrefix(call.query);
  let hasData = false;
  let isOver = signal.aborted;
  const mayBlameRewrite = () => sent !== call.query && !hasData;

  /** If the client can get a new token, this attempt ends so that the next one uses it. */
  async function renew(): Promise<End | undefined> {
    if (!(await session.renew?.(call.headers))) return undefined;
    return { kind: 'credentials-outdated', exception: coded('HTTP', 'HTTP 401', { status: 401 }) };
  }

  /** All that have come while the last were being stored go together, so that a fast stream does not pile up. */
  async function onEvents(events: Untyped[]): Promise<End | undefined> {
    const [first] = events;
    const renewed = isUnauthenticated(undefined, first) && (await renew());
    if (renewed) return renewed;
    if (!first?.data && mayBlameRewrite()) return { kind: 'rewrite-refused' };
    hasData = true;
    const bodies = events.map((event) => stringifyExactly(event));
    const caller = await session.caller(options);
    const message = { ...call, ...caller, bodies, sent, partition, updates: options.updates };
    const restored = isCached ? await ingest(session, message) : undefined;
    if (restored === 'user-changed') return { kind: restored };
    if (!isOver)
      await given.onEvents(restored ?? bodies.map((body) => withoutAddedKeys(body, call.query, sent)));
    return events.some((event) => hasFailedAddition(event, prefix)) ? { kind: 'rewrite-refused' } : undefined;
  }

  async function onFatalClose(event: CloseEvent): Promise<End> {
    const message = `The origin closed the connection with ${event.code}: ${event.reason || 'no reason given'}`;
    const exception = coded('NETWORK', message, { cause: event });
    if (DENIED_CLOSES.includes(event.code)) {
      await session.renew?.(call.headers);
      const { headers, offline } = await session.caller(options);
      if (offline) return { kind: 'lost', exception };
      if (keyOf(headers) !== keyOf(call.headers)) return { kind: 'credentials-outdated', exception };
    } else if (mayBlameRewrite()) return { kind: 'rewrite-refused' };
    return { kind: 'over', exception };
  }

  async function onError(error: Untyped): Promise<End> {
    if ([...DENIED_CLOSES, ...FATAL_CLOSES].includes(error?.code)) return onFatalClose(error);
    const status = error?.response?.status;
    const renewed = isUnauthenticated(status, { errors: error }) && (await renew());
    if (renewed) return renewed;
    if (!Array.isArray(error) && !REFUSALS.includes(status)) return lost(error, monitor);
    if (mayBlameRewrite()) return { kind: 'rewrite-refused' };
    const errors = status ? (await error.response.json().catch(ignore))?.errors : error;
    return {
      kind: 'over',
      errors,
      exception: errors ? undefined : coded('HTTP', `HTTP ${status}`, { status }),
    };
  }

  if (isOver) return { kind: 'stopped' };
  const cleanups: (() => void)[] = [];
  return new Promise<End>((resolve) => {
    const finish = (end: End) => {
      isOver = true;
      for (const cleanup of cleanups.splice(0)) cleanup();
      resolve(end);
    };
    // Events, and whatever ends them, are dealt with in order.
    const inTurn = createTurns();
    const enqueue = (step: () => Promise<End | undefined>) => {
      inTurn(async () => {
        const end = isOver ? undefined : await step().catch((error) => lost(error, monitor));
        if (end) finish(end);
      });
    };
    let batch: unknown[] = [];
    const next = (event: Untyped) => {
      // One without data may end the subscription, so it begins a batch.
      if (batch.length > 0 && batch.length < MAX_BATCH && event?.data) return void batch.push(event);
      const events = [event];
      batch = events;
      enqueue(async () => {
        const rest = isCached && sleep(PACE_MS);
        const end = await onEvents(events.splice(0));
        if (!end) await rest;
        return end;
      });
    };
    const later = (step: () => void) => {
      const timer = setTimeout(step, SETTLE_MS);
      cleanups.push(() => clearTimeout(timer));
    };
    signal.addEventListener('abort', () => finish({ kind: 'stopped' }));

    const [connection, release] = connect(call, partition);
    cleanups.push(release);
    const variables = parseExactly(call.variables ?? '{}') as AnyVariables;
    const unsubscribe = connection.subscribe(
      { query: sent, operationName: call.operationName, variables, extensions: options.extensions },
      {
        next,
        error: (error) => enqueue(() => onError(error)),
        complete: () => enqueue(async () => ({ kind: 'over' })),
      },
    );
    cleanups.push(unsubscribe);
    // Both libraries begin to connect a little later.
    later(async () => {
      await connection.connected?.();
      if (!isOver) later(given.onOpen);
    });
  }).catch((error) => {
    for (const cleanup of cleanups) cleanup();
    return lost(error, monitor);
  });
}

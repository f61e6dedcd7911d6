/** One connection of one subscription, for one user: each event goes to the cache, then to the listener. */

import type { Caller, DocumentCall } from '../../core/wire/index.js';
import { parseExactly, stringifyExactly } from '../../core/wire/index.js';
import type { Document } from '../document.js';
import type { Untyped } from '../result.js';
import { coded, type Exception, failure, type Result, toException } from '../result.js';
import { ignore } from '../transport/link.js';
import type { NetworkMonitor } from '../transport/network.js';
import type { Session } from '../transport/session.js';
import type { AnyVariables } from '../types.js';
import { keyOf } from '../watch/key.js';
import { addedPrefixOf, hasFailedAddition, ingest, withoutAdditions } from './ingest.js';
import type { Connection, SubscribeOptions } from './types.js';

export interface Context {
  readonly session: Session;
  readonly delay: number;
  readonly monitor: NetworkMonitor;
  connect(caller: Caller, partition: string | undefined): [connection: Connection, release: () => void];
}

export type End =
  | { kind: 'over'; result: Result }
  | { kind: 'lost' | 'credentials-outdated'; exception: Exception }
  | { kind: 'stopped' | 'user-changed' | 'cache-arrived' | 'rewrite-refused' };

interface AttemptOptions extends SubscribeOptions<unknown> {
  signal: AbortSignal;
  mayRewrite: boolean;
}

/** The origin will never run this request. */
const REFUSALS = [400, 413, 422];
/** The close codes of graphql-ws for Unauthorized and Forbidden. */
const DENIED_CLOSES = [4401, 4403];
/** Close codes which say that the same messages would fail again: WebSocket's own, then those of graphql-ws. */
const FATAL_CLOSES = [1002, 1003, 1007, 1008, 1009, 1010, 4004, 4005, 4400, 4406, 4409, 4429, 4500];

const isUnauthenticated = (errors: Untyped) =>
  Array.isArray(errors) && errors.some((error) => error?.extensions?.code === 'UNAUTHENTICATED');

/** It never rejects. */
export function attempt(
  { session, connect, monitor }: Context,
  document: Document,
  options: AttemptOptions,
  emit: (result: Result) => void,
): Promise<End> {
  const { signal, extensions } = options;
  const cleanups: (() => void)[] = [];
  let isOver = false;

  /** Undefined if there is no cache, or it does not answer. */
  async function currentPartition(call: DocumentCall) {
    return (await session.confirmed())
      ? (await session.send('read', call).catch(ignore))?.partition
      : undefined;
  }

  return new Promise((resolve) => {
    const finish = (end: End) => {
      isOver = true;
      for (const cleanup of cleanups.splice(0)) cleanup();
      resolve(end);
    };
    const lose = (error: Untyped) => {
      const status = error?.response?.status;
      const message = error?.message || error?.reason || 'The connection was lost.';
      const exception = status
        ? coded('HTTP', `HTTP ${status}`, { status })
        : coded(monitor.isOnline() ? 'NETWORK' : 'OFFLINE', message, { cause: error });
      finish({ kind: 'lost', exception });
    };
    const stop = () => finish({ kind: 'stopped' });
    signal.addEventListener('abort', stop);
    cleanups.push(() => signal.removeEventListener('abort', stop));

    async function open() {
      const [call, codec] = await session.prepare(document, options);
      if (call.offline) throw new Error('The headers function failed.');
      const partition = await currentPartition(call);
      const isCached = partition !== undefined && options.store !== false;
      const rewritten = isCached && options.mayRewrite && (await session.send('rewrite', call).catch(ignore));
      const sent = rewritten || call.query;
      const prefix = addedPrefixOf(call.query, sent);
      if (isOver) return;

      const checkUser = async () => {
        const now = await currentPartition({ ...call, ...(await session.caller(options)) });
        if (now !== undefined && now !== partition)
          finish({ kind: partition ? 'user-changed' : 'cache-arrived' });
      };
      cleanups.push(
        session.listen(({ cause, changed, erased }) => {
          if (cause === 'user' || erased?.includes(partition)) finish({ kind: 'user-changed' });
          else if (!changed) checkUser().catch(ignore);
        }),
      );

      // Events, and whatever ends them, are dealt with one at a time.
      let queue: Promise<unknown> = Promise.resolve();
      const enqueue = (step: () => unknown) => {
        queue = queue.then(() => isOver || step()).catch(lose);
      };
      let hasData = false;
      const mayBlameRewrite = () => sent !== call.query && !hasData;

      /** If the client can get a new token, this attempt ends so that the next one uses it. */
      async function isRenewed() {
        if (!(await session.renew?.(call.headers))) return false;
        finish({ kind: 'credentials-outdated', exception: coded('HTTP', 'HTTP 401', { status: 401 }) });
        return true;
      }

      async function onEvent(event: Untyped) {
        if (!event?.data && isUnauthenticated(event?.errors) && (await isRenewed())) return;
        if (!event?.data && mayBlameRewrite()) return finish({ kind: 'rewrite-refused' });
        hasData = true;
        const body = stringifyExactly(event);
        const message = {
          ...call,
          ...(await session.caller(options)),
          body,
          sent,
          partition,
          updates: options.updates,
        };
        const restored = isCached ? await ingest(session, message) : undefined;
        if (restored === 'user-changed') return finish({ kind: restored });
        if (isOver) return;
        try {
          const text = restored?.text ?? withoutAdditions(body, prefix);
          const { data, errors, extensions } = codec.parse(text, 'body') as Result;
          emit({ ...failure(undefined, errors), data, extensions, source: 'network', isLast: false });
        } catch (error) {
          emit({ ...failure(toException(error, 'PARSE')), isLast: false });
        }
        if (hasFailedAddition(event, prefix)) finish({ kind: 'rewrite-refused' });
        else if (partition === undefined) await checkUser();
      }

      async function onFatalClose(event: CloseEvent) {
        const message = `The origin closed the connection with ${event.code}: ${event.reason || 'no reason given'}`;
        const exception = coded('NETWORK', message, { cause: event });
        if (DENIED_CLOSES.includes(event.code)) {
          await session.renew?.(call.headers);
          const { headers, offline } = await session.caller(options);
          if (offline) return finish({ kind: 'lost', exception });
          if (keyOf(headers) !== keyOf(call.headers))
            return finish({ kind: 'credentials-outdated', exception });
        } else if (mayBlameRewrite()) return finish({ kind: 'rewrite-refused' });
        finish({ kind: 'over', result: failure(exception) });
      }

      async function onError(error: Untyped) {
        if ([...DENIED_CLOSES, ...FATAL_CLOSES].includes(error?.code)) return onFatalClose(error);
        const status = error?.response?.status;
        if ((status === 401 || isUnauthenticated(error)) && (await isRenewed())) return;
        if (!Array.isArray(error) && !REFUSALS.includes(status)) return lose(error);
        if (mayBlameRewrite()) return finish({ kind: 'rewrite-refused' });
        const errors = status ? (await error.response.json().catch(ignore))?.errors : error;
        const exception = errors ? undefined : coded('HTTP', `HTTP ${status}`, { status });
        finish({ kind: 'over', result: failure(exception, errors) });
      }

      const [connection, release] = connect(call, partition);
      cleanups.push(release);
      const variables = parseExactly(call.variables ?? '{}') as AnyVariables;
      const unsubscribe = connection.subscribe(
        { query: sent, operationName: call.operationName, variables, extensions },
        {
          next: (event) => enqueue(() => onEvent(event)),
          error: (error) => enqueue(() => onError(error)),
          complete: () => enqueue(() => finish({ kind: 'over', result: failure(undefined) })),
        },
      );
      cleanups.push(unsubscribe);
    }

    open().catch((error) =>
      // Variables that cannot be encoded will be no better the next time.
      error?.code === 'PARSE' ? finish({ kind: 'over', result: failure(error) }) : lose(error),
    );
  });
}

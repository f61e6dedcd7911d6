/** The types of subscriptions. They name neither library, since an app installs only one. */

import type { Caller, Update } from '../../core/wire/index.js';
import type { Document } from '../document.js';
import type { Untyped } from '../result.js';
import type { MonitorOptions } from '../transport/network.js';
import type { AnyVariables, CallOptions, Listener } from '../types.js';

/** What the clients of graphql-sse and graphql-ws have in common. */
export interface Connection {
  /** Returns its undo. */
  subscribe(
    payload: { query: string; operationName?: string; variables?: AnyVariables; extensions?: AnyVariables },
    sink: { next(result: unknown): void; error(error: unknown): void; complete(): void },
  ): () => void;
  /** Resolves once it is no longer connecting. */
  connected?(): Promise<unknown>;
}

/** Makes a connection for these headers. It connects with its first subscription, and never retries. */
export type Transport = (caller: Caller) => Connection;

/** A transport's options that choose another server or login than the client's. Tabs share only what they agree on. */
export type Addressed = Transport & { address?: unknown };

export interface SubscriptionsOptions extends MonitorOptions {
  /**
   * Milliseconds before the first reconnection, doubled for each further one up to a minute. Default 1,000. A wait
   * ends when the network returns.
   */
  delay?: number | undefined;
}

export interface SubscribeOptions<Variables = AnyVariables> extends CallOptions<Variables> {
  extensions?: Record<string, unknown> | undefined;
  /** `false` keeps the events out of the cache. */
  store?: boolean | undefined;
  /** What each event adds to lists, removes from them, invalidates or evicts. Paths start at its `data`. */
  updates?: readonly Update[] | undefined;
  /** `false` gives it a connection of its own, as one needs that starts work or replays a history. */
  shared?: boolean | undefined;
  signal?: AbortSignal | undefined;
}

export interface Subscriptions {
  /**
   * The listener gets each event once it is in the cache, and each lost connection as an `exception`, all with
   * `isLast: false`. When the origin ends or refuses the subscription, one more has `isLast: true`, with an
   * `exception` after a fatal close of the WebSocket. Returns its undo. The fatal codes are 1002, 1003, 1007 to
   * 1010, 4004, 4005, 4400, 4401, 4403, 4406, 4409, 4429 and 4500. After 4401 or 4403 it tries once more if the
   * headers have changed.
   */
  subscribe<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: SubscribeOptions<NoInfer<Variables>>,
    listener?: Listener<Data>,
  ): () => void;
}

/** Where a client keeps its subscriptions, for `useSubscription`. Registered, so that another bundle finds it. */
export const SUBSCRIPTIONS: unique symbol = Symbol.for('gqlbox.subscriptions');

export type Subscribing = { [SUBSCRIPTIONS]?: Subscriptions };

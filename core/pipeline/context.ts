/** What the steps of a request share. */

import type { Envelope, Payload } from '../decode/envelope.js';
import type { Events } from '../events.js';
import type { Annotations } from '../normalize/annotations.js';
import type { Config } from '../options.js';
import { Planner } from '../plan/planner.js';
import type { Freshness } from '../read/freshness.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import { Flights } from '../upstream/flights.js';
import type { FetchPolicy, InterceptorContext, Miss, RequestEvent } from '../wire/index.js';
import type { Backend, Caller } from './backend.js';

/** Where the browser and the edge differ, above the backend. */
export interface Runtime {
  readonly backend: Backend;
  /** A max age of 0 in `extensions.cacheControl` counts. */
  readonly strict: boolean;
  /** Rewrite a mutation even before the origin has accepted a rewritten query. */
  readonly alwaysRewriteMutations?: boolean | undefined;
  /** Answer a request over a limit with an error, rather than pass it on. */
  readonly refusesOverLimit?: boolean | undefined;
  /** Whether callers who waited for another's request may have its answer. Matching `Vary` is checked anyway. */
  readonly mayShare?:
    | ((headers: Headers, annotations: () => Annotations | undefined, leader: Caller) => boolean)
    | undefined;
  /** Milliseconds after which such a caller asks for itself. */
  readonly followerTimeout?: number | undefined;
}

export interface Core extends Runtime {
  readonly config: Config;
  readonly events: Events;
  readonly flights: Flights;
  plannerFor(endpoint: string): Planner;
}

const MAX_ENDPOINTS = 32;

export function createCore(config: Config, events: Events, runtime: Runtime): Core {
  const planners = new Lru<string, Planner>(MAX_ENDPOINTS);
  const plannerFor = (endpoint: string) => ensure(planners, endpoint, () => new Planner(config.rules));
  return { ...runtime, config, events, flights: new Flights(), plannerFor };
}

export interface SendOptions {
  readonly kind: InterceptorContext['kind'];
  readonly signal?: AbortSignal | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
}

export interface Call extends Caller {
  readonly envelope: Envelope;
  /** Sends a payload to the origin with the request's own headers and options. */
  send(payload: Payload, options: SendOptions): Promise<Response>;
}

export interface Outcome {
  readonly response: Response;
  readonly tier: RequestEvent['tier'];
  readonly policy?: FetchPolicy | undefined;
  /** Of a cached answer. */
  readonly freshness?: Freshness | undefined;
  readonly miss?: Miss | undefined;
}

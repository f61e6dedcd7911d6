/** The seam below the fetch policies: read an operation, write its answer, and hear of mutations. */

import type { JsonObject } from '../support/exact-json.js';
import type { Miss } from '../wire/index.js';
import type { Call, Caller } from './call.js';
import type { Operation } from './plan.js';
import type { Freshness, Lifetime, Order, Stamp } from './time.js';

export interface Backend {
  /** Never rejects: a session that cannot reach its store is `unavailable`. */
  openQuery(caller: Caller, operation: Operation): Promise<QuerySession>;
  /** A mutation is about to be sent, and waits for this. It rejects only if one with this `digest` may have been. */
  openMutation(call: Call, operation?: Operation, digest?: string): Promise<MutationSession>;
  /** Keeps what the planner has learned of refusals. Never rejects. */
  saveRefusals?(caller: Caller): Promise<void>;
}

/** One query's view of the cache. */
export interface QuerySession {
  /** Why nothing may be read or stored. */
  readonly unavailable: string | undefined;
  /** Queries share a request only while this is the same. */
  readonly sharingKey: string;
  read(): Promise<Lookup>;
  /** Whether the cache holds a whole answer to this very query that was asked for after `order`. */
  isAnsweredSince?(order: Order): Promise<boolean>;
  /** Whether this is sure enough to be the caller's to answer before the origin has failed. It may wait to find out. */
  mayShowFirst?(freshness: Freshness): Promise<boolean>;
  /** Sees every answer of the origin's before the app does. Never rejects. */
  hear?(sent: Operation, heard: Heard, order: Order): Promise<void>;
  /** Whether an answer that arrives now may be shown as it is: the cache knows of nothing that would go on top of it. */
  isCurrent?(): Promise<boolean>;
  /** This query's last answer, if it had data and no errors, and is still at hand. */
  lastReceived?(): Received | undefined;
  /** Numbers the query as it is sent. */
  nextOrder(): Order;
  /** How long an answer with these headers may be kept; undefined if not at all. */
  admit(headers: Headers): Promise<Lifetime | undefined>;
  /** Resolves once the app may have the answer, and says whether it is taken. Later reads see it. Never rejects. */
  write(answer: QueryAnswer): Promise<boolean>;
}

export interface MutationSession {
  /** Why its values cannot be stored. It is still heard of. */
  readonly unavailable: string | undefined;
  /** The app's answer waits for this, which says whether its values were stored. Never rejects. */
  write(answer: MutationAnswer): Promise<boolean>;
  /** Sees the origin's answer last, and says whether the mutation may itself have changed the user. Never rejects. */
  hear?(heard: Heard): Promise<boolean>;
  /** The mutation is over, whatever became of it. */
  close(): void;
}

export interface Heard {
  readonly status: number;
  readonly bytes: number;
  result(): JsonObject | undefined;
}

export interface Hit {
  readonly miss?: undefined;
  readonly tier: 'normalized' | 'http';
  readonly body: string | Uint8Array<ArrayBuffer>;
  readonly freshness: Freshness;
  /** The object and field where its latest mark was met. */
  readonly staleAt: readonly [object: string, field: string] | undefined;
  readonly etag?: string | undefined;
  /** Called if it does answer the request. */
  readonly onUse?: (() => void) | undefined;
}

export type Lookup = Hit | { readonly miss: Miss };

export interface Received {
  /** The id of the operation that was sent. */
  readonly sentId: string;
  readonly contentType: string | null;
  readonly bytes: ArrayBuffer;
  /** Without what the cache added, if it added anything. */
  readonly restored: string | Uint8Array<ArrayBuffer> | undefined;
}

export interface QueryAnswer {
  /** The operation that it answers, which may be a rewritten one. */
  readonly sent: Operation;
  /** Parsed on demand, so that a large answer need not wait for it. */
  result(): JsonObject | undefined;
  /** Set if it came in one piece, and is not huge. For the same answer again, it is the very object that `lastReceived` gave. */
  readonly received?: Received | undefined;
  /** As the HTTP tier would keep it. */
  whole(): { readonly body: string; readonly etag: string | undefined };
  readonly bytes: number;
  readonly stamp: Stamp;
  readonly headers: Headers;
  /** Parts of it have not arrived, and the next one changes `result` in place. */
  readonly isPartial?: boolean;
}

export interface MutationAnswer {
  /** As the app asked it; undefined if the request could not be read. */
  readonly operation: Operation | undefined;
  /** Left out if the answer could not be read, so that anything may have changed. */
  readonly read?: { readonly sent: Operation; readonly result: JsonObject; readonly isPartial?: boolean };
  /** Given if its values may be stored. */
  readonly headers?: Headers | undefined;
  /** It adds to an earlier part of a stream. A later mutation may have overtaken it, so it only makes data stale. */
  readonly isLate?: boolean;
}

/** Keeps the texts of persisted queries, by their SHA-256 in hex. */
export interface DocumentStore {
  get(hash: string): Promise<string | undefined>;
  /** It may be there already. */
  put(hash: string, text: string): Promise<void>;
}

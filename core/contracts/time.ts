/** When a value was written, how long it may be kept, and how fresh an answer is. */

import type { Miss } from '../wire/index.js';

/**
 * Fixed-width text, so `<` compares it: a count of mutations, then a tick. The count alone orders a query
 * against a mutation, whatever any clock says. The empty string is before everything.
 */
export type Order = string;

/** All fields of one response share one stamp. Durations are seconds. */
export interface Stamp {
  readonly order: Order;
  /** Epoch milliseconds at which the origin gave the value. */
  readonly time: number;
  /** The origin's word, or the call's. Configured max ages are applied when reading. */
  readonly maxAge?: number | undefined;
  readonly staleWhileRevalidate?: number | undefined;
  readonly staleIfError?: number | undefined;
  /** The call's `expireAfter`. Unlike a max age, it also ends the fallback of `network-first`. */
  readonly expireAfter?: number | undefined;
  /** Once expired, it must not be served at all. */
  readonly mustRevalidate?: boolean | undefined;
  /** Stale from the start, or marked so since. */
  readonly stale?: boolean | undefined;
  /** On a root field that only whole responses gave. It orders and outdates other answers, and is none itself. */
  readonly hidden?: boolean | undefined;
  /** What wrote it, unless a query did. */
  readonly by?: 'mutation' | 'subscription' | 'store write' | undefined;
}

export type Lifetime = Omit<Stamp, 'order'>;

/** Configured lifetimes, in seconds. */
export interface Lifetimes {
  /** For data that no policy gives one. */
  readonly maxAge?: number | undefined;
  /** Past expiry: how long data answers while it is refreshed behind. */
  readonly staleWhileRevalidate?: number | undefined;
  /** Past expiry: how long data answers when the origin fails. */
  readonly staleIfError?: number | undefined;
}

export interface Freshness {
  /** Seconds since the oldest part was fetched. */
  age: number;
  /** The order of the part that was asked for first. */
  oldest: Order;
  /** Seconds until the first part expires; 0 or less once it has. */
  ttl: number;
  /** Seconds for which it may still answer while it is refreshed, and when the origin fails. */
  whileRevalidating: number;
  onError: number;
  /** Seconds until a part expires that must then not be served at all. */
  hardTtl: number;
  /** Once expired: the limit that ran out first, and where. Unknown for a whole response. */
  expiry?: (Partial<Pick<Miss, 'object' | 'field' | 'cause'>> & { readonly maxAge: number }) | undefined;
  /** Seconds until a part is past its `expireAfter`. */
  fallbackTtl: number;
  /** A mutation may have changed it. */
  marked: boolean;
  /** The order of the latest such mutation. */
  markedAt: Order;
  /** What that was, if the inspection feature could tell. */
  markedBy?: Pick<Miss, 'cause' | 'mutation'> | undefined;
  /** The order of the latest value in it that another query has contradicted since. */
  contradictedAt: Order;
  /** The app gave every part a max age. */
  configured: boolean;
  optimistic: boolean;
}

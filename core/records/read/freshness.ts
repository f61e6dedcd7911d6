/** Adds up how fresh an answer is from the stamps of its parts: the shortest lifetime wins. */

import type { Freshness, Lifetimes, Order, Stamp } from '../../contracts/time.js';
import { later, OPTIMISTIC_ORDER } from '../stamp.js';

/** Clocks of different machines differ a little. Further in the future than this, the clock was set back. */
const SKEW_SECONDS = 2;

/** Of an answer with no parts yet. */
export const newFreshness = (): Freshness => ({
  age: 0,
  oldest: OPTIMISTIC_ORDER,
  ttl: Infinity,
  whileRevalidating: Infinity,
  onError: Infinity,
  hardTtl: Infinity,
  fallbackTtl: Infinity,
  marked: false,
  markedAt: '',
  contradictedAt: '',
  configured: true,
  optimistic: false,
});

/** `maxAge` is the configured one. Anything ordered before `staleBefore` is marked. */
export function addStamp(
  sum: Freshness,
  stamp: Stamp,
  maxAge: number | undefined,
  staleBefore: Order,
  { now, lifetimes }: { now: number; lifetimes: Lifetimes },
): void {
  sum.optimistic ||= stamp.order >= OPTIMISTIC_ORDER;
  if (stamp.order >= OPTIMISTIC_ORDER) return;
  sum.marked ||= stamp.stale === true || stamp.order < staleBefore;
  if (stamp.order < staleBefore) sum.markedAt = later(sum.markedAt, staleBefore);
  sum.configured &&= maxAge !== undefined;
  const elapsed = (now - stamp.time) / 1000;
  const age = elapsed < -SKEW_SECONDS ? Number.MAX_SAFE_INTEGER : Math.max(0, elapsed);
  const ttl = Math.min(maxAge ?? Infinity, stamp.maxAge ?? Infinity) - age;
  if (stamp.order < sum.oldest) sum.oldest = stamp.order;
  sum.age = Math.max(sum.age, age);
  sum.ttl = Math.min(sum.ttl, ttl);
  if (stamp.mustRevalidate) sum.hardTtl = Math.min(sum.hardTtl, (stamp.maxAge ?? 0) - age);
  if (stamp.expireAfter !== undefined) sum.fallbackTtl = Math.min(sum.fallbackTtl, stamp.expireAfter - age);
  const whileRevalidating = stamp.staleWhileRevalidate ?? lifetimes.staleWhileRevalidate ?? 0;
  sum.whileRevalidating = Math.min(sum.whileRevalidating, ttl + whileRevalidating);
  sum.onError = Math.min(sum.onError, ttl + (stamp.staleIfError ?? lifetimes.staleIfError ?? 0));
}

/** Applies a call's own max age, which can only shorten. */
export function limitAge(sum: Freshness, maxAge: number | undefined, defaults: Lifetimes): void {
  if (maxAge === undefined) return;
  const ttl = maxAge - sum.age;
  sum.configured = true;
  if (ttl < sum.ttl) sum.expiry = { cause: 'call-max-age', maxAge };
  sum.ttl = Math.min(sum.ttl, ttl);
  sum.whileRevalidating = Math.min(sum.whileRevalidating, ttl);
  sum.onError = Math.min(sum.onError, ttl + (defaults.staleIfError ?? 0));
}

export const isStale = ({ marked, ttl }: Freshness): boolean => marked || ttl <= 0;

/** Whether it is too old even for a call that accepts `maxStale` seconds past expiry. */
export const isExpired = ({ hardTtl, ttl }: Freshness, maxStale = 0): boolean =>
  hardTtl <= 0 || ttl + maxStale <= 0;

/** A copy, as it will be once these seconds have passed. */
export const aged = (sum: Freshness, seconds: number): Freshness => ({
  ...sum,
  age: sum.age + seconds,
  ttl: sum.ttl - seconds,
  whileRevalidating: sum.whileRevalidating - seconds,
  onError: sum.onError - seconds,
  hardTtl: sum.hardTtl - seconds,
  fallbackTtl: sum.fallbackTtl - seconds,
});

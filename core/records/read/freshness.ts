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

/** Each counts the seconds that are left for one use. The shortest of the parts' wins. */
const LIMITS = ['ttl', 'whileRevalidating', 'onError', 'hardTtl', 'fallbackTtl'] as const;

export function addPart(sum: Freshness, part: Freshness): void {
  if (part.ttl <= 0 && part.ttl < sum.ttl) sum.expiry = part.expiry;
  for (const limit of LIMITS) sum[limit] = Math.min(sum[limit], part[limit]);
  sum.age = Math.max(sum.age, part.age);
  if (part.oldest < sum.oldest) sum.oldest = part.oldest;
  sum.markedAt = later(sum.markedAt, part.markedAt);
  sum.contradictedAt = later(sum.contradictedAt, part.contradictedAt);
  sum.marked ||= part.marked;
  sum.configured &&= part.configured;
  sum.optimistic ||= part.optimistic;
}

/** `maxAge` is the configured one. Anything ordered before `staleBefore` is marked. */
export function freshnessOf(
  stamp: Stamp,
  maxAge: number | undefined,
  staleBefore: Order,
  { now, lifetimes }: { now: number; lifetimes: Lifetimes },
): Freshness {
  if (stamp.order >= OPTIMISTIC_ORDER) return { ...newFreshness(), optimistic: true };
  const elapsed = (now - stamp.time) / 1000;
  const age = elapsed < -SKEW_SECONDS ? Number.MAX_SAFE_INTEGER : Math.max(0, elapsed);
  const ttl = Math.min(maxAge ?? Infinity, stamp.maxAge ?? Infinity) - age;
  const isBeforeMark = stamp.order < staleBefore;
  return {
    age,
    oldest: stamp.order,
    ttl,
    whileRevalidating: ttl + (stamp.staleWhileRevalidate ?? lifetimes.staleWhileRevalidate ?? 0),
    onError: ttl + (stamp.staleIfError ?? lifetimes.staleIfError ?? 0),
    hardTtl: stamp.mustRevalidate ? (stamp.maxAge ?? 0) - age : Infinity,
    fallbackTtl: (stamp.expireAfter ?? Infinity) - age,
    marked: stamp.stale === true || isBeforeMark,
    markedAt: isBeforeMark ? staleBefore : '',
    contradictedAt: '',
    configured: maxAge !== undefined,
    optimistic: false,
  };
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
export function aged(sum: Freshness, seconds: number): Freshness {
  const copy = { ...sum, age: sum.age + seconds };
  for (const limit of LIMITS) copy[limit] -= seconds;
  return copy;
}

/** Applies the table of fetch policies to what the cache holds. Requests and watches both ask here. */

import type { Hit } from '../contracts/backend.js';
import type { RequestHints } from '../contracts/call.js';
import type { Config } from '../contracts/options.js';
import type { Freshness } from '../contracts/time.js';
import { isExpired } from '../records/read/freshness.js';
import type { PolicyTerms, WatchReason } from '../wire/index.js';
import { FETCH_POLICIES } from '../wire/index.js';

/** Without a policy, the cache answers first only where the app has given a max age. */
const UNSTATED: PolicyTerms = { readsFirst: true, fetches: 'if-due', fallback: 'any', stores: true };

/** The app's own word to ask the origin, which holds even under `cache-only`. */
const ASKED: readonly (WatchReason | undefined)[] = ['refetch', 'refresh', 'poll'];

/** A watch has read the cache before it sends a request. So unless that is only `due`, it wants the origin. */
export function termsOf({ fetchPolicy, watch }: RequestHints): PolicyTerms {
  const terms: PolicyTerms = fetchPolicy ? FETCH_POLICIES[fetchPolicy] : UNSTATED;
  const wantsOrigin = terms.fetches === 'never' ? ASKED.includes(watch) : watch && watch !== 'due';
  return wantsOrigin && terms.readsFirst ? FETCH_POLICIES['network-first'] : terms;
}

export const mayStore = (hints: RequestHints): boolean => hints.store !== false && termsOf(hints).stores;

export function readsFirst(hints: RequestHints, { maxAge, rules }: Config): boolean {
  if (hints.fetchPolicy || hints.watch) return termsOf(hints).readsFirst;
  return hints.maxAge !== undefined || maxAge !== undefined || rules.declared.length > 0;
}

/** Requests are shared only where a cached answer would have done too: three upload slots must be three. */
export function mayShare(hints: RequestHints, { maxAge }: Config, expired: Hit | undefined): boolean {
  if (hints.watch) return true;
  if (hints.fetchPolicy) return termsOf(hints).readsFirst;
  return (hints.maxAge ?? maxAge ?? 0) > 0 || expired?.freshness.configured === true;
}

/** Whether cached data answers before the origin is asked, and if so whether the origin is asked behind it. */
export function verdictOn(freshness: Freshness, hints: RequestHints): 'serve' | 'refresh' | undefined {
  const { fetches } = termsOf(hints);
  const isAcceptable = !isExpired(freshness, hints.maxStale);
  const isRevalidating = freshness.whileRevalidating > 0 && freshness.hardTtl > 0;
  if (fetches === 'never') return isAcceptable ? 'serve' : undefined;
  if (fetches === 'always') return isAcceptable || isRevalidating ? 'refresh' : undefined;
  if (freshness.marked || (!hints.fetchPolicy && !freshness.configured)) return undefined;
  if (freshness.ttl > 0) return 'serve';
  return isRevalidating ? 'refresh' : isAcceptable ? 'serve' : undefined;
}

/** Whether it answers when the origin fails, or is too slow. */
export function mayFallBack(freshness: Freshness, hints: RequestHints): boolean {
  const isRecent = !isExpired(freshness, hints.maxStale) || freshness.onError > 0;
  if (freshness.hardTtl <= 0) return false;
  if (termsOf(hints).fallback !== 'any') return isRecent;
  // Data of any age will do, except past an `expireAfter`: this call's, or the one that it was stored with.
  const { expireAfter = Infinity, maxStale = 0 } = hints;
  return freshness.age < expireAfter + maxStale && (isRecent || freshness.fallbackTtl > 0);
}

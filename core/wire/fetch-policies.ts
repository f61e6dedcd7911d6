/** What each fetch policy means, for a request and for a watch alike. */

export interface PolicyTerms {
  /** The cache is asked before the origin. */
  readonly readsFirst: boolean;
  /** When the origin is asked. `if-due`: unless the cache has it fresh. */
  readonly fetches: 'always' | 'if-due' | 'never';
  /** What may answer when the origin fails. `unexpired` includes `maxStale` and `stale-if-error`. */
  readonly fallback: 'any' | 'unexpired' | 'none';
  readonly stores: boolean;
}

export const FETCH_POLICIES = {
  'cache-first': { readsFirst: true, fetches: 'if-due', fallback: 'unexpired', stores: true },
  'cache-only': { readsFirst: true, fetches: 'never', fallback: 'none', stores: true },
  'network-only': { readsFirst: false, fetches: 'always', fallback: 'none', stores: true },
  'network-first': { readsFirst: false, fetches: 'always', fallback: 'any', stores: true },
  'cache-and-network': { readsFirst: true, fetches: 'always', fallback: 'any', stores: true },
  'no-cache': { readsFirst: false, fetches: 'always', fallback: 'none', stores: false },
} as const satisfies Record<string, PolicyTerms>;

export type FetchPolicy = keyof typeof FETCH_POLICIES;

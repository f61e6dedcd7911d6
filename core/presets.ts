/** The cache with all of its features, or with those that an app names. */

import { assembleCache, type Cache } from './cache.js';
import type { CacheOptions } from './contracts/options.js';
import type { Feature } from './features/feature.js';
import { inspection } from './features/inspection/index.js';
import { lists } from './features/lists/index.js';
import { optimistic } from './features/optimistic/index.js';
import { policies, sdl } from './features/policies/index.js';
import { protocols } from './features/protocols/index.js';
import { store } from './features/store/index.js';
import { watches } from './features/watches/index.js';
import { memoryStore } from './graph/memory-store.js';

export const allFeatures: readonly Feature[] = [
  policies,
  sdl,
  protocols,
  lists,
  optimistic,
  watches,
  store,
  inspection,
];

/** Throws if an option, the schema or a policy is at fault. */
export function createCache(options: CacheOptions = {}): Cache {
  return createBaseCache({ ...options, features: allFeatures });
}

/** The core of `gqlbox/sw/base`. Without `features`, it only caches requests. */
export function createBaseCache({
  features = [],
  ...options
}: CacheOptions & { readonly features?: readonly Feature[] } = {}): Cache {
  // Browsers have this, and neither Node nor jsdom does.
  const isBrowser = 'isSecureContext' in globalThis;
  return assembleCache(options, options.store ?? memoryStore(), features, {
    isBrowser,
    page: isBrowser ? crypto.randomUUID() : undefined,
  });
}

/** Reads `Cache-Control` and `Vary`. */

import type { Lifetime } from '../../contracts/time.js';

/** A name, then perhaps a value. In quotes, that may hold commas and escaped quotes. */
export const DIRECTIVE = /([^\s,;="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^,\s]*)))?/g;

/** From a gqlbox edge: the `no-cache` beside it is only for caches that hear of no mutation. */
export const REUSE_DIRECTIVE = 'gqlbox-reuse';

/** By lowercase name. A directive without a value has the empty one; of two alike, the first counts. */
export function cacheDirectives(headers: Headers, headerName = 'cache-control'): Map<string, string> {
  const directives = new Map<string, string>();
  const header = headers.get(headerName)?.toLowerCase();
  for (const [, name = '', quoted, bare] of header?.matchAll(DIRECTIVE) ?? []) {
    if (!directives.has(name)) directives.set(name, quoted ?? bare ?? '');
  }
  return directives;
}

export function secondsOf(value: string | null | undefined): number | undefined {
  return value && /^\d+$/.test(value) ? Number(value) : undefined;
}

export function varyOf(headers: Headers): string[] {
  return (
    headers
      .get('vary')
      ?.toLowerCase()
      .match(/[!#-'*+.\w^`|~-]+/g) ?? []
  );
}

/**
 * What the origin says of its answer to a private cache; undefined if it must not be stored. Common servers
 * forbid caching by default, so unless `strict`, only a positive max age counts.
 */
export function privateLifetime(headers: Headers, now: number, strict: boolean): Lifetime | undefined {
  const directives = cacheDirectives(headers);
  if (strict && directives.has('no-store')) return undefined;
  const maxAge = secondsOf(directives.get('max-age'));
  const revalidates = strict && directives.has('no-cache') && !directives.has(REUSE_DIRECTIVE);
  return {
    time: now - (secondsOf(headers.get('age')) ?? 0) * 1000,
    maxAge: revalidates ? 0 : strict ? maxAge : maxAge || undefined,
    staleWhileRevalidate: secondsOf(directives.get('stale-while-revalidate')),
    staleIfError: secondsOf(directives.get('stale-if-error')),
    mustRevalidate:
      revalidates || (strict && maxAge !== undefined && directives.has('must-revalidate')) || undefined,
  };
}

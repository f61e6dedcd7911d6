/** Tells the caches downstream what they may do with an answer. */

import {
  cacheDirectives,
  REUSE_DIRECTIVE,
  secondsOf,
  varyOf,
} from '../../core/http/request/cache-control.js';
import type { EdgeConfig } from '../options.js';

/** What is known of an answer that is in the cache. */
export interface Cached {
  /** Seconds. */
  readonly age: number;
  readonly ttl: number;
  readonly isPrivate: boolean;
  /** The origin's own max age for browsers, where it gave shared caches another. Null: it gave them none. */
  readonly forBrowsers: number | null | undefined;
  /** The origin's others that still hold, such as `must-revalidate`. */
  readonly directives: readonly string[];
  /** Only on a hit. */
  readonly etag?: () => Promise<string>;
  readonly vary: readonly string[];
  /** The origin's CORS headers. */
  readonly cors: readonly (readonly [string, string])[];
}

export function addVary(headers: Headers, names: readonly string[]): void {
  const known = varyOf(headers);
  if (!known.includes('*')) headers.set('vary', [...new Set([...known, ...names])].join(', '));
}

/** For an answer made of several: what any of them forbids, and the stale windows that all of them allow. */
export function commonDirectives(lists: readonly (readonly string[])[]): string[] {
  const holdsForAll = (directive: string) => lists.every((list) => list.includes(directive));
  return [...new Set(lists.flat())].filter(
    (directive) => !directive.startsWith('stale-') || holdsForAll(directive),
  );
}

export function describeCached(headers: Headers, cached: Cached, { browserMaxAge }: EdgeConfig): void {
  const age = Math.floor(cached.age);
  const { isPrivate, forBrowsers } = cached;
  // A max age counts from the origin's answer, as `Age` does. The cap counts from now.
  const lifetime = Math.min(Math.round(cached.age + cached.ttl), age + Math.floor(browserMaxAge ?? Infinity));
  const directives = [isPrivate ? 'private' : 'public'];
  if (forBrowsers !== null || browserMaxAge !== undefined)
    directives.push(`max-age=${Math.min(lifetime, forBrowsers ?? Infinity)}`);
  if (forBrowsers !== undefined && !isPrivate) directives.push(`s-maxage=${lifetime}`);
  // The cap holds for stale answers too.
  const isCapped = lifetime < Math.round(cached.age + cached.ttl);
  directives.push(...cached.directives.filter((name) => !isCapped || !name.startsWith('stale-while-')));
  // A browser's cache hears of no mutation. A service worker does, and goes by the max age.
  if (browserMaxAge === undefined && !directives.includes('no-cache'))
    directives.push('no-cache', REUSE_DIRECTIVE);
  headers.set('cache-control', directives.join(', '));
  headers.set('age', String(age));
  headers.delete('expires');
  addVary(headers, cached.vary);
}

/** The origin's word stands, short of what only the worker knows: the cap, and that the answer is private. */
export function describeUncached(headers: Headers, isPrivate: boolean, { browserMaxAge }: EdgeConfig): void {
  const directives = cacheDirectives(headers);
  const maxAge = secondsOf(directives.get('max-age'));
  const cap = Math.floor((secondsOf(headers.get('age')) ?? 0) + (browserMaxAge ?? Infinity));
  const isTooOpen =
    isPrivate && directives.size > 0 && !directives.has('private') && !directives.has('no-store');
  if (!isTooOpen && (maxAge ?? 0) <= cap) return;
  if (maxAge !== undefined) directives.set('max-age', String(Math.min(maxAge, cap)));
  if (isTooOpen) {
    directives.delete('public');
    directives.delete('s-maxage');
    directives.set('private', '');
  }
  const text = Array.from(directives, ([name, value]) => (/^\d+$/.test(value) ? `${name}=${value}` : name));
  headers.set('cache-control', text.join(', '));
}

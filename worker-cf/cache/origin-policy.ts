/** What the origin's headers allow a shared cache to do with an answer. */

import type { Lifetime } from '../../core/contracts/time.js';
import { cacheDirectives, secondsOf, varyOf } from '../../core/http/request/cache-control.js';
import { setsOwnCookie } from '../http/cookies.js';
import type { EdgeConfig } from '../options.js';

export interface OriginPolicy {
  /** Why it may be neither stored nor given to another caller. */
  readonly forbidden: string | undefined;
  readonly isPrivate: boolean;
  readonly lifetime: Lifetime;
  /** Set if browsers were given another lifetime: the origin's `max-age`, or null if it has none. */
  readonly forBrowsers: number | null | undefined;
  /** To pass on, as they are written. */
  readonly directives: readonly string[];
  readonly vary: readonly string[];
  readonly labels: readonly string[];
  readonly cors: readonly (readonly [string, string])[];
}

/** The runtime decodes and frames bodies itself. */
const TRANSPORT = /^(accept-encoding|content-length|access-control-.*)$/;

/** For a shared cache, the first of these that says anything replaces `Cache-Control` and `Expires`. */
const CDN_HEADERS = ['cloudflare-cdn-cache-control', 'cdn-cache-control'];

/** Only a service binding shows the worker `Cache-Tag`. */
export const tagHeadersOf = ({ tagHeaders }: EdgeConfig): readonly string[] =>
  tagHeaders ?? ['cache-tag', 'surrogate-key'];

/** `sentAt` is when the fetch began, in epoch milliseconds. */
export function originPolicyOf(headers: Headers, config: EdgeConfig, sentAt: number): OriginPolicy {
  const general = cacheDirectives(headers);
  const forCdn = CDN_HEADERS.map((name) => cacheDirectives(headers, name)).find(({ size }) => size > 0);
  const directives = forCdn ?? general;
  // No server sends a CDN's header by default, so it is always meant.
  const overrides = config.overrideCacheControl && !forCdn;
  const vary = varyOf(headers).filter((name) => !TRANSPORT.test(name));
  const given = directives.get('s-maxage') ?? directives.get('max-age');
  const expiry = forCdn ? undefined : secondsUntilExpiry(headers, sentAt);
  const maxAge = given === undefined ? expiry : (secondsOf(given) ?? 0);
  const refusal = ['no-store', 'no-cache'].find((name) => directives.has(name));

  let forbidden: string | undefined;
  if (setsOwnCookie(headers)) forbidden = 'The origin set a cookie.';
  else if (vary.includes('*')) forbidden = 'The origin said Vary: *.';
  else if (refusal && forCdn) forbidden = `The origin said ${refusal} to CDNs.`;
  else if (refusal && !overrides)
    forbidden = `The origin said ${refusal}. If it says so on everything, set overrideCacheControl and maxAge.`;

  // `s-maxage` bars stale answers, short of those that the origin itself allows.
  const window = directives.has('s-maxage') && !overrides ? 0 : undefined;
  const revalidates = directives.has('must-revalidate') || directives.has('proxy-revalidate');
  const limits = ['must-revalidate', 'proxy-revalidate', 'no-store', 'no-cache'];
  const flags = ['no-transform', ...(config.overrideCacheControl ? [] : limits)];
  const windows = ['stale-while-revalidate', 'stale-if-error'].flatMap((name) => {
    const seconds = secondsOf(general.get(name));
    return seconds === undefined ? [] : `${name}=${seconds}`;
  });
  return {
    forbidden,
    isPrivate: directives.has('private') || general.has('private'),
    lifetime: {
      time: sentAt - (secondsOf(headers.get('age')) ?? 0) * 1000,
      maxAge: overrides ? maxAge || undefined : maxAge,
      staleWhileRevalidate: secondsOf(directives.get('stale-while-revalidate')) ?? window,
      staleIfError: secondsOf(directives.get('stale-if-error')) ?? window,
      mustRevalidate: (revalidates && !overrides) || undefined,
    },
    forBrowsers:
      forCdn || directives.has('s-maxage') ? (secondsOf(general.get('max-age')) ?? null) : undefined,
    directives: [...flags.filter((name) => general.has(name)), ...windows],
    vary,
    labels: [...new Set(tagHeadersOf(config).flatMap((name) => headers.get(name)?.match(/[^\s,]+/g) ?? []))],
    cors: config.cors ? [] : [...headers].filter(([name]) => name.startsWith('access-control-')),
  };
}

/** By `Expires`, against the origin's own clock. A date that cannot be read has passed. */
function secondsUntilExpiry(headers: Headers, sentAt: number): number | undefined {
  const expires = headers.get('expires');
  if (expires === null) return undefined;
  const now = Date.parse(headers.get('date') ?? '') || sentAt;
  return Math.max(0, Math.floor((Date.parse(expires) - now) / 1000)) || 0;
}

/** Sorts cookies into those that may say who is asking, Cloudflare's own, and the rest. */

import type { EdgeConfig } from '../options.js';

/** Bot checks, rate limits, load balancing and waiting rooms. `CF_Authorization` is a login, and is not among them. */
const CLOUDFLARE_COOKIE =
  /^(__cf_bm|_cfuvid|cf_clearance|__cflb|__cfruid|__cfseq|__cfwaitingroom\w*|cf_chl_\w+)$/;

const nameOf = (cookie: string) => cookie.replace(/\s*=.*/s, '');
const isCloudflares = (cookie: string) => CLOUDFLARE_COOKIE.test(nameOf(cookie));

export const setsOwnCookie = (headers: Headers): boolean =>
  headers.has('set-cookie') && !headers.getSetCookie().every(isCloudflares);

/** Each is a `Cookie` header, or empty. */
interface Cookies {
  /** What the cache's keys hold. */
  readonly identity: string;
  /** What a query takes to the origin. Cloudflare may need its own to let it through. */
  readonly forQueries: string;
}

export function sortCookies({ identityCookies }: EdgeConfig, header: string): Cookies {
  const cookies = header.split(';').map((cookie) => cookie.trim());
  const isIdentity = (cookie: string) => identityCookies?.includes(nameOf(cookie)) ?? !isCloudflares(cookie);
  const only = (keeps: (cookie: string) => boolean) =>
    cookies.every(keeps) ? header : cookies.filter(keeps).join('; ');
  return {
    identity: only(isIdentity),
    forQueries: only((cookie) => isIdentity(cookie) || isCloudflares(cookie)),
  };
}

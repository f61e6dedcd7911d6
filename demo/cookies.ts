/** The two cookies that the page and the server share. */

/** Holds the call sign. It is no secret, so the page may read it, and can delete it while offline. */
export const LOGIN_COOKIE = 'downrange-login';
export const CALL_SIGN = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} -]{1,19}$/u;

/** Holds the panel's {@link Conditions}, so that they also apply to what the service worker sends. */
export const NETWORK_COOKIE = 'downrange-network';

export interface Conditions {
  /** Milliseconds added to each request. */
  latency: number;
  offline: boolean;
  route: 'direct' | 'edge';
}

export const LATENCIES = [0, 500, 2000];

export function readCookie(cookies: string | null | undefined, name: string): string | undefined {
  const pair = cookies?.split(/;\s*/).find((each) => each.startsWith(`${name}=`));
  return new URLSearchParams(pair).get(name) ?? undefined;
}

export function readConditions(cookies: string | undefined): Conditions {
  const given = new URLSearchParams(readCookie(cookies, NETWORK_COOKIE));
  return {
    latency: LATENCIES.find((latency) => `${latency}` === given.get('latency')) ?? 0,
    offline: given.get('offline') === 'true',
    route: given.get('route') === 'edge' ? 'edge' : 'direct',
  };
}

export function conditionsCookie({ latency, offline, route }: Conditions): string {
  const value = encodeURIComponent(`latency=${latency}&offline=${offline}&route=${route}`);
  return `${NETWORK_COOKIE}=${value}; Path=/; SameSite=Strict`;
}

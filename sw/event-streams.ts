/**
 * graphql-sse sends every operation alike, and only the body tells a mutation, which the cache must hear of,
 * from a subscription, which would end with the worker. A worker must take a request before it can read it.
 */

import { parseDocument } from '../core/document/document.js';
import { sleep } from '../core/support/timeout.js';
import { type Port, PROTOCOL } from '../core/wire/index.js';
import { BYPASS } from './endpoints.js';

/** Between the invalidations for a mutation whose answer the worker does not see. */
const PAUSES_MS = [0, 1000, 9000];

export const asksForEvents = ({ method, headers, mode, url }: Request): boolean =>
  method === 'POST' &&
  /^\s*text\/event-stream/i.test(headers.get('accept') ?? '') &&
  (mode === 'cors' || mode === 'same-origin') &&
  !url.endsWith(BYPASS);

export async function isMutation(request: Request): Promise<boolean> {
  try {
    const { query, operationName } = await request.clone().json();
    return parseDocument(query, operationName ?? undefined).kind === 'mutation';
  } catch {
    return false;
  }
}

/** WebKit drops the body of a request that a worker redirects. */
export const canHandBack = ({ redirect, url }: Request): boolean =>
  redirect === 'follow' &&
  !url.includes('#') &&
  (/Gecko\/\d/.test(navigator.userAgent) || 'userAgentData' in navigator);

/** The browser sends it again, to a URL that the worker leaves alone and that is the same to the server. */
export const handBack = ({ url }: Request): Response => Response.redirect(url + BYPASS, 307);

/** For a mutation that is left to the browser. Nothing tells when it has run, so its user's data goes stale more than once. */
export async function invalidateRepeatedly(port: Port, request: Request): Promise<void> {
  const { url, headers, credentials } = request;
  const call = { url, headers: [...headers], credentials, updates: [{ invalidate: {} }] };
  for (const pause of PAUSES_MS) {
    await sleep(pause);
    // The port reports a fault itself.
    await port.send({ gqlbox: PROTOCOL, op: 'update', ...call }).catch(() => {});
  }
}

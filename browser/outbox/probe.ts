/** Asks the origin something harmless. A mutation that is sent into a dead connection may have run, for all we know. */

import { type CacheHandle, type Caller, HINTS_HEADER, POLICY_HEADER } from '../../core/wire/index.js';
import { type Received, receive } from './attempt.js';

/** A gateway's statuses, and Cloudflare's, are above 500. A page or an empty 200 is a captive portal's. */
function isFromOrigin({ response, body }: Received): boolean {
  if (!response || response.status > 500) return false;
  if (body && ('data' in body || 'errors' in body)) return true;
  const isPage = response.headers.get('content-type')?.includes('html');
  return response.status === 401 || (response.status >= 400 && response.status < 500 && !isPage);
}

/** Gives what came in the place of an answer, or undefined if the origin answered. Any refusal is an answer. */
export async function probe(
  cache: CacheHandle,
  { url, headers, credentials }: Caller,
  signal: AbortSignal,
): Promise<Received | undefined> {
  const request = new Request(url, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      ...Object.fromEntries(headers),
      [POLICY_HEADER]: 'no-cache',
      [HINTS_HEADER]: '{"batch":false,"purpose":"probe"}',
    },
    body: '{"query":"{__typename}"}',
    credentials,
    signal,
  });
  const received = await receive(cache.handle(request));
  return isFromOrigin(received) ? undefined : received;
}

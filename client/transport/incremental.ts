/** Opt-in: reads `@defer` and `@stream` answers, so that a watch shows each part as it arrives. */

import { IncrementalResult, type Interceptor, partSplitter } from '../../core/wire/index.js';
import { coded } from '../result.js';
import { bodyOf, copyOf } from './requests.js';
import type { ClientContext } from './session.js';

const LEGACY = 'multipart/mixed;deferSpec=20220824';
const CURRENT = 'multipart/mixed;incrementalSpec=v0.2';

/** Makes one result of an answer that comes in parts, and shows each on the way. Any other answer passes. */
export const joinParts: Interceptor = async (request, next, context) => {
  const response = await next(request);
  const split = partSplitter(response.headers.get('content-type'));
  if (!split || !response.body) return response;

  const reader = response.body.getReader();
  const parts = new IncrementalResult();
  try {
    for (let isOver = false; !isOver; ) {
      const { value: chunk } = await reader.read();
      request.signal.throwIfAborted();
      isOver = !chunk;
      for (const text of split(chunk)) {
        parts.add(text);
        if (parts.state === 'broken') throw coded('PARSE', 'A part of the answer could not be understood.');
        if (parts.state === 'open') (context as Partial<ClientContext>).deliver?.(`${parts}`);
        if (parts.state !== 'done') continue;
        const headers = new Headers(response.headers);
        headers.set('content-type', 'application/graphql-response+json');
        return new Response(`${parts}`, { status: response.status, headers });
      }
    }
    throw coded('NETWORK', 'The answer ended before its last part.');
  } finally {
    reader.cancel().catch(() => {});
  }
};

/** Apollo Server says this before it runs anything, so a mutation may be sent again too. */
const refusesLegacy = async (response: Response) =>
  response.status === 406 && (await response.clone().text()).includes('not support the legacy');

/**
 * For the client's `interceptors`. A watch with nothing to show yet gets each part with `isLast: false`;
 * `query` and `mutate` resolve with the whole result. A stream that ends early is a `NETWORK` failure.
 */
export function incrementalDelivery(): Interceptor {
  // Apollo Server takes the first format on offer, whether or not it has it. It says so only of the legacy one.
  let formats = `${LEGACY}, ${CURRENT}`;
  return async (request, next, context) => {
    if (!/@(defer|stream)\b/.test(await bodyOf(request))) return next(request);
    const ask = () => {
      const headers = new Headers(request.headers);
      headers.set('accept', `${formats}, ${headers.get('accept') ?? 'application/json'}`);
      return joinParts(copyOf(request, { headers, signal: request.signal }), next, context);
    };
    const response = await ask();
    if (!(await refusesLegacy(response))) return response;
    formats = CURRENT;
    return ask();
  };
}

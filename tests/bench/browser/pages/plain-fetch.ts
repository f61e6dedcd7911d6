/** From `fetch` to parsed JSON, with no client library. */

import { type Call, postInit } from '../../world/documents.js';

export async function defaultFetch(call: Call, fetchPolicy?: string): Promise<unknown> {
  const response = await fetch('/graphql', postInit(call, undefined, fetchPolicy));
  return (await response.json()).data;
}

export const plainFetch = (call: Call) => defaultFetch(call, 'cache-first');

/** From `fetch` to parsed JSON, with no client library. */

import { type Call, postInit } from '../../world/documents.js';

export async function plainFetch(call: Call): Promise<unknown> {
  const response = await fetch('/graphql', postInit(call, undefined, 'cache-first'));
  return (await response.json()).data;
}

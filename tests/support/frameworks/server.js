/** The server of the behaviour suite: one render, with a client of its own. */

import { createClient, dehydrate } from 'gqlbox/client';
import { createCache, memoryStore } from 'gqlbox/core';
import { sessionOf } from '../../../client/transport/session.js';
import { describe } from './view.js';

export async function render(framework, url, { preloads, options = {}, document }) {
  const client = createClient({ url, cache: createCache({ store: memoryStore() }) });
  if (preloads) await framework.preloadQuery(client, document, options);
  const html = await framework.renderOnServer(client, { kind: 'query', document, options, view: describe });
  return { html, state: dehydrate(client), runningWatches: sessionOf(client).watches().length };
}

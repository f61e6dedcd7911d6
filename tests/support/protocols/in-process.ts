/** A core in process, in front of a protocol server, and raw requests to it. */

import { createCache, memoryStore } from '../../../core/index.js';
import { type Server, startServer } from './server.js';

export const book = (id, fields = '__typename id title') => `{ book(id: "${id}") { ${fields} } }`;
export const rename = (title) => `mutation { rename(id: "1", title: "${title}") { __typename id title } }`;

export async function startCore(options = {}, given?: Server) {
  const server = given ?? (await startServer());
  const store = memoryStore();
  const start = () => createCache({ store, defaultFetchPolicy: 'cache-first', ...options });
  const core = {
    server,
    store,
    cache: start(),
    async restart() {
      await core.cache.idle();
      core.cache = start();
    },
    /** A text is a query, bytes go as they are, and anything else as JSON. */
    request(body, headers = {}, init = {}) {
      const json = typeof body === 'string' ? { query: body } : body;
      return core.cache.handle(
        new Request(server.endpoint, {
          method: 'POST',
          headers: { 'content-type': 'application/json', ...headers },
          body: body instanceof Uint8Array ? body : JSON.stringify(json),
          ...init,
        }),
      );
    },
    async read(pending: Promise<Response>) {
      const response = await pending;
      const text = await response.text();
      await core.cache.idle();
      const json = /^[[{]/.test(text) ? JSON.parse(text) : undefined;
      return { status: response.status, cache: response.headers.get('cache-status'), text, json, response };
    },
    post: (body, headers?) => core.read(core.request(body, headers)),
    get: (params) =>
      core.read(core.cache.handle(new Request(`${server.endpoint}?${new URLSearchParams(params)}`))),
    /** What the cache has, or undefined. */
    cached: async (query) => (await core.post(query, policy('cache-only'))).json.data,
  };
  return core;
}

export const policy = (name: string) => ({ 'graphql-fetch-policy': name });
export const bytesOf = (text: string) => new TextEncoder().encode(text);

/** Runs inside workerd: each contender of the edge benchmark, chosen by a header, on one counted KV namespace. */

import { useResponseCache as responseCache } from '@graphql-yoga/plugin-response-cache';
import { createYoga } from 'graphql-yoga';
import { createWorker } from '../../worker-cf/index.js';
import { createShop } from '../support/edge-shop.js';

const MAX_AGE = 3600;
const counts = { reads: 0, writes: 0, lists: 0, origin: 0 };
const { schema } = createShop(1000);
const countsExecutions = { onExecute: () => void counts.origin++ };
const origin = createYoga({ schema, logging: false, plugins: [countsExecutions] });
const bodies = new Map<string, string>();
let pending = 0;
let kv;
/** Of the latest request. Misses and mutations are sent one at a time. */
let keepAlive;

function counted(namespace) {
  const count =
    (kind: string, method: string) =>
    (key, ...rest) => {
      counts[kind] += Array.isArray(key) ? key.length : 1;
      return namespace[method](key, ...rest);
    };
  return {
    get: count('reads', 'get'),
    put: count('writes', 'put'),
    delete: count('writes', 'delete'),
    list: count('lists', 'list'),
  };
}

/** Yoga's cache on KV: a key for the response, and an empty one for each entity, to find it by. */
const prefixOf = ({ typename, id = '' }) => `yoga:${typename}:${id}:`;
const store = {
  get: async (id) => (await kv.get(`yoga:${id}`, 'json')) ?? undefined,
  async set(id, data, entities) {
    const put = (key: string, value: string) => kv.put(key, value, { expirationTtl: MAX_AGE });
    await put(`yoga:${id}`, JSON.stringify(data));
    await Promise.all(Array.from(entities, (entity) => put(prefixOf(entity) + id, '')));
  },
  async invalidate(entities) {
    for (const prefix of Array.from(entities, prefixOf)) {
      for (const { name } of (await kv.list({ prefix })).keys)
        await kv.delete(`yoga:${name.slice(prefix.length)}`);
    }
  },
};

// The plugin does not wait for these, and the runtime would cut them off with the request.
const yogaCache = {
  get: store.get,
  set: (id, data, entities) => keepAlive(store.set(id, data, entities)),
  invalidate: (entities) => keepAlive(store.invalidate(entities)),
};

const fresh = () =>
  createWorker({
    origin: 'https://origin.test/graphql',
    maxAge: MAX_AGE,
    fetch: async (request) => {
      const response = await origin.fetch(request);
      return new Response(await response.text(), { headers: [...response.headers] });
    },
    // The line is built, and not printed.
    log: JSON.stringify,
  });
const warm = fresh();
const yoga = createYoga({
  schema,
  logging: false,

  plugins: [responseCache({ session: () => null, ttl: MAX_AGE * 1000, cache: yogaCache }), countsExecutions],
});

const contenders = {
  async 'no-op'(request) {
    const text = await request.text();
    if (!bodies.has(text)) {
      const init = { method: 'POST', headers: request.headers, body: text };
      bodies.set(text, await (await origin.fetch(request.url, init)).text());
    }
    return new Response(bodies.get(text), { headers: { 'content-type': 'application/json' } });
  },
  warm: (request, context) => warm.fetch(request, { GQLBOX_KV: kv }, context),
  fresh: (request, context) => fresh().fetch(request, { GQLBOX_KV: kv }, context),
  yoga: (request, context) => yoga.fetch(request, {}, context),
  async counts() {
    while (pending > 0) await new Promise((resolve) => setTimeout(resolve, 5));
    const response = Response.json(counts);
    for (const kind of Object.keys(counts)) counts[kind] = 0;
    return response;
  },
};

export default {
  fetch(request, env, context) {
    kv ??= counted(env.GQLBOX_KV);
    const waitUntil = (work) => {
      pending++;
      context.waitUntil(Promise.resolve(work).finally(() => pending--));
    };
    keepAlive = waitUntil;
    return contenders[request.headers.get('x-contender')](request, { waitUntil });
  },
};

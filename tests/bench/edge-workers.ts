/** Runs inside workerd: each contender of the edge benchmark, chosen by a header, on one counted KV namespace. */

import { useResponseCache as responseCache } from '@graphql-yoga/plugin-response-cache';
import { createWorker as createBaseline } from 'baseline';
import { createYoga } from 'graphql-yoga';
import { createWorker } from '../../worker-cf/index.js';
import { createShop } from '../support/edge-shop.js';

export { Invalidations } from '../../worker-cf/invalidations/index.js';

const MAX_AGE = 3600;
const counts = { reads: 0, writes: 0, lists: 0, calls: 0, rows: 0, retries: 0, faults: 0, origin: 0 };
const { schema } = createShop(1000);
const countsExecutions = { onExecute: () => void counts.origin++ };
const origin = createYoga({ schema, logging: false, plugins: [countsExecutions] });
const bodies = new Map<string, string>();
const callTimes: number[] = [];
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

function countedObject(namespace) {
  const fetch = (id, url, init) => {
    counts.calls++;
    callTimes.push(Date.now());
    counts.rows += JSON.parse(init.body).tags.length;
    return namespace
      .get(id)
      .fetch(url, init)
      .catch((error) => {
        counts.retries++;
        throw error;
      });
  };
  return { idFromName: (name) => namespace.idFromName(name), get: (id) => ({ fetch: fetch.bind(null, id) }) };
}

/** Local KV lacks the limit of one write a second to a key. The prefix stands for a namespace of its own. */
const writtenAt = new Map<string, number>();
const limited = (prefix: string) => ({
  async get(keys: string[]) {
    const values = await kv.get(keys.map((key) => prefix + key));
    return new Map(keys.map((key) => [key, values.get(prefix + key)]));
  },
  async put(key: string, ...rest) {
    if (Date.now() - writtenAt.get(prefix + key) < 1000)
      throw new Error('KV PUT failed: 429 Too Many Requests');
    writtenAt.set(prefix + key, Date.now());
    return kv.put(prefix + key, ...rest);
  },
});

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

/** Contenders with different names share no entries, tags or object. */
const open = (name: string, options = {}, create = createWorker) =>
  create({
    origin: `https://${name}.test/graphql`,
    maxAge: MAX_AGE,
    ignoreHeaders: ['x-contender'],
    fetch: async (request) => {
      const response = await origin.fetch(request);
      return new Response(await response.text(), { headers: [...response.headers] });
    },
    // The line is built, and not printed.
    log(line) {
      counts.faults += Number(line.faults !== undefined);
      JSON.stringify(line);
    },
    ...options,
  });
const workers = {
  baseline: open('baseline', {}, createBaseline),
  baselineObject: open('baseline-object', {}, createBaseline),
  kv: open('kv'),
  object: open('object'),
  kvWriter: open('kv-burst'),
  kvReader: open('kv-burst', { recheckAfter: 0 }),
  objectWriter: open('object-burst'),
  objectReader: open('object-burst'),
};
const on =
  (worker: () => any, hasObject = false, namespace = () => kv) =>
  (request, context, env) => {
    const GQLBOX_INVALIDATIONS = hasObject ? countedObject(env.GQLBOX_INVALIDATIONS) : undefined;
    return worker().fetch(request, { GQLBOX_KV: namespace(), GQLBOX_INVALIDATIONS }, context);
  };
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
  baseline: on(() => workers.baseline),
  'baseline object': on(() => workers.baselineObject, true),
  kv: on(() => workers.kv),
  'kv fresh': on(() => open('kv')),
  object: on(() => workers.object, true),
  'object fresh': on(() => open('object'), true),
  'kv writer': on(
    () => workers.kvWriter,
    false,
    () => limited('a:'),
  ),
  'kv reader': on(
    () => workers.kvReader,
    false,
    () => limited('a:'),
  ),
  'object writer': on(
    () => workers.objectWriter,
    true,
    () => limited('b:'),
  ),
  'object reader': on(
    () => workers.objectReader,
    true,
    () => limited('c:'),
  ),
  yoga: (request, context) => yoga.fetch(request, {}, context),
  async counts() {
    while (pending > 0) await new Promise((resolve) => setTimeout(resolve, 5));
    const response = Response.json({ ...counts, callTimes: callTimes.splice(0) });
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
    return contenders[request.headers.get('x-contender')](request, { waitUntil }, env);
  },
};

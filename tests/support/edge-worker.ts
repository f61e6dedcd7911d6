/** Runs inside workerd: `createWorker`, with routes that let a test restart it, watch KV and break it. */

import { createWorker } from '../../worker-cf/index.js';
import { likeCloudflare, placed } from './cloudflare.js';

export { Invalidations } from '../../worker-cf/invalidations/index.js';

let worker: ReturnType<typeof createWorker>;
let hasObject = false;
let offset = 0;
let pending = 0;
let active = 0;
let reading = 0;
let round = 0;
const NO_FAULTS = { gets: 0, puts: 0, holdPuts: false, holdObject: false };
let faults = { ...NO_FAULTS };
const places = new Map();
const logs = [];
const calls = [];

// A promise must not be awaited by another request, so waiting is polling.
async function until(holds: () => boolean) {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 2));
}

const commands = {
  configure({ withObject = false, isLocal = false, ...options }) {
    hasObject = withObject;
    places.clear();
    worker = createWorker({
      ...options,
      fetch: isLocal ? undefined : likeCloudflare((request) => fetch(request)),
      now: () => Date.now() + offset,
      log: (line) => logs.push(line),
    });
  },
  places: () => [...places.values()],
  advance(ms) {
    offset += ms;
  },
  disturb(given) {
    faults = { ...NO_FAULTS, ...given };
  },
  active: () => (reading > 0 ? 0 : active),
  async idle() {
    await until(() => pending === 0);
    return { logs: logs.splice(0), calls: calls.splice(0) };
  },
};

/** Calls that begin before any of them has ended share a round. */
function watched(kv) {
  return {
    async get(keys) {
      calls.push({ kind: 'get', keys, round });
      if (faults.gets-- > 0) throw new Error('KV GET failed: 500 Internal Server Error');
      reading++;
      return kv.get(keys).finally(() => {
        round++;
        reading--;
      });
    },
    async put(key, value, options) {
      calls.push({ kind: 'put', keys: [key], round });
      await until(() => !faults.holdPuts);
      if (faults.puts-- > 0) throw new Error('KV PUT failed: 429 Too Many Requests');
      return kv.put(key, value, options);
    },
  };
}

const holdable = (namespace) => ({
  idFromName: (name) => namespace.idFromName(name),
  get: (id) => ({
    async fetch(url, init) {
      await until(() => !faults.holdObject);
      return namespace.get(id).fetch(url, init);
    },
  }),
});

export default {
  async fetch(request, env, context) {
    const [, route, command] = new URL(request.url).pathname.split('/');
    if (route === 'control') {
      const text = await request.text();
      return Response.json((await commands[command](text && JSON.parse(text))) ?? null);
    }
    const waitUntil = (work) => {
      pending++;
      context.waitUntil(work.finally(() => pending--));
    };
    const GQLBOX_INVALIDATIONS = hasObject ? placed(holdable(env.GQLBOX_INVALIDATIONS), places) : undefined;
    active++;
    return worker
      .fetch(request, { ...env, GQLBOX_INVALIDATIONS, GQLBOX_KV: watched(env.GQLBOX_KV) }, { waitUntil })
      .finally(() => active--);
  },
};

/** Runs inside workerd: `createWorker`, with routes that let a test restart it, watch KV and break it. */

import { createWorker } from '../../worker-cf/index.js';

let worker: ReturnType<typeof createWorker>;
let offset = 0;
let pending = 0;
let active = 0;
let reading = 0;
let round = 0;
let faults = { gets: 0, puts: 0, holdPuts: false };
const logs = [];
const calls = [];

// A promise must not be awaited by another request, so waiting is polling.
async function until(holds: () => boolean) {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 2));
}

const commands = {
  configure(options) {
    worker = createWorker({ ...options, now: () => Date.now() + offset, log: (line) => logs.push(line) });
  },
  advance(ms) {
    offset += ms;
  },
  disturb(given) {
    faults = { gets: 0, puts: 0, holdPuts: false, ...given };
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
    active++;
    return worker
      .fetch(request, { ...env, GQLBOX_KV: watched(env.GQLBOX_KV) }, { waitUntil })
      .finally(() => active--);
  },
};

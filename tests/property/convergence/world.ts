/** The task app's server behind a slow network and a cache, on a clock that only the test moves. */

import { mock } from 'node:test';
import { createClient } from '../../../client/index.js';
import { createCache, memoryStore } from '../../../core/index.js';
import { createServer } from './app.js';

export const ENDPOINT = 'https://tasks.test/graphql';
type Fetch = (request: Request) => Promise<Response>;

export interface Setting {
  readonly client?: object;
  readonly cache?: object;
  /** Puts something, such as the edge, between the cache and the server. */
  readonly between?: (origin: Fetch) => Fetch;
  /** Milliseconds that a request, or its answer, is on its way. */
  readonly delay?: () => number;
}

const turn = () => new Promise(setImmediate);
const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
/** Longer than any wait of a watch's. */
const CALM_MS = 2500;
/** The clock never goes back from one world to the next. */
let latest = 0;

export async function inWorld<Result>(
  setting: Setting,
  play: (world: World) => Promise<Result>,
): Promise<Result> {
  mock.timers.enable({ apis: ['setTimeout', 'Date'], now: Math.max(latest, Date.now()) });
  const world = createWorld(setting);
  try {
    return await play(world);
  } finally {
    world.close();
    latest = Date.now();
    mock.timers.reset();
  }
}

export type World = ReturnType<typeof createWorld>;

function createWorld({
  client: options,
  cache: cacheOptions,
  between = (origin) => origin,
  delay = () => 10,
}: Setting) {
  const server = createServer();
  const store = memoryStore();
  const clients = [];
  /** What reached the server, and when. */
  const requests: { query: string; isMutation: boolean; at: number }[] = [];
  const calls = { open: 0, travelling: 0, made: 0 };

  async function travel() {
    calls.travelling++;
    await sleep(delay());
    calls.travelling--;
  }
  const fetch = between(async (request) => {
    const body = await request.json();
    await travel();
    requests.push({ query: body.query, isMutation: body.query.startsWith('mutation'), at: Date.now() });
    const result = await server.execute(body);
    await travel();
    return Response.json(result);
  });
  const counted = (call) => (argument) => {
    calls.made++;
    calls.open++;
    return call(argument).finally(() => calls.open--);
  };
  const startCache = () => createCache({ store, fetch, user: false, ...cacheOptions });
  let cache = startCache();

  /** Time stands still while the cache works, as in hashing, which takes real time. */
  async function step(ms: number) {
    do await turn();
    while (calls.open > 0 && calls.travelling === 0 && ++spins % 200 !== 0);
    mock.timers.tick(ms);
  }
  let spins = 0;

  return {
    server,
    requests,
    newTab() {
      const { port, handle } = cache;
      const client = createClient({
        url: ENDPOINT,
        cache: { handle: counted(handle), port: { ...port, send: counted(port.send) } },
        ...options,
      });
      clients.push(client);
      return client;
    },
    async pass(ms: number) {
      for (const end = Date.now() + ms; Date.now() < end; ) await step(5);
    },
    async until<Value>(work: Promise<Value>): Promise<Value> {
      let isDone = false;
      work.finally(() => (isDone = true));
      while (!isDone) await step(5);
      return work;
    },
    async rest() {
      for (
        let [seen, since] = [-1, 0];
        calls.open > 0 || seen !== calls.made || Date.now() - since < CALM_MS;
      ) {
        if (calls.open > 0 || seen !== calls.made) [seen, since] = [calls.made, Date.now()];
        await step(Date.now() - since < 100 ? 5 : 100);
      }
    },
    /** Every page is closed, and the worker stopped. */
    restart() {
      this.close();
      cache = startCache();
    },
    close() {
      for (const client of clients.splice(0)) client.close();
    },
  };
}

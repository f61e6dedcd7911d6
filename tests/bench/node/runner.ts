/** The process of one contender, so that none pays for another's garbage or shares its optimized code. */

import { Session } from 'node:inspector/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkAnswer, checkEqual } from '../world/check.js';
import { type Call, feedCall, postInit, type Style } from '../world/documents.js';
import { Origin, SPELLINGS, truthOf } from '../world/origin.js';
import { CONTENDERS, type Contender } from './contenders.js';

const name = process.argv[2];
const origin = new Origin();
const truths = new Map<string, Buffer>();
const profiler = new Session();
profiler.connect();

/** A sample of small responses averages several, up to this many entities. */
const ENTITIES_PER_SAMPLE = 1000;
const PRIMER_SIZE = 10;

async function ask(cache: Contender, call: Call, fetchPolicy?: string): Promise<string> {
  const init = postInit(call, undefined, fetchPolicy);
  const response = await cache.handle(new Request('http://localhost/graphql', init));
  const text = await response.text();
  await cache.idle();
  return text;
}

function check(call: Call, text: string): void {
  const key = JSON.stringify([call, origin.revision]);
  if (!truths.has(key)) truths.set(key, Buffer.from(truthOf(call, origin.revision)));
  checkAnswer(name, text, SPELLINGS[origin.spelling](truths.get(key).toString()));
}

/** A new cache that has met both documents, on other entities. */
async function primed(style: Style, maxBytes?: number): Promise<Contender> {
  const cache = CONTENDERS[name](origin.fetch, maxBytes);
  for (const channel of [-1, -2]) {
    for (const kind of ['Feed', 'Overlap']) await ask(cache, feedCall(channel, PRIMER_SIZE, style, kind));
  }
  return cache;
}

function cpuTime(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function heapBytes(): Promise<number> {
  // Bodies are let go by finalizers, which run a turn after a collection.
  for (let pass = 0; pass < 4; pass++) {
    globalThis.gc();
    await nextTurn();
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** Notes under `step` how long `work` takes. */
async function timeStep({ times, profiles }, step: string, { cpu, profile }, work: () => Promise<unknown>) {
  const clock = cpu ? cpuTime : () => performance.now();
  await nextTurn();
  if (profile) await profiler.post('Profiler.start');
  const start = clock();
  const value = await work();
  times[step] = clock() - start;
  if (profile) profiles[step] = (await profiler.post('Profiler.stop')).profile;
  return value;
}

const commands = {
  /** Milliseconds for each request of each step. */
  async speed({ size, style, cpu, profile, isWarmUp, writesOnly, spelling = 'plain' }) {
    origin.spelling = spelling;
    const cache = await primed(style);
    const channels = Array.from({ length: Math.ceil(ENTITIES_PER_SAMPLE / size) }, (_, channel) => channel);
    const result = { times: {}, profiles: {} };
    for (const [step, kind] of Object.entries({ write: 'Feed', read: 'Overlap', repeat: 'Overlap' })) {
      const calls = channels.map((channel) => feedCall(channel, size, style, kind));
      const { requests, computed } = origin;
      const texts = [];
      await timeStep(result, step, { cpu, profile }, async () => {
        for (const call of calls) texts.push(await ask(cache, call));
      });
      result.times[step] /= calls.length;
      checkEqual(
        `${name}: requests in a ${step}`,
        origin.requests - requests,
        step === 'write' ? calls.length : 0,
      );
      if (!isWarmUp) checkEqual('Answers computed on the clock', origin.computed, computed);
      for (const [index, call] of calls.entries()) check(call, texts[index]);
      if (writesOnly) break;
    }
    return result;
  },

  /** Milliseconds for a refetch whose answer has changed in each item, and for one in which it has not. */
  async refetch({ size, style, cpu, profile }) {
    const cache = await primed(style);
    const call = feedCall(0, size, style);
    const result = { times: {}, profiles: {} };
    for (const [step, revision] of Object.entries({ first: 0, changed: 1, unchanged: 1 })) {
      origin.revision = revision;
      const { requests } = origin;
      const text = await timeStep(result, step, { cpu, profile }, () => ask(cache, call, 'network-only'));
      check(call, text);
      check(call, await ask(cache, call));
      checkEqual(`${name}: requests in a refetch and a read`, origin.requests - requests, 1);
    }
    return result;
  },

  /** Bytes that a cache holds after `entities` were written, and read back if it has a `maxBytes`. */
  async heap({ entities, style, maxBytes }) {
    const calls = Array.from({ length: entities / 1000 }, (_, channel) => feedCall(channel, 1000, style));
    const cache = await primed(style, maxBytes);
    const before = await heapBytes();
    for (const call of calls) {
      await ask(cache, call);
      if (maxBytes) await ask(cache, call);
    }
    const bytes = (await heapBytes()) - before;
    const { requests } = origin;
    for (const call of maxBytes ? calls.slice(-1) : calls) check(call, await ask(cache, call));
    checkEqual(`${name}: requests for what it should hold`, origin.requests, requests);
    return bytes;
  },
};

await profiler.post('Profiler.enable');
await profiler.post('Profiler.setSamplingInterval', { interval: 200 });
process.on('message', async ({ command, input }) => process.send(await commands[command](input)));
process.send('ready');

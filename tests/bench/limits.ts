/**
 * `npm run bench -- limits`. How time and memory grow with a document, up to ten times the largest of three real
 * apps, and whether the heap stays flat under ever new requests. It exits with 1 if either does not hold.
 */

import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { type Cache, createCache, memoryStore } from '../../core/index.js';
import { median } from './measure.js';

/** Of the 386 operations of Artsy's Force, Saleor's dashboard and VS Code's GitHub extension. */
const LARGEST = { characters: 19_466, fields: 827, depth: 20, aliases: 41, fragments: 66 };
const SCALES = [1, 2, 5, 10];
/** Linear growth gives 10 at the most, and quadratic 100. */
const MAX_GROWTH = 20;
const MAX_HEAP_GROWTH_MB = 2;
const ROUNDS = 9;
const SAMPLES = 5;
const COPIES = 10;

const { values } = parseArgs({ options: { requests: { type: 'string', default: '1000000' } } });
const requests = Number(values.requests);
if (!Number.isInteger(requests) || requests < 0)
  throw new Error(`--requests takes a whole number; got "${values.requests}".`);

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

async function heapBytes(): Promise<number> {
  for (let pass = 0; pass < 3; pass++) {
    await new Promise(setImmediate);
    collectGarbage();
  }
  return process.memoryUsage().heapUsed;
}

const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const each = (count: number, text: (index: number) => string) => range(count).map(text).join(' ');
const keyed = (count: number, entry: (index: number) => [string, unknown]) =>
  Object.fromEntries(range(count).map(entry));
const book = (fields: object) => ({ __typename: 'Book', id: '1', ...fields });
const KEY = '__typename id';

/** Each gives a document of that many times the largest, and its answer's data. */
const SHAPES: Record<string, (scale: number) => [query: string, data: object]> = {
  characters(scale) {
    return [
      `{ book(text: "${'word '.repeat((LARGEST.characters * scale) / 5)}") { ${KEY} } }`,
      { book: book({}) },
    ];
  },
  fields(scale) {
    const count = LARGEST.fields * scale;
    return [
      `{ book { ${KEY} ${each(count, (n) => `f${n}`)} } }`,
      { book: book(keyed(count, (n) => [`f${n}`, n])) },
    ];
  },
  depth(scale) {
    const levels = LARGEST.depth * scale - 1;
    const data = range(levels - 1).reduce((next, n) => book({ id: `${n + 2}`, next }), book({}));
    return [`{ ${`next { ${KEY} `.repeat(levels)}${'}'.repeat(levels)} }`, { next: data }];
  },
  'aliases of many entities'(scale) {
    const count = LARGEST.aliases * scale;
    return [
      `{ ${each(count, (n) => `a${n}: book(id: ${n}) { ${KEY} }`)} }`,
      keyed(count, (n) => [`a${n}`, book({ id: `${n}` })]),
    ];
  },
  'aliases of one entity'(scale) {
    const count = LARGEST.aliases * scale;
    return [
      `{ ${each(count, (n) => `a${n}: book { ${KEY} f${n} }`)} }`,
      keyed(count, (n) => [`a${n}`, book({ [`f${n}`]: n })]),
    ];
  },
  'aliases of one object without a key'(scale) {
    const count = LARGEST.aliases * scale;
    return [
      `{ ${each(count, (n) => `a${n}: shop { __typename f${n} }`)} }`,
      keyed(count, (n) => [`a${n}`, { __typename: 'Shop', [`f${n}`]: n }]),
    ];
  },
  'fragments on an interface'(scale) {
    const count = LARGEST.fragments * scale;
    const fragments = each(count, (n) => `fragment F${n} on Node { ${KEY} f${n} }`);
    return [
      `{ book { ${KEY} ${each(count, (n) => `...F${n}`)} } } ${fragments}`,
      { book: book(keyed(count, (n) => [`f${n}`, n])) },
    ];
  },
};

const json = (body: string) => new Response(body, { headers: { 'content-type': 'application/json' } });

async function ask(
  cache: Cache,
  query: string,
  policy: string,
  url = 'https://api.test/graphql',
): Promise<Response> {
  const init = {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'graphql-fetch-policy': policy },
    body: JSON.stringify({ query }),
  };
  const response = await cache.handle(new Request(url, init));
  await response.text();
  return response;
}

/** Plans, rewrites, fetches, writes and reads one document in a new cache. */
async function cacheWith(query: string, body: string): Promise<Cache> {
  const cache = createCache({ fetch: async () => json(body) });
  await ask(cache, query, 'network-only');
  await cache.idle();
  const status = (await ask(cache, query, 'cache-only')).headers.get('cache-status');
  if (!status?.includes('; hit'))
    throw new Error(`Expected a hit, and got "${status}" for ${query.slice(0, 60)}`);
  return cache;
}

async function costOf([query, data]: [string, object]): Promise<{ ms: number; kB: number }> {
  const body = JSON.stringify({ data });
  // New names each time, so that no copy shares a table with another.
  let copies = 0;
  const fresh = () => {
    const rename = (text: string) => text.replace(/\bf(?=\d)/g, `f${copies}_`);
    copies++;
    return [rename(query), rename(body)] as const;
  };
  const times: number[] = [];
  for (let round = -2; round < ROUNDS; round++) {
    const [inputs, start] = [fresh(), process.threadCpuUsage()];
    await cacheWith(...inputs);
    const { user, system } = process.threadCpuUsage(start);
    if (round >= 0) times.push((user + system) / 1000);
  }
  const kept: Cache[] = [];
  for (let copy = 0; copy < COPIES; copy++) kept.push(await cacheWith(...fresh()));
  const held = await heapBytes();
  kept.length = 0;
  return { ms: median(times), kB: (held - (await heapBytes())) / COPIES / 1000 };
}

function check(holds: boolean): string {
  if (!holds) process.exitCode = 1;
  return holds ? 'yes' : '**no**';
}

const row = (...cells: unknown[]) => console.log(`| ${cells.join(' | ')} |`);

row('ms of CPU / kB kept', ...SCALES.map((scale) => `${scale}x`), 'linear');
row(...range(SCALES.length + 2).map(() => '---'));
for (const shape of Object.values(SHAPES)) await costOf(shape(1));
for (const [name, shape] of Object.entries(SHAPES)) {
  const costs = [];
  for (const scale of SCALES) costs.push(await costOf(shape(scale)));
  const [first, last] = [costs[0], costs.at(-1)];
  const isLinear = last.ms < first.ms * MAX_GROWTH && last.kB < first.kB * MAX_GROWTH;
  row(name, ...costs.map(({ ms, kB }) => `${ms.toFixed(1)} / ${Math.round(kB)}`), check(isLinear));
}

/**
 * Every request has a document, a scope and an entity of its own. Every second one also has its own endpoint
 * and type, while the others fill the tables of one endpoint.
 */
async function heapsOver(count: number): Promise<number[]> {
  let serial = 0;
  const place = () => (serial % 2 === 0 ? serial : 0);
  const cache = createCache({
    store: memoryStore({ maxBytes: 1_000_000 }),
    scope: () => `user ${serial}`,
    fetch: async () => json(`{"data":{"book":{"__typename":"Book${place()}","id":"${serial}"}}}`),
  });
  const heaps: number[] = [];
  while (heaps.length < SAMPLES) {
    while (serial < (count * (heaps.length + 1)) / SAMPLES) {
      serial++;
      await ask(cache, `{ book(id: ${serial}) { ${KEY} } }`, 'cache-first', `https://api.test/${place()}`);
      await cache.idle();
    }
    heaps.push((await heapBytes()) / 1e6);
  }
  return heaps;
}

const heaps = await heapsOver(requests);
console.log();
row('distinct requests', ...range(SAMPLES).map((n) => Math.round((requests * (n + 1)) / SAMPLES)), 'flat');
row(...range(SAMPLES + 2).map(() => '---'));
row(
  'heap, MB',
  ...heaps.map((mb) => mb.toFixed(1)),
  check(Math.max(...heaps) - heaps[0] < MAX_HEAP_GROWTH_MB),
);

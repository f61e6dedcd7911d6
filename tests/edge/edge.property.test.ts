/** Several locations over a strict KV and perhaps the object, on a simulated clock, with the origin's history as the oracle. */

import { createRequire } from 'node:module';
import * as fc from 'fast-check';

import { expect, test } from 'vitest';
import { createWorker } from '../../worker-cf/index.js';
import { pass, simulateClock } from '../support/edge-clock.js';
import { invoke, TOKEN } from '../support/edge-node.js';
import { LocalObject, objectError } from '../support/edge-object.js';
import { createShop, shopTypeDefs } from '../support/edge-shop.js';
import { PROPAGATION_MS, StrictKv } from '../support/kv.js';

// An import would get Vite's copy, and the schema is made with Node's.
const { graphqlSync } = createRequire(import.meta.url)('graphql');

const RUNS = Number(process.env.GQLBOX_EDGE_RUNS ?? 8);
const RECHECK_MS = 10_000;
/** From when an invalidation is in KV, as the manual states it. */
const BOUND_MS = PROPAGATION_MS + RECHECK_MS;
/** From when the object has confirmed it. */
const OBJECT_BOUND_MS = 1000;
const MAX_AGE = 900;
/** KV needs clocks that agree this well. The object does not. */
const SKEWS = [-45, 0, 45];
const WILD_SKEWS = [-3000, 0, 1500];
const QUERIES = [
  '{ books { id title } }',
  '{ books { title author { name } } }',
  '{ books(first: 2) { t: title author { id name } } }',
  '{ book(id: 1) { id title } }',
  '{ book(id: 1) { author { name } } me { name } }',
  '{ book(id: 1) { title author { id name } } }',
  '{ book(id: 2) { title } a: author(id: "a1") { name } }',
  '{ node(id: 1) { ... on Node { id } ... on Book { title } } }',
  '{ me { id name } }',
  '{ preview(id: 1, title: "forged") { id title root { book(id: 2) { id title } } } book(id: 1) { id } }',
];
const MUTATIONS = ['{ id title }', '{ title }', '{ id author { name } }'];

const stepFields = {
  kind: fc.oneof(
    { weight: 14, arbitrary: fc.constant('query') },
    { weight: 4, arbitrary: fc.constantFrom('rename', 'rename', 'add', 'purge') },
    { weight: 1, arbitrary: fc.constantFrom('restart', 'outage') },
  ),
  isolate: fc.nat(5),
  choice: fc.nat(59),
  user: fc.constantFrom('', '', '', 'ana', 'ben'),
  /** Before and after the origin executes. */
  delays: fc.tuple(fc.constantFrom(0, 0, 30, 2000), fc.constantFrom(0, 0, 30, 4000)),
  pause: fc.constantFrom(0, 50, 400, 1200, 9000, 31_000),
};
const historyFields = {
  steps: fc.array(fc.record(stepFields), { minLength: 80, maxLength: 160 }),
  size: fc.constantFrom(3, 30),
  options: fc.constantFrom<object>(
    {},
    { schema: shopTypeDefs },
    { invalidation: { mutations: { addBook: { fields: ['books'] }, rename: {} } } },
    { normalize: false },
    { staleWhileRevalidate: MAX_AGE, policies: { Author: { shareAcrossPaths: true } } },
  ),
};
const history = fc.record(historyFields);
const objectStep = fc.record({
  ...stepFields,
  kind: fc.oneof(
    { weight: 12, arbitrary: stepFields.kind },
    { weight: 1, arbitrary: fc.constantFrom('object restart', 'object outage', 'object latency', 'switch') },
  ),
  pause: fc.constantFrom(0, 0, 50, 50, 200, 400, 400, 1200, 9000),
});
/** Chance alone seldom reads a cached value in the moments after another isolate has changed it. */
const race = fc
  .tuple(objectStep, objectStep, fc.constantFrom('rename', 'rename', 'purge'), fc.nat(900), fc.nat(900))
  .map(([reader, writer, kind, before, after]) => {
    const read = (pause: number) => ({ ...reader, kind: 'query', choice: 5, delays: [0, 0], pause });
    const write = { ...writer, kind, choice: kind === 'purge' ? 1 : 0, delays: [0, 0], pause: after };
    return [read(1200), read(before), write, read(after), read(500), read(0)];
  });
const objectHistory = fc.record({
  ...historyFields,
  steps: fc
    .array(fc.oneof({ weight: 5, arbitrary: fc.tuple(objectStep) }, race), { minLength: 60, maxLength: 90 })
    .map((groups) => groups.flat()),
  hasObject: fc.constant(true),
  skews: fc.constantFrom(SKEWS, WILD_SKEWS),
});

interface Change {
  /** When it was answered, if the object had it by then. */
  loggedAt?: number;
  /** The user who has its marker. */
  markedFor?: string;
  /** When its invalidation was in KV. It stays infinite if the worker reported a failure. */
  settledAt: number;
  /** The worker that answered it, once it has. */
  answeredBy?: unknown;
}

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const ownerOf = (value: string) => value.split('/')[0];

async function simulate({ steps, size, options, hasObject = false, skews = SKEWS }, totals) {
  const { schema, books, authors } = createShop(size);
  for (const book of books) book.title = `${book.id}/`;
  for (const author of authors) author.name = `${author.id}/`;
  const kv = new StrictKv(Date.now);
  const object = new LocalObject();
  let isBound = hasObject;
  const markers = new Map<string, number>();
  /** By the value that it replaced. */
  const changes = new Map<string, Change>();
  const faults: string[] = [];
  const running = new Set<Promise<unknown>>();
  const execute = (source: string, headers: Headers) =>
    graphqlSync({ schema, source, contextValue: { request: { headers } } });
  const during = new Map<string, () => void>();

  async function origin(request: Request) {
    const [index, before, after] = request.headers.get('x-step').split(' ');
    const { query } = await request.json();
    if (Number(before)) await sleep(Number(before));
    during.get(index)?.();
    const result = JSON.stringify(execute(query, request.headers));
    if (Number(after)) await sleep(Number(after));
    return new Response(result, { headers: { 'content-type': 'application/json' } });
  }

  const failed = new Set<string>();
  const start = (index: number) =>
    createWorker({
      origin: 'https://origin.test/graphql',
      maxAge: MAX_AGE,
      ignoreHeaders: ['x-step'],
      fetch: origin,
      now: () => Date.now() + skews[index % skews.length],
      log: ({ operation, faults }) =>
        faults?.some((fault) => /^(invalidate|backup):/.test(fault)) && failed.add(operation ?? 'a purge'),
      ...options,
    });
  const workers = Array.from({ length: 6 }, (_, index) => start(index));

  function check(got, fresh, isExcused: (value: string) => boolean): boolean {
    if (got === fresh) return true;
    if (typeof got === 'string') return ownerOf(got) === ownerOf(String(fresh)) && isExcused(got);
    if (!got || !fresh || typeof got !== 'object') return false;
    if (Array.isArray(got)) {
      if (got.length !== fresh.length && !isExcused(`${got.length} books`)) return false;
    } else if (Object.keys(got).join() !== Object.keys(fresh).join()) return false;
    return Object.keys(got).every((key) => check(got[key], fresh[key], isExcused));
  }

  async function run({ kind, isolate, choice, user, delays }, index: number) {
    const worker = workers[isolate];
    const headers = { 'x-step': `${index} ${delays.join(' ')}`, ...(user && { authorization: user }) };
    const GQLBOX_INVALIDATIONS = isBound ? object.bind(worker) : undefined;
    const send = (path: string, body: unknown, extra = {}) =>
      invoke(worker, { GQLBOX_KV: kv.bind(String(isolate >> 1)), GQLBOX_INVALIDATIONS }, path, body, {
        ...headers,
        ...extra,
      });
    const change: Change = { settledAt: Infinity };

    if (kind === 'restart') workers[isolate] = start(isolate);
    else if (kind === 'object restart') object.restart();
    else if (kind === 'object latency') object.latency = [0, 20, 150, 700][choice % 4];
    else if (kind === 'object outage') {
      const until = Date.now() + choice * 200;
      const error = objectError([{}, { retryable: true }, { overloaded: true }][choice % 3]);
      object.fails = (stage) =>
        Date.now() < until && stage === (user ? 'reply' : 'request') ? error : undefined;
    } else if (kind === 'switch') {
      if (skews !== SKEWS) return;
      isBound = !isBound;
      for (const index of workers.keys()) workers[index] = start(index);
    } else if (kind === 'outage') {
      const until = Date.now() + choice * 500;
      kv.fails = (operation) => Date.now() < until && (operation === 'put' || choice % 2 === 0);
    } else if (kind === 'query') {
      const query = QUERIES[choice % QUERIES.length];
      const sentAt = Date.now();
      const isKnown = ({ answeredBy, markedFor }: Change) =>
        answeredBy === worker || (GQLBOX_INVALIDATIONS && markedFor === user);
      const known = new Set([...changes.values()].filter(isKnown));
      const path = markers.has(user) ? `/graphql?gqlbox-after=${markers.get(user)}` : '/graphql';
      const { body, isHit, idle } = await send(path, { query });
      const isExcused = (value: string) => {
        const replaced = changes.get(value);
        if (!replaced || known.has(replaced)) return false;
        if (GQLBOX_INVALIDATIONS && replaced.loggedAt !== undefined) {
          totals.objectStaleness = Math.max(totals.objectStaleness, sentAt - replaced.loggedAt);
          return sentAt - replaced.loggedAt < OBJECT_BOUND_MS;
        }
        if (skews !== SKEWS) return true;
        totals.staleness = Math.max(totals.staleness, sentAt - replaced.settledAt);
        return sentAt - replaced.settledAt < BOUND_MS;
      };
      const fresh = execute(query, new Headers(headers));
      if (!check(body, fresh, isExcused)) faults.push(`step ${index}: ${query} gave ${JSON.stringify(body)}`);
      totals.queries++;
      totals.hits += Number(isHit);
      await idle();
    } else if (kind === 'purge') {
      const author = authors[choice % 2];
      changes.set(author.name, change);
      author.name = `${author.id}/${index}`;
      const entities = [{ __typename: 'Author', id: author.id }];
      const body = [{ entities }, { entities }, { types: ['Author'] }, { all: true }][choice % 4];
      const purge = () => send('/purge', body, { authorization: `Bearer ${TOKEN}` });
      let answer = await purge();
      for (; answer.status !== 200; answer = await purge()) await sleep(2000);
      change.answeredBy = worker;
      if (GQLBOX_INVALIDATIONS) {
        change.loggedAt = Date.now();
        await answer.idle();
      }
      if (!GQLBOX_INVALIDATIONS || !failed.has('a purge')) change.settledAt = Date.now();
    } else {
      const book = books[choice % 2];
      during.set(String(index), () =>
        changes.set(kind === 'add' ? `${books.length} books` : book.title, change),
      );
      const field =
        kind === 'add'
          ? `addBook(title: "new/${index}")`
          : `rename(id: ${book.id}, title: "${book.id}/${index}")`;
      const { idle, headers: given } = await send('/graphql', {
        query: `mutation M${index} { ${field} ${MUTATIONS[choice % 3]} }`,
      });
      change.answeredBy = worker;
      const marker = Number(given.get('gqlbox-sequence'));
      if (marker) change.loggedAt = Date.now();
      if (marker && user) {
        markers.set(user, Math.max(marker, markers.get(user) ?? 0));
        change.markedFor = user;
      }
      await idle();
      if (!failed.has(`M${index}`)) change.settledAt = Date.now();
    }
  }

  for (const [index, step] of steps.entries()) {
    const task = run(step, index)
      .catch((error) => faults.push(`step ${index}: ${error}`))
      .finally(() => running.delete(task));
    running.add(task);
    await pass(step.pause);
  }
  while (running.size > 0) await pass(5000);
  totals.throttled += kv.counts.throttled;
  totals.peakRate = Math.max(totals.peakRate, object.peakRate);
  return [...faults, ...kv.violations];
}

simulateClock();

const newTotals = () => ({
  queries: 0,
  hits: 0,
  throttled: 0,
  staleness: 0,
  objectStaleness: 0,
  peakRate: 0,
});

test('no answer is wrong, or stale beyond the bound', { timeout: 180_000 + RUNS * 2000 }, async () => {
  const totals = newTotals();
  const holds = fc.asyncProperty(history, async (one) => {
    expect(await simulate(one, totals)).toEqual([]);
  });
  await fc.assert(holds, { numRuns: RUNS, endOnFailure: true });
  if (process.env.GQLBOX_EDGE_RUNS) console.log(totals);
  // Otherwise the histories would not have tried the cache, the write limit or the bound.
  expect(totals.hits / totals.queries).toBeGreaterThan(0.1);
  expect(totals.throttled).toBeGreaterThan(0);
  expect(totals.staleness).toBeGreaterThan(PROPAGATION_MS / 2);
});

test('the simulation catches a worker that trusts its tags for too long', async () => {
  const faults: string[] = [];
  for (const one of await fc.sample(history, { numRuns: 5 }))
    faults.push(...(await simulate({ ...one, options: { recheckAfter: MAX_AGE } }, newTotals())));
  expect(faults.join()).toMatch(/gave/);
});

test('with the object, no answer is stale for over a second, or at all to its writer', {
  timeout: 180_000 + RUNS * 4000,
}, async () => {
  const totals = newTotals();
  const holds = fc.asyncProperty(objectHistory, async (one) => {
    expect(await simulate(one, totals)).toEqual([]);
  });
  await fc.assert(holds, { numRuns: RUNS, endOnFailure: true });
  if (process.env.GQLBOX_EDGE_RUNS) console.log(totals);
  expect(totals.peakRate).toBe(2);
  // Otherwise the histories would not have tried the cache or the lease.
  expect(totals.hits / totals.queries).toBeGreaterThan(0.05);
  expect(totals.objectStaleness).toBeGreaterThan(OBJECT_BOUND_MS / 2);
});

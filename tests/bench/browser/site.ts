/** One site for each contender, with its own host name, and so its own process, worker and storage. */

import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundle } from '../../support/bundle.js';
import { printProfile } from '../profile.js';
import { checkAnswer, checkEqual } from '../world/check.js';
import type { Call } from '../world/documents.js';
import { execute, truthOf } from '../world/origin.js';
import { relayDefinition } from '../world/relay-artifacts.js';
import { type Browser, launch } from './chromium.js';

const HTML =
  '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script src="/page.js"></script>';
const COOKIE = 'session=ana';
const PAGES = { gqlbox: 'gqlbox', Apollo: 'apollo', Graphcache: 'graphcache', Relay: 'relay' };

interface SiteOptions {
  /** A file in pages/, in place of the contender's usual one. */
  readonly page?: string;
  /** The same for its worker. */
  readonly worker?: string;
  /** For gqlbox's `indexedDbStore`. */
  readonly store?: object;
  readonly policies?: object;
  /** gqlbox's option, where `null` leaves it out. Default: `false`. */
  readonly user?: string | false | null;
  /** Milliseconds that the document and each operation take. Scripts stay in the browser's cache. */
  readonly latency?: number;
  /** Whether a peer persists its cache. */
  readonly persists?: boolean;
  /** Makes a worker that answers every query with this, in place of one that forwards. */
  readonly constant?: string;
  /** Makes a forwarding worker read each answer whole before it hands it on. */
  readonly buffers?: boolean;
  /** Makes either worker read the request's body first. */
  readonly reads?: boolean;
}

export type Site = Awaited<ReturnType<typeof openSite>>;
export type OpenSite = (name: string, options?: SiteOptions) => Promise<Site>;

let siteCount = 0;

async function filesOf(
  name: string,
  {
    page,
    worker,
    store = {},
    policies,
    user = false,
    persists = false,
    constant,
    buffers,
    reads,
  }: SiteOptions,
) {
  const define = {
    ...(name === 'Relay' && relayDefinition()),
    global: 'globalThis',
    OPTIONS: JSON.stringify({ store, policies, user, persists, constant, buffers, reads }),
  };
  const build = (file: string, minify: boolean) =>
    bundle('', {
      stdin: undefined,
      entryPoints: [join(import.meta.dirname, 'pages', `${file}.ts`)],
      conditions: ['production', 'module'],
      define,
      minify,
    });
  return {
    '/': HTML,
    '/page.js': await build(page ?? PAGES[name] ?? 'plain', true),
    // A profile needs the names.
    '/sw.js': await build(
      worker ?? (name === 'gqlbox' ? 'gqlbox-worker' : 'plain-worker'),
      !process.argv.includes('--profile'),
    ),
  };
}

/** `name` is a cache's, or any other for a page that only fetches, through a worker that caches nothing. */
async function openSite(browser: Browser, name: string, options: SiteOptions, cleanUps: (() => unknown)[]) {
  const files = await filesOf(name, options);
  const lastQueries = new Map<string, string>();
  const prepared = new Map<string, Buffer>();
  const origin = { revision: 0, requests: 0, computed: 0, gate: undefined as Promise<unknown> | undefined };
  // urql sorts its variables.
  const keyOf = (query: string, variables: object) =>
    JSON.stringify({ query, variables: Object.fromEntries(Object.entries(variables).sort()) });

  const server = createServer(async (request, response) => {
    const [path] = request.url.split('?');
    if (options.latency && !path.endsWith('.js')) await sleep(options.latency);
    if (request.method !== 'POST') {
      const type = path === '/' ? 'text/html' : 'text/javascript';
      response.writeHead(path in files ? 200 : 404, {
        'content-type': type,
        'cache-control': options.latency && path === '/' ? 'no-cache' : 'max-age=3600',
        ...(options.user && { 'set-cookie': `${COOKIE}; HttpOnly` }),
      });
      return response.end(files[path]);
    }
    if (options.user && request.headers.cookie !== COOKIE) return response.writeHead(401).end();
    const { query, operationName, variables = {} } = JSON.parse(await text(request));
    const key = keyOf(query, variables);
    lastQueries.set(operationName, query);
    origin.requests++;
    if (!prepared.has(key)) origin.computed++;
    await origin.gate;
    response.setHeader('content-type', 'application/json');
    response.end(prepared.get(key) ?? execute(key, origin.revision));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUps.push(() => server.close().closeAllConnections());
  const url = `http://site${siteCount++}.localhost:${server.address().port}/`;
  const tab = await browser.open(url);
  await tab.call('install');

  async function threadTime(): Promise<number> {
    await tab.send('Performance.enable');
    const { metrics } = await tab.send('Performance.getMetrics');
    return metrics.find(({ name }) => name === 'ThreadTime').value * 1000;
  }

  return {
    ...tab,
    name,
    origin,
    /** Milliseconds of CPU that the page's main thread spends while `work` runs. */
    async mainThreadTime(work: () => Promise<unknown>): Promise<number> {
      const before = await threadTime();
      await work();
      return (await threadTime()) - before;
    },
    async profileWorker<Value>(title: string, work: () => Promise<Value>): Promise<Value> {
      const worker = await tab.attachToWorker();
      await worker.send('Profiler.enable');
      await worker.send('Profiler.setSamplingInterval', { interval: 200 });
      await worker.send('Profiler.start');
      const value = await work();
      printProfile(title, [(await worker.send('Profiler.stop')).profile], files['/sw.js']);
      await worker.detach();
      return value;
    },
    openTab: () => browser.open(url),
    /** Computes the answers ahead, for the documents as this site last sent them. */
    prepare(calls: Call[]) {
      prepared.clear();
      for (const { operationName, variables } of calls) {
        const key = keyOf(lastQueries.get(operationName), variables);
        prepared.set(key, Buffer.from(execute(key, origin.revision)));
      }
    },
    /** Fails unless `work` makes this many requests, all of them prepared. */
    async expecting<Value>(requests: number, work: () => Promise<Value>): Promise<Value> {
      const before = { ...origin };
      const value = await work();
      checkEqual(`${name}: requests to the origin`, origin.requests - before.requests, requests);
      checkEqual(`${name}: answers computed on the clock`, origin.computed - before.computed, 0);
      return value;
    },
    /** Checks the answers that the page has had since the last check. */
    async check(calls: Call[], expectedOf = (call: Call) => truthOf(call, origin.revision)) {
      const answers = await tab.call('takeAnswers');
      checkEqual(`${name}: answers`, answers.length, calls.length);
      const expected = new Map([...new Set(calls)].map((call) => [call, expectedOf(call)]));
      for (const [index, call] of calls.entries()) checkAnswer(name, answers[index], expected.get(call));
    },
  };
}

/** Runs `work` in a browser of its own, on an empty profile. */
export async function withSites<Value>(work: (open: OpenSite) => Promise<Value>): Promise<Value> {
  const browser = await launch();
  const cleanUps = [browser.close];
  try {
    return await work((name, options = {}) => openSite(browser, name, options, cleanUps));
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}

export async function openAll(open: OpenSite, names: string[], options?: SiteOptions) {
  const sites: Record<string, Site> = {};
  for (const name of names) sites[name] = await open(name, options);
  return sites;
}

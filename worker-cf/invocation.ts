/** One request's own things: its bindings, its background work, and the line that it leaves in the log. */

import { MARKER_HEADER, MARKER_LIFETIME_HEADER } from '../core/http/origin/marker.js';
import { Events } from '../core/pipeline/events.js';
import type { CacheEvent, RequestEvent } from '../core/wire/index.js';
import type { Effort, Marked, TagStore } from './invalidate/tags.js';
import { ObjectBinding, type ObjectNamespace } from './invalidations/binding.js';
import { ObjectTags } from './invalidations/tag-store.js';
import type { RequestIo } from './io.js';
import type { Isolate } from './isolate.js';
import { Kv, type KvNamespace } from './kv/namespace.js';
import { lagSeconds } from './kv/tag-store.js';
import type { LogLine } from './log-line.js';

export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void;
}

export interface WorkerEnv {
  readonly GQLBOX_KV?: KvNamespace | undefined;
  /** The `Invalidations` object. Without it, invalidations travel by KV alone. */
  readonly GQLBOX_INVALIDATIONS?: ObjectNamespace | undefined;
  /** A service binding to an origin that is a Worker too. The `fetch` option wins over it. */
  readonly GQLBOX_ORIGIN_SERVICE?: { fetch(request: Request): Promise<Response> } | undefined;
  /** Without it, there is no `/purge`. */
  readonly GQLBOX_PURGE_TOKEN?: string | undefined;
}

/** A marker that is further ahead of this clock did not come from the edge. */
const MAX_MARKER_LEAD_MS = 5000;
const MAX_NAME_LENGTH = 100;
const MAX_FAULTS = 10;

export class Invocation implements RequestIo {
  readonly isolate: Isolate;
  readonly kv: Kv;
  readonly object: ObjectBinding | undefined;
  readonly tags: TagStore;
  readonly events: Events;
  readonly fetch: (request: Request) => Promise<Response>;
  reason: string | undefined;
  /** The origin got cookies that no key holds, so nothing that it answers may be kept. */
  sentOtherCookies = false;
  /** What the caller sent back of its last mutation. */
  readonly #marker: number;
  /** Epoch milliseconds, if the answer does not wait for a number from the object. */
  #invalidatedAt: number | undefined;
  readonly #context: WorkerContext;
  readonly #startedAt = performance.now();
  readonly #pending = new Set<Promise<unknown>>();
  readonly #requests: RequestEvent[] = [];
  readonly #faults = new Set<string>();

  constructor(isolate: Isolate, env: WorkerEnv, context: WorkerContext, marker: number) {
    const { config } = isolate;
    const service = env.GQLBOX_ORIGIN_SERVICE;
    const object = env.GQLBOX_INVALIDATIONS && new ObjectBinding(env.GQLBOX_INVALIDATIONS, config, marker);
    this.isolate = isolate;
    this.kv = new Kv(env.GQLBOX_KV);
    this.object = object;
    this.fetch = (request) =>
      config.fetch ? config.fetch.call(undefined, request) : (service ?? globalThis).fetch(request);
    this.#marker = marker;
    this.tags = object ? new ObjectTags(isolate.replica, isolate.kvTags, object) : isolate.kvTags;
    this.#context = context;
    this.events = new Events({ ...isolate.config, onEvent: (event) => this.#hear(event) });
  }

  readonly background = (work: Promise<unknown>): void => {
    const tracked = work
      .catch((error) => this.events.fault('background', error))
      .finally(() => this.#pending.delete(tracked));
    this.#pending.add(tracked);
    this.#context.waitUntil(tracked);
  };

  /** Whether the store took the tags in time. */
  invalidate(marked: Marked, effort: Effort): Promise<boolean> {
    this.isolate.core.flights.close();
    if (!this.object || effort.timeout === 0) this.#invalidatedAt = this.isolate.config.now();
    return this.tags.invalidate(marked, this, effort);
  }

  /** When the caller made a change that this isolate may not have heard of. Nothing from before then may answer. */
  get unheardWriteAt(): number {
    const marker = this.#marker;
    const isUnheard =
      marker > (this.tags.sequence ?? 0) && marker < this.isolate.config.now() + MAX_MARKER_LEAD_MS;
    return isUnheard ? marker : -Infinity;
  }

  /** The log's numbers are times too, so where it has given none, the time stands in. */
  setMarker(headers: Headers): void {
    const marker = this.object?.written ?? this.#invalidatedAt;
    if (marker === undefined) return;
    headers.set(MARKER_HEADER, String(Math.ceil(marker)));
    if (!this.object) headers.set(MARKER_LIFETIME_HEADER, String(lagSeconds(this.isolate.config)));
  }

  /** No operation so far was answered by the cache or the origin. */
  get isUnanswered(): boolean {
    return this.#requests.every(({ tier }) => tier === 'none');
  }

  /** The line is written once the background work is over, so that it can tell how that went. */
  end(method: string, route: LogLine['route'], response: Response): void {
    const { log = writeJson } = this.isolate.config;
    const warnings = this.isolate.warnings.splice(0);
    for (const warning of warnings) new Events(this.isolate.config).emit(warning);
    if (!log) return;
    const [first, second] = this.#requests;
    const answer = {
      method,
      route,
      status: response.status,
      duration: Math.round(performance.now() - this.#startedAt),
      kind: second ? ('batch' as const) : first?.kind,
      operation: second ? undefined : first?.operationName?.slice(0, MAX_NAME_LENGTH),
      cache: response.headers.get('cache-status') ?? undefined,
      warnings: warnings.length > 0 ? warnings.map(({ message }) => message) : undefined,
    };
    const write = async () => {
      while (this.#pending.size > 0) await Promise.all(this.#pending);
      const faults = this.#faults.size > 0 ? [...this.#faults] : undefined;
      const kv = { reads: this.kv.reads, writes: this.kv.writes };
      const objectCalls = this.object?.calls;
      log({ level: faults ? 'error' : 'info', ...answer, reason: this.reason, kv, objectCalls, faults });
    };
    this.#context.waitUntil(write().catch((error) => console.error('gqlbox: log threw.', error)));
  }

  #hear(event: CacheEvent): void {
    if (event.type === 'request') this.#requests.push(event);
    else if (event.type === 'warning') this.reason ??= event.message;
    else if (this.#faults.size < MAX_FAULTS) this.#faults.add(`${event.code}: ${event.message}`);
    this.isolate.config.onEvent?.(event);
  }
}

function writeJson(line: LogLine): void {
  console.log(JSON.stringify(line));
}

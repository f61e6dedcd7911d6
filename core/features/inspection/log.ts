/** The recent requests and reads, in memory. Each is shown only to the user who made it, and a logout erases all. */

import type { Caller } from '../../contracts/call.js';
import type { Operation } from '../../contracts/plan.js';
import type { WatchRead } from '../../graph/hooks.js';
import type { Trace } from '../../pipeline/events.js';
import { mayStore } from '../../pipeline/fetch-policy.js';
import { messageOf } from '../../support/error.js';
import { stringifyExact } from '../../support/exact-json.js';
import {
  type CacheEvent,
  type LogEntry,
  type LoggedOperation,
  type LogReply,
  type RequestEvent,
  STATUS_HEADER,
} from '../../wire/index.js';
import { Verdicts } from './verdicts.js';

const MAX_ENTRIES = 200;
const MAX_VARIABLES_LENGTH = 2000;
const INSPECTION_MS = 60_000;

export class Log {
  /** `user` is undefined for what belongs to nobody: a fault, or a request that was passed on unread. */
  #entries: { number: number; user: string | undefined; entry: LogEntry }[] = [];
  readonly #callers = new WeakMap<Caller, { user: string; logouts: number }>();
  #verdicts = new Verdicts();
  #run: string | undefined;
  #count = 0;
  #logouts = 0;
  #inspectedUntil = 0;

  readonly #onInspectedEntry: () => void;

  constructor(onInspectedEntry: () => void) {
    this.#onInspectedEntry = onInspectedEntry;
  }

  get isInspected(): boolean {
    return Date.now() < this.#inspectedUntil;
  }

  identify(caller: Caller, user: string): void {
    this.#callers.set(caller, { user, logouts: this.#logouts });
  }

  hear(event: CacheEvent, trace?: Trace): void {
    this.#add(event.type === 'request' && trace ? this.#entryOf(event, trace) : event, trace?.call);
  }

  hearRead(read: WatchRead, duration: number): void {
    const { caller, operation } = read;
    const { user, logouts } = this.#callers.get(caller) ?? {};
    const entry = logouts === this.#logouts && this.#verdicts.hear(user, read, duration);
    if (entry) this.#add({ ...entry, variables: this.#variablesOf(caller, operation) }, caller);
  }

  forget(): void {
    this.#entries = [];
    this.#verdicts = new Verdicts();
    this.#logouts++;
  }

  since(user: string, cursor = ''): LogReply {
    this.#inspectedUntil = Date.now() + INSPECTION_MS;
    this.#run ??= crypto.randomUUID();
    const prefix = `${this.#run} ${user} `;
    const seen = cursor.startsWith(prefix) ? Number(cursor.slice(prefix.length)) : 0;
    const own = this.#entries.filter((each) => (each.user ?? user) === user);
    return {
      entries: own.filter(({ number }) => number > seen).map(({ entry }) => entry),
      cursor: prefix + this.#count,
      user,
      withheld: this.#entries.length - own.length,
    };
  }

  #entryOf(event: RequestEvent, { call, operation, response, error }: Trace): LoggedOperation {
    return {
      ...event,
      ...(operation &&
        call.hints.watch &&
        this.#verdicts.explain(this.#callers.get(call)?.user, operation, call.hints.watch)),
      variables: this.#variablesOf(call, operation),
      cacheStatus: response?.headers.get(STATUS_HEADER) ?? undefined,
      error: error === undefined ? undefined : messageOf(error),
    };
  }

  /** What the cache would not store, such as a mutation's password, is kept only while someone is looking. */
  #variablesOf(caller: Caller, operation: Operation | undefined): string | undefined {
    const isStored = operation?.document.kind === 'query' && mayStore(caller.hints);
    if (!operation || !this.#callers.has(caller) || !(isStored || this.isInspected)) return undefined;
    const text = stringifyExact(operation.variables);
    // A slice alone would keep the whole text in memory.
    return text.length > MAX_VARIABLES_LENGTH ? [...text.slice(0, MAX_VARIABLES_LENGTH), '…'].join('') : text;
  }

  #add(entry: LogEntry, caller?: Caller): void {
    const { user, logouts = this.#logouts } = (caller && this.#callers.get(caller)) ?? {};
    // It was on its way when its user logged out.
    if (logouts !== this.#logouts) return;
    if (this.#entries.push({ number: ++this.#count, user, entry }) > MAX_ENTRIES) this.#entries.shift();
    if (this.isInspected) this.#onInspectedEntry();
  }
}

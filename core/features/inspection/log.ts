/** The recent requests and reads, in memory. Each is shown only to the user who made it, and a logout erases all. */

import type { Caller } from '../../contracts/call.js';
import type { Operation } from '../../contracts/plan.js';
import type { WatchRead } from '../../graph/hooks.js';
import type { Reply } from '../../http/origin/reply.js';
import type { Trace } from '../../pipeline/events.js';
import { mayStore } from '../../pipeline/fetch-policy.js';
import { messageOf } from '../../support/error.js';
import { stringifyExact } from '../../support/exact-json.js';
import type {
  CacheEvent,
  FetchPolicy,
  Flaw,
  LogEntry,
  LoggedOperation,
  LogReply,
  Purpose,
} from '../../wire/index.js';
import { STATUS_HEADER } from '../../wire/index.js';
import { flawOf } from './flaws.js';
import { type Grounds, Verdicts } from './verdicts.js';

const MAX_ENTRIES = 200;
const MAX_TEXT_LENGTH = 2000;
const INSPECTION_MS = 60_000;

interface Line {
  readonly id: number;
  /** Undefined for what belongs to nobody: a fault, the cache's own request, or one that was passed on unread. */
  readonly user: string | undefined;
  /** The log's count when it last changed. */
  revision: number;
  entry: LogEntry;
}

/** What is known of a request. Its answer may be written before it is logged, or after. */
interface Notes {
  readonly user: string;
  readonly logouts: number;
  grounds?: Grounds;
  isChanged?: boolean;
  line?: Line;
}

/** A slice alone would keep the whole text in memory. */
const cutOff = (text: string) =>
  text.length > MAX_TEXT_LENGTH ? [...text.slice(0, MAX_TEXT_LENGTH), '…'].join('') : text;

const noAnswer = (error: unknown): Flaw => ({ kind: 'no-answer', message: messageOf(error) });

export class Log {
  #lines: Line[] = [];
  readonly #notes = new WeakMap<Caller, Notes>();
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
    this.#notes.set(caller, { user, logouts: this.#logouts });
  }

  /** By the end of a watch's request, a later verdict may have replaced the one that sent it. */
  begin(caller: Caller, operation: Operation): void {
    const notes = this.#notes.get(caller);
    if (notes && caller.hints.watch) notes.grounds = this.#verdicts.explain(notes.user, caller, operation);
  }

  hear(event: CacheEvent, trace?: Trace): void {
    if (event.type === 'request' && trace) this.#hearRequest(event, trace);
    else this.#add(event);
  }

  hearRead(read: WatchRead, duration: number): void {
    const { caller, operation } = read;
    const notes = this.#notes.get(caller);
    const entry = notes?.logouts === this.#logouts && this.#verdicts.hear(notes.user, read, duration);
    if (entry) this.#add({ ...entry, variables: this.#variablesOf(caller, operation) }, notes);
  }

  hearWrite(caller: Caller, isChanged: boolean): void {
    const notes = this.#notes.get(caller);
    if (!notes) return;
    notes.isChanged ||= isChanged;
    this.#amend(notes);
  }

  hearOwn(purpose: Purpose, duration: number, reply: Reply | undefined): void {
    // Every user is shown this entry, so it holds nothing that the origin said.
    const flaw: Flaw | undefined = reply ? flawOf(reply) : { kind: 'no-answer' };
    const tier = reply ? 'network' : 'none';
    this.#add({
      type: 'request',
      kind: 'query',
      purpose,
      tier,
      duration,
      flaw: flaw && { ...flaw, message: undefined },
    });
  }

  forget(): void {
    this.#lines = [];
    this.#verdicts = new Verdicts();
    this.#logouts++;
  }

  since(user: string, cursor = ''): LogReply {
    this.#inspectedUntil = Date.now() + INSPECTION_MS;
    this.#run ??= crypto.randomUUID();
    const prefix = `${this.#run} ${user} `;
    const seen = cursor.startsWith(prefix) ? Number(cursor.slice(prefix.length)) : 0;
    const own = this.#lines.filter((line) => (line.user ?? user) === user);
    return {
      entries: own
        .filter(({ revision }) => revision > seen)
        .map(({ id, entry }) => [`${this.#run} ${id}`, entry]),
      cursor: prefix + this.#count,
      user,
      withheld: this.#lines.length - own.length,
    };
  }

  #hearRequest(event: LoggedOperation, { call, operation, outcome, error }: Trace): void {
    const { purpose, ownPolicy } = call.hints;
    const notes = this.#notes.get(call);
    const variables = this.#variablesOf(call, operation);
    const flawIn = (reply: Reply) => {
      const flaw = flawOf(reply, operation);
      // An error may repeat a variable.
      return flaw && { ...flaw, message: variables && flaw.message && cutOff(flaw.message) };
    };
    const entry: LoggedOperation = {
      ...event,
      wasCached: outcome?.refresh !== undefined || /stale|expired/.test(event.miss?.reason ?? ''),
      ...notes?.grounds,
      ...(ownPolicy !== undefined && {
        policy: (ownPolicy as FetchPolicy) || undefined,
        isKeptOffline: true,
      }),
      purpose,
      variables,
      cacheStatus: outcome?.response.headers.get(STATUS_HEADER) ?? undefined,
      flaw: outcome ? outcome.reply && flawIn(outcome.reply) : noAnswer(error),
      refresh: outcome?.refresh && 'refreshing',
    };
    this.#add(entry, notes);
    if (!notes) return;
    this.#amend(notes);
    outcome?.refresh
      ?.then(({ reply }) => flawIn(reply), noAnswer)
      .then((flaw) =>
        this.#amend(notes, {
          flaw,
          refresh: flaw && flaw.kind !== 'some-errors' ? 'refresh failed' : 'refreshed',
        }),
      );
  }

  /** What the cache would not store, such as a mutation's password, is kept only while someone is looking. */
  #variablesOf(caller: Caller, operation: Operation | undefined): string | undefined {
    const isStored = operation?.document.kind === 'query' && mayStore(caller.hints);
    if (!operation || !this.#notes.has(caller) || !(isStored || this.isInspected)) return undefined;
    return cutOff(stringifyExact(operation.variables));
  }

  #add(entry: LogEntry, notes?: Notes): void {
    // It was on its way when its user logged out.
    if (notes && notes.logouts !== this.#logouts) return;
    const id = this.#revise();
    const line = { id, user: notes?.user, revision: id, entry };
    if (notes) notes.line = line;
    if (this.#lines.push(line) > MAX_ENTRIES) this.#lines.shift();
  }

  #amend({ line, isChanged }: Notes, more?: Partial<LoggedOperation>): void {
    if (!line || !('kind' in line.entry) || (isChanged === undefined && !more)) return;
    const entry = { ...line.entry, ...more };
    line.entry = { ...entry, isChanged: entry.wasCached && !entry.flaw ? isChanged : undefined };
    line.revision = this.#revise();
  }

  #revise(): number {
    if (this.isInspected) this.#onInspectedEntry();
    return ++this.#count;
  }
}

/** The stored entries, kept in step with a core's optimistic layers. */

import { ensure } from '../../core/support/maps.js';
import { within } from '../../core/support/timeout.js';
import { createTurns } from '../../core/support/turns.js';
import { type Caller, type Message, type Operations, type Port, PROTOCOL } from '../../core/wire/index.js';
import { withStandIns } from './attempt.js';
import { type Entry, isUnsent, liveOf, stuckOf } from './entry.js';
import type { Change, Journal } from './journal.js';
import { createLookUps, type LookUp } from './look-ups.js';

/** The longest that a read waits for the layers. A broken outbox must not stop the cache. */
const HOLD_MS = 5000;

export const ignore = () => {};

export interface Queue {
  readonly journal: Journal;
  /** Set while the layers are behind the entries or the cache. Reads wait for it. */
  gate: Promise<unknown> | undefined;
  /** How often the gate has been shut. */
  holds: number;
  track<Value>(work: Promise<Value>): Promise<Value>;
  /** Catches up, commits `change`, and shows the result. `trial` is staged first, which refuses a faulty one. */
  update(change?: Change, trial?: Entry): Promise<void>;
  /** For when the core has dropped a layer: all are laid anew, to keep their order. */
  dropLayers(): Promise<void>;
  /** Takes from a page the header values that some layer lacks. Without headers, forgets them all. */
  provideHeaders(headers?: Iterable<[string, string]>): void;
  /** Leads a look-up to the record that the entry creates. */
  attach(entry: Entry, lookUp: LookUp): Promise<void>;
  /** Marks stale what the entry expected to change. */
  invalidate(entry: Entry): Promise<void>;
  /** Marks stale all of its user's data, since nobody knows what the entry changed. */
  invalidateAll(entry: Entry): Promise<void>;
  /** Each user's first entry in line, if it is this core's to send. */
  heads(): Entry[];
  userOf(caller: Caller): Promise<Operations['hello'][1]>;
  scopeOf(caller: Caller): Promise<string | undefined>;
  call<Op extends keyof Operations>(op: Op, args: Operations[Op][0]): Promise<Operations[Op][1]>;
  /** Whether this core serves the entry's endpoint. */
  owns(entry: Entry): boolean;
  fault(error: unknown): void;
}

export function createQueue(
  journal: Journal,
  port: Port,
  { owns, fault }: Pick<Queue, 'owns' | 'fault'>,
  onChange: () => void,
): Queue {
  /** By id: the version of the entry that its layer shows. */
  const shown = new Map<string, string>();
  /** A withheld header may also decide who sees a layer, if `Vary` names it. These stay in memory. */
  const provided = new Map<string, string>();
  /** The entries that the layers are in step with, if any. */
  let current: readonly Entry[] | undefined;
  let wanted = new Set<string>();
  const headsOf = new WeakMap<object, Entry[]>();
  const inTurn = createTurns();
  const call: Queue['call'] = (op, args) =>
    port.send({ ...args, gqlbox: PROTOCOL, op } as Message<typeof op>);

  const lookUps = createLookUps(call, (entry) => {
    const { url, headers, credentials } = stagingOf(entry);
    return { url, headers, credentials };
  });

  function stagingOf(entry: Entry) {
    const headers = [...entry.headers, ...[...provided].filter(([name]) => entry.withheld.includes(name))];
    return { ...entry, variables: withStandIns(entry), headers, queuedBy: entry.scope };
  }

  async function stage(entry: Entry, version: string) {
    // An entry that is not live keeps an empty layer, and so its place for when it is retried.
    const empty = !version && { optimistic: undefined, updates: undefined };
    await call('stage', { ...stagingOf(entry), ...empty });
    shown.set(entry.id, version);
  }

  async function unstage(id: string) {
    if (shown.delete(id)) await call('unstage', { id });
  }

  async function unstageAllBut(kept: Set<string>) {
    for (const id of shown.keys()) if (!kept.has(id)) await unstage(id);
  }

  /** The entries that differ from those last shown, if that is all it takes to catch up. */
  function changedSince(
    before: readonly Entry[] | undefined,
    entries: readonly Entry[],
  ): Entry[] | undefined {
    if (!before || before.length > entries.length) return undefined;
    const changed = new Set<Entry>(stuckOf(entries));
    const wasStuck = stuckOf(before);
    for (let index = 0; index < entries.length; index++) {
      const [old, entry] = [before[index], entries[index] as Entry];
      if (old !== entry && old && old.id !== entry.id) return undefined;
      if (old !== entry || (wasStuck.size && wasStuck.has(entry))) changed.add(entry);
    }
    return [...changed].sort((a, b) => a.place - b.place);
  }

  async function show() {
    const { entries } = journal;
    if (current === entries) return;
    let isWhole = true;
    const stuck = stuckOf(entries);
    const changed = changedSince(current, entries);
    const unsent = (changed ?? entries).filter((entry) => isUnsent(entry) && owns(entry));
    if (changed) {
      for (const entry of changed) if (!isUnsent(entry)) await unstage(entry.id);
    } else {
      wanted = new Set();
      await unstageAllBut(new Set(unsent.map(({ id }) => id)));
    }
    await lookUps.update(entries).catch(fault);
    for (const entry of unsent) {
      for (const name of entry.withheld) wanted.add(name);
      const names = entry.withheld.filter((name) => provided.has(name));
      const version = stuck.has(entry)
        ? ''
        : `${entry.key} ${entry.rewrites} ${names.map((name) => provided.get(name))}`;
      if (shown.get(entry.id) !== version)
        await stage(entry, version).catch((error) => {
          isWhole = false;
          fault(error);
        });
    }
    current = isWhole ? entries : undefined;
  }

  const queue: Queue = {
    journal,
    gate: undefined,
    holds: 0,
    call,
    owns,
    fault,
    userOf: ({ url, headers, credentials }) => call('hello', { url, headers, credentials }),
    scopeOf: async (caller) => (await queue.userOf(caller)).scope,
    attach: (entry, lookUp) =>
      inTurn(async () => {
        if (liveOf(journal.entries).includes(entry)) await lookUps.add(entry, lookUp);
      }),
    invalidate: (entry) => call('stage', { ...stagingOf(entry), refused: true }),
    invalidateAll: (entry) =>
      call('stage', { ...stagingOf(entry), updates: [{ invalidate: {} }], refused: true }),
    heads: () =>
      ensure(headsOf, journal.entries, () => {
        const firsts = new Map<string, Entry>();
        for (const entry of liveOf(journal.entries))
          if (!firsts.has(entry.scope)) firsts.set(entry.scope, entry);
        return [...firsts.values()].filter((entry) => entry.status === 'queued' && owns(entry));
      }),
    track(work) {
      queue.holds++;
      const gate = within(Promise.allSettled([queue.gate, work]), HOLD_MS).then(() => {
        if (queue.gate === gate) queue.gate = undefined;
      });
      queue.gate = gate;
      return work;
    },
    update: (change, trial) =>
      inTurn(async () => {
        if (trial) {
          current = undefined;
          await stage(trial, 'trial');
        }
        const changes = await journal.update(change).finally(show);
        if (changes.size) onChange();
      }),
    dropLayers: () =>
      inTurn(() => {
        current = undefined;
        return unstageAllBut(new Set());
      }),
    provideHeaders(headers) {
      const { size } = provided;
      if (!headers) {
        current = undefined;
        return provided.clear();
      }
      if (wanted.size)
        for (const [name, value] of headers)
          if (wanted.has(name) && !provided.has(name)) provided.set(name, value);
      if (provided.size > size)
        queue.track(
          inTurn(() => {
            current = undefined;
            return show();
          }),
        );
    },
  };
  return queue;
}

/** Writes that are committed together. */

import { Changes, type Transaction } from './transaction.js';

/** It may be run several times, so it must change nothing but its transaction. */
export type Work<Result> = (transaction: Transaction) => Result;

/** What must hold in a write's place if it cannot be committed. That stays in memory until the store takes it. */
export type Fallback<Result> = (result: Result | undefined) => Work<unknown> | undefined;

export interface Write {
  readonly work: Work<unknown>;
  /** Of its latest run. */
  result?: unknown;
  /** Undefined for a fallback, which nobody waits for. */
  readonly caller?: {
    resolve(result: unknown): void;
    reject(error: unknown): void;
    fallback: Fallback<unknown> | undefined;
  };
}

export class Batch {
  readonly writes: Write[] = [];
  readonly changes = new Changes();
  /** `changes` is not what the writes would give now, so they must be run again. */
  needsReplay = false;

  get isAwaited(): boolean {
    return this.writes.some(({ caller }) => caller);
  }

  add(write: Write, changes: Changes): void {
    this.writes.push(write);
    this.changes.append(changes);
  }

  /** For writes whose changes are not known, or no longer hold. */
  addForReplay(writes: readonly Write[]): void {
    this.writes.push(...writes);
    this.needsReplay = true;
  }

  /** Rejects the writes, and takes in their fallbacks. */
  fail(writes: readonly Write[], error: unknown): void {
    for (const { work, caller, result } of writes) {
      caller?.reject(error);
      const fallback = caller ? caller.fallback?.(result) : work;
      if (fallback && !this.writes.some((write) => write.work === fallback))
        this.addForReplay([{ work: fallback }]);
    }
  }
}

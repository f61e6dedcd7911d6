/**
 * Reads and writes over a store. A write shows at once and is committed behind, with others that are waiting.
 * If a second writer commits first, the waiting writes are run again on top of what it wrote.
 */

import type { Store } from '../contracts/store.js';
import { GqlboxError } from '../support/error.js';
import { Changes, Loaded, Transaction } from './transaction.js';

/** It may be run several times, so it must change nothing but its transaction. */
export type Work<Result> = (transaction: Transaction) => Result;

/** What must hold in a write's place if it cannot be committed. That stays in memory until the store takes it. */
export type Fallback<Result> = (result: Result | undefined) => Work<unknown> | undefined;

interface Job {
  readonly work: Work<unknown>;
  result?: unknown;
  /** Undefined for a fallback, which nobody waits for. */
  readonly caller?: {
    resolve(result: unknown): void;
    reject(error: unknown): void;
    fallback: Fallback<unknown> | undefined;
  };
}

const MAX_CONFLICTS = 50;
/** Long enough for a large answer to leave the worker, which it cannot while the thread is busy. */
export const PAUSE_MS = 10;

export class Database {
  /** As of the last look at the store. */
  evictions = 0;
  readonly store: Store;
  #version = 0;
  #applied = 0;
  /** The version that the uncommitted changes were computed from. */
  #base = 0;
  /** Counts the times that `#base` moved for any reason but a commit of ours. */
  #rebases = 0;
  #jobs: Job[] = [];
  #staged = new Changes();
  #committing: Changes | undefined;
  /** Some of `#jobs` are not in `#staged`. */
  #needsReplay = false;
  /** They are being put back, and `#staged` holds only some of them. */
  #isReplaying = false;
  /** Writes are applied one at a time. */
  #queue: Promise<unknown> = Promise.resolve();
  #flushing: Promise<void> | undefined;
  /** For each piece of work that is loading rows: what has been committed since it began, newest first. */
  readonly #loading = new Set<Changes[]>();
  #hurry: (() => void) | undefined;

  constructor(store: Store) {
    this.store = store;
  }

  /** The same for as long as every read would give the same. */
  get revision(): string {
    return `${this.#version} ${this.evictions} ${this.#applied}`;
  }

  /** Sees every write that was made before it. With `isCurrent`, the caller has only just looked at the store. */
  async read<Result>(work: Work<Result>, isCurrent = false): Promise<Result> {
    this.#hurry?.();
    await this.#queue;
    if (!isCurrent) {
      const version = await this.#look();
      // Changes computed from an older version would hide what another writer has done since.
      if (this.#committing && version !== this.#base) await this.#flushing;
      if (this.#jobs.length > 0 && !this.#flushing)
        await this.#enqueue(() => this.#catchUp()).then(() => this.#flush());
    }
    return (await this.#run(work)).result;
  }

  /** Resolves once committed. */
  write<Result>(work: Work<Result>, fallback?: Fallback<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const job = { work, caller: { resolve, reject, fallback } } as Job;
      void this.#enqueue(async () => {
        try {
          await this.#catchUp();
          await this.#apply(job);
        } catch (error) {
          this.#fail([job], error);
        }
        this.#flush();
      });
    });
  }

  /** Holds the next writes back for a moment, or until someone needs them. */
  pause(): void {
    if (this.#hurry) return;
    const paused = new Promise<void>((resolve) => {
      const timer = setTimeout(() => this.#hurry?.(), PAUSE_MS);
      this.#hurry = () => {
        this.#hurry = undefined;
        clearTimeout(timer);
        resolve();
      };
    });
    void this.#enqueue(() => paused);
  }

  async idle(): Promise<void> {
    this.#hurry?.();
    await this.#queue;
    await this.#flushing;
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(task);
    this.#queue = done.catch(() => {});
    return done;
  }

  async #look(): Promise<number> {
    const { version, evictions } = await this.store.head();
    // Looks may come back out of order, so an old version must not bring back an old revision.
    if (version !== this.#version) this.#applied++;
    [this.#version, this.evictions] = [version, evictions];
    return version;
  }

  async #catchUp(): Promise<void> {
    const wasCommitting = this.#committing;
    const version = await this.#look();
    if (wasCommitting || this.#committing || (version === this.#base && !this.#needsReplay)) return;
    this.#base = version;
    this.#rebases++;
    this.#applied++;
    const jobs = this.#jobs;
    [this.#jobs, this.#staged, this.#needsReplay] = [[], new Changes(), false];
    this.#isReplaying = true;
    let done = 0;
    try {
      for (const job of jobs) {
        await this.#apply(job);
        done++;
      }
    } catch (error) {
      this.#fail(jobs.slice(done), error);
      throw error;
    } finally {
      this.#isReplaying = false;
    }
  }

  async #apply(job: Job): Promise<void> {
    await this.#run(job.work, (result, changes) => {
      job.result = result;
      this.#applied++;
      this.#staged.append(changes);
      this.#jobs.push(job);
    });
  }

  /** Runs the work until it has all that it needs, so that its last run sees one moment. */
  async #run<Result>(
    work: Work<Result>,
    accept?: (result: Result, changes: Changes) => void,
  ): Promise<{ result: Result }> {
    let loaded = new Loaded();
    // What is loaded from here on is no older than the last look.
    let version = this.#version;
    const committed: Changes[] = [];
    try {
      for (;;) {
        // A commit may fail or conflict while a read is under way. Until the replay, writes are missing.
        while (!accept && (this.#needsReplay || this.#isReplaying)) {
          await (this.#committing ? this.#flushing : this.#enqueue(() => this.#catchUp()));
          [loaded, committed.length] = [new Loaded(), 0];
        }
        const pending = [this.#staged, ...(this.#committing ? [this.#committing] : []), ...committed];
        const transaction = new Transaction(this.store, loaded, pending);
        const result = work(transaction);
        if (!transaction.isIncomplete) {
          accept?.(result, transaction.changes);
          return { result };
        }
        this.#loading.add(committed);
        const rebases = this.#rebases;
        await transaction.load();
        // Our own commits are in `committed`. Another writer's may have outdated what was loaded.
        const now = (await this.store.head()).version;
        if (now !== version && (now !== this.#base || rebases !== this.#rebases))
          [loaded, committed.length] = [new Loaded(), 0];
        version = now;
      }
    } finally {
      this.#loading.delete(committed);
    }
  }

  #flush(): void {
    if (this.#flushing || this.#jobs.length === 0) return;
    this.#flushing = this.#commitAll().finally(() => {
      this.#flushing = undefined;
      if (this.#jobs.some(({ caller }) => caller)) this.#flush();
    });
  }

  async #commitAll(): Promise<void> {
    for (let conflicts = 0; this.#jobs.length > 0; ) {
      if (this.#needsReplay) {
        try {
          await this.#enqueue(() => this.#catchUp());
        } catch (error) {
          return this.#fail(this.#jobs.splice(0), error);
        }
        continue;
      }
      const [jobs, changes] = [this.#jobs, this.#staged];
      [this.#jobs, this.#staged, this.#committing] = [[], new Changes(), changes];
      let failure: { error: unknown } | undefined;
      try {
        if (await this.#commit(changes)) {
          this.#committing = undefined;
          for (const { caller, result } of jobs) caller?.resolve(result);
          conflicts = 0;
          continue;
        }
        if (++conflicts >= MAX_CONFLICTS)
          throw new GqlboxError('store-busy', 'Other writers kept committing first.');
      } catch (error) {
        failure = { error };
      }
      // Later writes were computed on top of these, so all are run again. Reads wait for that in the queue.
      await this.#enqueue(async () => {
        const later = this.#jobs;
        [this.#jobs, this.#committing, this.#needsReplay] = [failure ? [] : jobs, undefined, true];
        if (failure) this.#fail(jobs, failure.error);
        this.#jobs.push(...later);
        await this.#catchUp().catch(() => {});
      });
      // The store refuses even the fallbacks. The next request tries again.
      if (failure && !jobs.some(({ caller }) => caller) && !this.#jobs.some(({ caller }) => caller)) return;
    }
  }

  async #commit(changes: Changes): Promise<boolean> {
    if (changes.isEmpty) return true;
    const head = await this.store.commit({ base: this.#base, drop: changes.drop, rows: changes.rows });
    if (!head) return false;
    [this.#base, this.evictions] = [head.version, head.evictions];
    for (const committed of this.#loading) committed.unshift(changes);
    return true;
  }

  /** Rejects the jobs, and keeps their fallbacks. */
  #fail(jobs: readonly Job[], error: unknown): void {
    for (const { work, caller, result } of jobs) {
      caller?.reject(error);
      const kept = caller ? caller.fallback?.(result) : work;
      if (!kept || this.#jobs.some((job) => job.work === kept)) continue;
      this.#jobs.push({ work: kept });
      this.#needsReplay = true;
    }
  }
}

/**
 * Reads and writes over a store. A write shows at once, from the open batch, and is committed behind. If a second
 * writer commits first, the batch is replayed on top of what it wrote.
 */

import type { Store } from '../contracts/store.js';
import { GqlboxError } from '../support/error.js';
import { Batch, type Fallback, type Work, type Write } from './batch.js';
import { type Changes, Loaded, Transaction } from './transaction.js';
import { WriteQueue } from './write-queue.js';

const MAX_CONFLICTS = 50;

/** What a piece of work knows of the store. It starts anew if another writer may have outdated that. */
class View {
  readonly loaded = new Loaded();
  /** Our own commits since it began, newest first. */
  readonly committed: Changes[] = [];
}

export class Database {
  readonly store: Store;
  /** As of the last look at the store. */
  evictions = 0;
  #version = 0;
  /** Grows with anything that may change what a read gives. */
  #revision = 0;
  /** The version that the batches are computed from. Our own commits move it; a replay replaces the object. */
  #base = { version: 0 };
  #open = new Batch();
  #committing: Batch | undefined;
  /** The open batch holds only some of its writes so far. */
  #isReplaying = false;
  #flushing: Promise<void> | undefined;
  readonly #queue = new WriteQueue();
  readonly #loading = new Set<View>();

  constructor(store: Store) {
    this.store = store;
  }

  /** The same for as long as every read would give the same. */
  get revision(): string {
    return `${this.#revision} ${this.evictions}`;
  }

  /** Sees every write that was made before it. With `isCurrent`, the caller has only just looked at the store. */
  async read<Result>(work: Work<Result>, isCurrent = false): Promise<Result> {
    await this.#queue.drain();
    if (!isCurrent) {
      const version = await this.#look();
      // Changes computed from an older version would hide what another writer has done since.
      if (this.#committing && version !== this.#base.version) await this.#flushing;
      if (this.#open.writes.length > 0 && !this.#flushing) {
        await this.#catchUpInTurn();
        this.#flush();
      }
    }
    return (await this.#run(work)).result;
  }

  /** Resolves once committed. */
  write<Result>(work: Work<Result>, fallback?: Fallback<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const write = { work, caller: { resolve, reject, fallback } } as Write;
      void this.#queue.add(async () => {
        try {
          await this.#catchUp();
          await this.#run(work, write);
        } catch (error) {
          this.#open.fail([write], error);
        }
        this.#flush();
      });
    });
  }

  /** Holds the next writes back for a moment, or until someone needs them. */
  pause(): void {
    this.#queue.pause();
  }

  async idle(): Promise<void> {
    await this.#queue.drain();
    await this.#flushing;
  }

  async #look(): Promise<number> {
    const { version, evictions } = await this.store.head();
    // Looks may come back out of order, so the version cannot serve as the revision.
    if (version !== this.#version) this.#revision++;
    [this.#version, this.evictions] = [version, evictions];
    return version;
  }

  #catchUpInTurn(): Promise<void> {
    return this.#queue.add(() => this.#catchUp());
  }

  /** Replays the open batch if it is outdated. During a commit, that commit finds out. */
  async #catchUp(): Promise<void> {
    const wasCommitting = this.#committing;
    const version = await this.#look();
    if (wasCommitting || this.#committing) return;
    if (version === this.#base.version && !this.#open.needsReplay) return;
    const { writes } = this.#open;
    this.#base = { version };
    this.#revision++;
    this.#open = new Batch();
    this.#isReplaying = true;
    try {
      for (; writes[0]; writes.shift()) await this.#run(writes[0].work, writes[0]);
    } catch (error) {
      this.#open.fail(writes, error);
      throw error;
    } finally {
      this.#isReplaying = false;
    }
  }

  /** Runs the work until it has all that it needs, so that its last run sees one moment. A `write` joins the open batch. */
  async #run<Result>(work: Work<Result>, write?: Write): Promise<{ result: Result }> {
    let view = new View();
    const startAnew = () => {
      this.#loading.delete(view);
      view = new View();
    };
    let version = this.#version;
    try {
      for (;;) {
        // A commit may fail or conflict while a read is under way. Until the replay, writes are missing.
        while (!write && (this.#open.needsReplay || this.#isReplaying)) {
          await (this.#committing ? this.#flushing : this.#catchUpInTurn());
          startAnew();
        }
        const uncommitted = [this.#open.changes, ...(this.#committing ? [this.#committing.changes] : [])];
        const transaction = new Transaction(this.store, view.loaded, [...uncommitted, ...view.committed]);
        const result = work(transaction);
        if (!transaction.isIncomplete) {
          if (write) this.#stage(write, result, transaction.changes);
          return { result };
        }
        this.#loading.add(view);
        const base = this.#base;
        await transaction.load();
        const latest = (await this.store.head()).version;
        const isOurOwnDoing = base === this.#base && latest === base.version;
        if (latest !== version && !isOurOwnDoing) startAnew();
        version = latest;
      }
    } finally {
      this.#loading.delete(view);
    }
  }

  #stage(write: Write, result: unknown, changes: Changes): void {
    write.result = result;
    this.#open.add(write, changes);
    this.#revision++;
  }

  #flush(): void {
    if (this.#flushing || this.#open.writes.length === 0) return;
    this.#flushing = this.#commitAll().finally(() => {
      this.#flushing = undefined;
      if (this.#open.isAwaited) this.#flush();
    });
  }

  async #commitAll(): Promise<void> {
    let conflicts = 0;
    while (this.#open.writes.length > 0) {
      if (this.#open.needsReplay) {
        try {
          await this.#catchUpInTurn();
        } catch (error) {
          return this.#open.fail(this.#open.writes.splice(0), error);
        }
        continue;
      }
      const batch = this.#open;
      this.#committing = batch;
      this.#open = new Batch();
      try {
        if (await this.#commit(batch.changes)) {
          this.#committing = undefined;
          for (const { caller, result } of batch.writes) caller?.resolve(result);
          conflicts = 0;
        } else if (++conflicts < MAX_CONFLICTS) await this.#reopen((open) => open.addForReplay(batch.writes));
        else throw new GqlboxError('store-busy', 'Other writers kept committing first.');
      } catch (error) {
        await this.#reopen((open) => open.fail(batch.writes, error));
        // The store refuses even the fallbacks. The next request tries again.
        if (!batch.isAwaited && !this.#open.isAwaited) return;
      }
    }
  }

  /** False if another writer has committed first. */
  async #commit(changes: Changes): Promise<boolean> {
    if (changes.isEmpty) return true;
    const head = await this.store.commit({
      base: this.#base.version,
      drop: changes.drop,
      rows: changes.rows,
    });
    if (!head) return false;
    [this.#base.version, this.evictions] = [head.version, head.evictions];
    for (const view of this.#loading) view.committed.unshift(changes);
    return true;
  }

  /** After a commit that did not go through. Later writes were computed on top of it, so they are replayed too. */
  #reopen(addEarlier: (open: Batch) => void): Promise<void> {
    return this.#queue.add(async () => {
      const later = this.#open.writes;
      this.#committing = undefined;
      this.#open = new Batch();
      addEarlier(this.#open);
      this.#open.addForReplay(later);
      await this.#catchUp().catch(() => {});
    });
  }
}

/** Decides when upkeep runs, and keeps one pass of it going at a time. */

import { sleep } from '../../core/support/timeout.js';
import { nameOf } from './database.js';
import type { Log } from './log.js';
import { type Root, storedBytes } from './root.js';
import { isUntidy, saveUses, shrink, tidy } from './upkeep.js';

/** The requests of a page load come in a burst, which upkeep should follow and not join. */
const DELAY_MS = 50;
const OVERDUE_RUNS = 48;
const OVERDUE_FILL = 1.25;
const MIN_WAIT_MS = 100;

export const isQuotaError = (error: unknown): boolean => nameOf(error) === 'QuotaExceededError';

export class Background {
  /** By space, the keys whose use the disk has yet to learn. */
  readonly #uses = new Map<string, Set<string>>();
  readonly #log: Log;
  readonly #maxBytes: number;
  readonly #onQuotaError: (() => unknown) | undefined;
  /** What no eviction can free. Pinned rows can make that more than the limit. */
  #floorBytes = 0;
  #isDiskFull = false;
  #isWanted = false;
  #running: Promise<void> | undefined;

  constructor(log: Log, maxBytes: number, onQuotaError: (() => unknown) | undefined) {
    this.#log = log;
    this.#maxBytes = maxBytes;
    this.#onQuotaError = onQuotaError;
  }

  async idle(): Promise<void> {
    while (this.#running) await this.#running;
  }

  noteUse(space: string, key: string): void {
    this.#uses.set(space, (this.#uses.get(space) ?? new Set<string>()).add(key));
    this.#start();
  }

  noteFullDisk(): void {
    this.#isDiskFull = true;
    this.#start();
  }

  /**
   * Starts what `root` calls for. Commits that have outrun upkeep are slowed down, so that it catches up:
   * removing rows takes about as long as writing them did, which for this commit was `duration`.
   */
  async noteCommit(root: Root, duration: number): Promise<void> {
    const bytes = storedBytes(root);
    this.#floorBytes = Math.min(this.#floorBytes, bytes);
    if (this.#isOver(root) || root.spaces.some(isUntidy)) this.#start();
    const isOverdue =
      bytes > this.#floorBytes + OVERDUE_FILL * this.#maxBytes ||
      root.spaces.some(({ runs }) => runs.length > OVERDUE_RUNS);
    if (isOverdue) await Promise.race([this.#running, sleep(Math.max(MIN_WAIT_MS, duration))]);
  }

  #isOver(root: Root): boolean {
    return storedBytes(root) > Math.max(this.#maxBytes, this.#floorBytes + this.#maxBytes / 10);
  }

  #start(): void {
    this.#isWanted = true;
    this.#running ??= this.#run();
  }

  async #run(): Promise<void> {
    await sleep(DELAY_MS);
    const { chunks } = this.#log;
    const maxBytes = chunks.capacity;
    // Moving rows looks them up all over the index, which would be read many times if it did not fit.
    chunks.capacity = Math.max(maxBytes, this.#maxBytes / 4);
    this.#isWanted = false;
    // A fault that lasts also fails the next request, which reports it. The next commit tries again.
    await this.#pass().catch((error) => {
      if (isQuotaError(error)) this.noteFullDisk();
    });
    chunks.capacity = maxBytes;
    chunks.trim();
    this.#running = this.#isWanted ? this.#run() : undefined;
  }

  async #pass(): Promise<void> {
    const log = this.#log;
    if (this.#isDiskFull) return this.#makeRoom();
    await saveUses(log, this.#uses);
    await tidy(log, await log.latest());
    if (!this.#isOver(await log.latest())) return;
    this.#floorBytes = await shrink(log, this.#maxBytes, this.#uses);
  }

  async #makeRoom(): Promise<void> {
    const log = this.#log;
    // The app's other caches get their turn first, since moving rows takes some room.
    await Promise.allSettled([Promise.resolve().then(this.#onQuotaError)]);
    try {
      await shrink(log, storedBytes(await log.latest()) / 2, this.#uses);
    } catch (error) {
      // A store that cannot record a change must not go on answering with what the change made old.
      if (isQuotaError(error)) await log.wipe().catch(() => {});
    }
    this.#isDiskFull = false;
  }
}

/** Runs tasks one at a time, and can hold the next ones back for a moment. */

import { createTurns } from '../support/turns.js';

/** Long enough for a large answer to leave the worker, which it cannot while the thread is busy. */
export const PAUSE_MS = 10;

export class WriteQueue {
  readonly add = createTurns();
  #resume: (() => void) | undefined;

  /** Until `PAUSE_MS` have passed, or someone waits for the tasks. */
  pause(): void {
    if (this.#resume) return;
    const paused = new Promise<void>((resolve) => {
      const timer = setTimeout(() => this.#resume?.(), PAUSE_MS);
      this.#resume = () => {
        this.#resume = undefined;
        clearTimeout(timer);
        resolve();
      };
    });
    void this.add(() => paused);
  }

  /** Waits for the tasks that have been added so far. */
  drain(): Promise<unknown> {
    this.#resume?.();
    return this.add.idle();
  }
}

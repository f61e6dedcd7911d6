/** Time under the simulation's control: rounds of the event loop, timers and the clock. Nothing really waits. */

import { createHash } from 'node:crypto';

const START = Date.UTC(2030, 0, 1);
const MAX_ROUNDS = 20_000;

export class Scheduler {
  /** What `Date.now` gives. It may be set back. */
  clock = START;
  #moment = 0;
  #round = 0;
  #elapsed = 0;
  #paused: { until: number; resume: () => void }[] = [];
  readonly #timers = new Set<{ at: number; fire: () => void }>();

  /** Orders events: each call gives a higher number. */
  now(): number {
    return ++this.#moment;
  }

  pause(rounds: number): Promise<void> {
    return new Promise((resume) => this.#paused.push({ until: this.#round + rounds, resume }));
  }

  /** Runs that many rounds, or until nothing is left to run. Says whether that came first. */
  async run(rounds = Infinity): Promise<boolean> {
    for (let count = 0; count < rounds; count++) {
      if (count > MAX_ROUNDS) throw new Error('The cache does not come to rest.');
      await new Promise(setImmediate);
      const timers = [...this.#timers].filter(({ at }) => at <= this.#elapsed);
      if (this.#paused.length + timers.length === 0) return true;
      const due = this.#paused.filter(({ until }) => until <= this.#round);
      this.#paused = this.#paused.filter(({ until }) => until > this.#round);
      this.#round++;
      for (const { resume } of due) resume();
      for (const timer of timers) if (this.#timers.delete(timer)) timer.fire();
    }
    return false;
  }

  /** Timers only ever move forward. */
  step(ms: number): void {
    this.clock += ms;
    this.elapse(Math.max(ms, 0));
  }

  elapse(ms: number): void {
    this.#elapsed += ms;
  }

  /** Takes over every global that would make two runs differ. Returns its undo. */
  install(): () => void {
    const real = { setTimeout, clearTimeout };
    const realNow = Date.now;
    Date.now = () => this.clock;
    Object.assign(globalThis, {
      setTimeout: (callback: (...args: unknown[]) => void, ms = 0, ...args: unknown[]) => {
        const timer = { at: this.#elapsed + ms, fire: () => callback(...args) };
        this.#timers.add(timer);
        return timer;
      },
      clearTimeout: (timer: any) => this.#timers.delete(timer) || real.clearTimeout(timer),
    });
    // The real one answers from another thread, whenever that is done.
    crypto.subtle.digest = async (_, data) =>
      new Uint8Array(
        createHash('sha256')
          .update(data as Uint8Array)
          .digest(),
      ).buffer;
    return () => {
      Date.now = realNow;
      Object.assign(globalThis, real);
      Reflect.deleteProperty(crypto.subtle, 'digest');
    };
  }
}

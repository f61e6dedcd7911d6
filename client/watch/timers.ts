/** Named timers, one of each name, which all end with a signal. */

/** A timer takes a longer delay for none at all. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export class Timers<Name> {
  readonly #timers = new Map<Name, { id: ReturnType<typeof setTimeout>; dueAt: number }>();
  readonly #signal: AbortSignal;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
    signal.addEventListener('abort', () => {
      for (const { id } of this.#timers.values()) clearTimeout(id);
    });
  }

  set(name: Name, ms: number, step: () => void): void {
    clearTimeout(this.#timers.get(name)?.id);
    if (this.#signal.aborted) return;
    const id = setTimeout(() => this.#timers.delete(name) && step(), Math.min(ms, MAX_DELAY_MS));
    this.#timers.set(name, { id, dueAt: Date.now() + ms });
  }

  /** As `set`, unless that timer is due sooner. */
  within(name: Name, ms: number, step: () => void): void {
    if ((this.#timers.get(name)?.dueAt ?? Infinity) > Date.now() + ms) this.set(name, ms, step);
  }
}

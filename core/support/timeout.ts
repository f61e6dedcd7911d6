/** Waiting for a time, and giving up after one. */

export const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** The promise's value, or undefined if that takes longer than `ms`. */
export function within<Value>(promise: Promise<Value>, ms: number | undefined): Promise<Value | undefined> {
  // A longer delay overflows, and fires at once.
  if (ms === undefined || ms >= 2 ** 31) return promise;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, undefined);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** It keeps neither a process nor a worker alive. */
export function schedule(ms: number, step: () => Promise<unknown>): void {
  const timer = setTimeout(() => step().catch(() => {}), Math.max(0, ms));
  (timer as { unref?(): void }).unref?.();
}

/** Runs asynchronous steps one at a time. */

export interface Turns {
  <Value>(step: () => Promise<Value>): Promise<Value>;
  /** Resolves once the steps so far are over, whether they failed or not. */
  idle(): Promise<unknown>;
}

export function createTurns(): Turns {
  let last: Promise<unknown> = Promise.resolve();
  function inTurn<Value>(step: () => Promise<Value>): Promise<Value> {
    const done = last.then(step);
    last = done.catch(() => {});
    return done;
  }
  return Object.assign(inTurn, { idle: () => last });
}

/** What every contender's page offers the benchmark, as the global `app`. */

import { type Call, FIRST_SCREEN } from '../../world/documents.js';

declare global {
  const OPTIONS: {
    store: object;
    policies?: object;
    persists: boolean;
    buffers: boolean;
    reads: boolean;
    constant?: string;
  };
}

export interface Driver {
  /** Gives the data, as parsed objects. */
  query(call: Call): Promise<unknown>;
  /** Resolves once the change is on disk. */
  mutate?(call: Call): Promise<unknown>;
  /** Registers the worker, if there is one. */
  install?(): Promise<unknown>;
  /** Resolves once all that was fetched is stored. */
  settle?(): Promise<unknown>;
}

export const answers: unknown[] = [];

/** Mean milliseconds for each call, made one after another. */
export async function timeEach(calls: Call[], run: (call: Call) => Promise<unknown>): Promise<number> {
  const start = performance.now();
  for (const call of calls) answers.push(await run(call));
  return (performance.now() - start) / calls.length;
}

export function expose(driver: Driver, extras = {}): void {
  // A returning visitor's page asks for its first screen as soon as its script runs.
  const firstData =
    location.search === '?returning' && timeEach([FIRST_SCREEN], driver.query).then(() => performance.now());

  globalThis.app = {
    install: () => driver.install?.(),
    settle: () => driver.settle?.(),
    /** Milliseconds from the start of the navigation. */
    firstData: () => firstData,
    query: (calls: Call[]) => timeEach(calls, driver.query),
    mutate: (calls: Call[]) => timeEach(calls, driver.mutate),
    async fill(calls: Call[]) {
      for (const call of calls) await driver.query(call);
    },
    takeAnswers: () => answers.splice(0).map((data) => JSON.stringify({ data })),
    ...extras,
  };
}

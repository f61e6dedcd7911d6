/** What every contender's page offers the benchmark, as the global `app`. */

import { type Call, FIRST_SCREEN, FIVE_REQUESTS, ME } from '../../world/documents.js';

declare global {
  const OPTIONS: {
    store: object;
    policies?: object;
    user: string | false | null;
    persists: boolean;
    buffers: boolean;
    reads: boolean;
    constant?: string;
  };
}

export interface Driver {
  /** Gives the data, as parsed objects. */
  query(call: Call): Promise<unknown>;
  /** Gives the first data that a view would show, with no fetch policy. Default: `query`. */
  show?(call: Call): Promise<unknown>;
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

/** What a page asks for as soon as its script runs, by its query string. */
function visitsOf({ query, show = query }: Driver) {
  return {
    returning: async () => [await query(FIRST_SCREEN)],
    five: () => Promise.all(FIVE_REQUESTS.map((call) => show(call))),
    together: () => Promise.all([show(ME), show(FIRST_SCREEN)]),
    'in-turn': async () => [await show(ME), await show(FIRST_SCREEN)],
  };
}

export function expose(driver: Driver, extras = {}): void {
  const start = performance.now();
  const firstData = visitsOf(driver)
    [location.search.slice(1)]?.()
    .then((data) => {
      answers.push(...data);
      return { sinceNavigation: performance.now(), sinceAsked: performance.now() - start };
    });

  globalThis.app = {
    install: () => driver.install?.(),
    settle: () => driver.settle?.(),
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

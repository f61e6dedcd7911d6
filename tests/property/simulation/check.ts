/** Runs many histories, and shrinks the first that fails. */

import * as fc from 'fast-check';
import type { Counts } from './browser.js';
import { histories } from './history.js';
import { simulate } from './simulate.js';
import type * as Subject from './subject.js';

export interface Run {
  seed: number;
  count: number;
  shrinks?: boolean;
}

/** Gives the story of the failure, if there was one. `counts` is added to. */
export async function checkHistories(
  subject: typeof Subject,
  { seed, count, shrinks = true }: Run,
  counts: Counts = {},
): Promise<string | undefined> {
  const property = fc.asyncProperty(
    histories,
    async (history) => void (await simulate(subject, history, counts)),
  );
  try {
    await fc.assert(property, { seed, numRuns: count, endOnFailure: !shrinks });
    return undefined;
  } catch (error) {
    const { cause, message } = error as Error;
    return `${(cause as Error | undefined)?.message}\n\n${message}`;
  }
}

/** How long a request goes on when nobody waits for it. */

import { expect, onTestFinished, test, vi } from 'vitest';
import { Flights } from '../../core/http/origin/flights.js';

const { signal } = new AbortController();

test.each([
  ['whose page has gone', { signal, isGone: async () => true }, 4],
  ['that the cache has answered', { signal, hasGivenUp: true }, 20],
  ['in the background', { signal: undefined }, 20],
  ['that a page waits for', { signal, isGone: async () => false }, undefined],
])('a hung request %s', async (_, waiter, seconds) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const start = Date.now();
  let abortedAfter: number | undefined;
  const hang = (own: AbortSignal) => {
    own.addEventListener('abort', () => (abortedAfter = (Date.now() - start) / 1000));
    return new Promise(() => {});
  };
  const rejected = vi.fn();
  new Flights(undefined, undefined, true).join('key', waiter, hang, () => true).result.catch(rejected);
  await vi.advanceTimersByTimeAsync(120_000);
  expect([abortedAfter, rejected.mock.calls.length]).toEqual([seconds, seconds ? 1 : 0]);
  expect(vi.getTimerCount()).toBe(seconds ? 0 : 1);
});

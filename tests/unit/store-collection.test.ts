import { afterEach, expect, test, vi } from 'vitest';
import { scheduleCollection } from '../../browser/collection.js';
import { memoryStore } from '../../core/graph/memory-store.js';

const HOUR = 60 * 60 * 1000;

afterEach(() => vi.useRealTimers());

test('collection runs once a day, after start-up, however often the worker restarts', async () => {
  vi.useFakeTimers();
  const store = memoryStore();
  const port = { send: vi.fn(async () => 0), subscribe: () => () => {} };
  for (let hour = 0; hour < 60; hour++) {
    const before = port.send.mock.calls.length;
    scheduleCollection(port, store, () => hour * HOUR);
    await vi.advanceTimersByTimeAsync(10_000);
    expect(port.send).toHaveBeenCalledTimes(before);
    await vi.advanceTimersByTimeAsync(15_000);
    vi.clearAllTimers();
  }
  expect(port.send.mock.calls).toEqual(Array(2).fill([{ gqlbox: 2, op: 'collect' }]));
});

test('a collection that failed is tried again', async () => {
  vi.useFakeTimers();
  const port = {
    send: vi.fn(async () => 0).mockRejectedValueOnce(new Error('Busy')),
    subscribe: () => () => {},
  };
  scheduleCollection(port, memoryStore());
  await vi.advanceTimersByTimeAsync(30 * HOUR);
  expect(port.send).toHaveBeenCalledTimes(2);
});

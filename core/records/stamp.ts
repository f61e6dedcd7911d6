/** Numbers writes, so that a later one wins whatever the clocks say. */

import type { Order } from '../contracts/time.js';

const EPOCH_DIGITS = 7;
const TICK_DIGITS = 11;
const RADIX = 36;
/** Above every real order. */
export const OPTIMISTIC_ORDER: Order = '~';

// Shared on purpose: two caches in one process must not draw the same tick in one millisecond.
let lastTick = 0;

/** An order after `latest`. A mutation also outranks every query sent so far, by any writer. */
export function orderAfter(latest: Order, kind: 'query' | 'mutation'): Order {
  const epoch = Number.parseInt(epochOf(latest) || '0', RADIX) + (kind === 'mutation' ? 1 : 0);
  const latestTick = Number.parseInt(latest.slice(EPOCH_DIGITS) || '0', RADIX);
  lastTick = Math.max(lastTick + 1, latestTick + 1, Date.now() * 1000);
  return orderOf(epoch.toString(RADIX), lastTick);
}

const orderOf = (epoch: string, tick: number): Order =>
  epoch.padStart(EPOCH_DIGITS, '0') + tick.toString(RADIX).padStart(TICK_DIGITS, '0');

/** The order that a query would have got at `time`, by this device's clock. */
export const orderAt = (epoch: string, time: number): Order => orderOf(epoch, Math.floor(time) * 1000);

/** About when the order was drawn, by this device's clock. */
export const timeOf = (order: Order): number =>
  Number.parseInt(order.slice(EPOCH_DIGITS) || '0', RADIX) / 1000;

export function epochOf(order: Order): string {
  return order.slice(0, EPOCH_DIGITS);
}

export function later(a: Order, b: Order | undefined): Order {
  return b !== undefined && b > a ? b : a;
}

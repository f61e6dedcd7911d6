/** Whether each endpoint was reachable when it was last tried, as far as this run has seen. */

import type { Order } from '../../contracts/time.js';
import { Lru } from '../../support/lru.js';

const FRESH_MS = 10_000;

export const isOffline = (): boolean => globalThis.navigator?.onLine === false;

export class Reach {
  readonly #endpoints = new Lru<string, { answeredAt?: number; failedAt?: Order }>(32);

  noteAnswer(endpoint: string): void {
    this.#endpoints.set(endpoint, { answeredAt: Date.now() });
  }

  noteFailure(endpoint: string, order: Order): void {
    this.#endpoints.set(endpoint, { failedAt: order });
  }

  hasJustAnswered(endpoint: string): boolean {
    return Math.abs(Date.now() - (this.#endpoints.get(endpoint)?.answeredAt ?? -Infinity)) < FRESH_MS;
  }

  /** A failure from before `since` may be over. */
  isFailing(endpoint: string, since: Order = ''): boolean {
    return isOffline() || (this.#endpoints.get(endpoint)?.failedAt ?? '') > since;
  }
}

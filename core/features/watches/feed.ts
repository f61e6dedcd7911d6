/** Tells the pages what changed. */

import type { Dependencies } from '../../graph/dependencies.js';
import type { ChangeFeed } from '../../graph/hooks.js';
import type { Events } from '../../pipeline/events.js';
import { once } from '../../support/once.js';
import type { ChangeNotice, FeedPosition } from '../../wire/index.js';
import { MAX_DEPTH, type Notice, PROTOCOL } from '../../wire/index.js';

/** Past this, every watch re-reads, which is cheaper than comparing. */
const MAX_CHANGES = 50_000;

export class Feed implements ChangeFeed {
  readonly #listeners = new Set<(notice: Notice) => void>();
  readonly #events: Events;
  readonly #source = once(() => crypto.randomUUID());
  #sequence = 0;

  constructor(events: Events) {
    this.#events = events;
  }

  get position(): FeedPosition {
    return { source: this.#source(), sequence: this.#sequence };
  }

  subscribe(listener: (notice: Notice) => void): () => void {
    const own = (notice: Notice) => listener(notice);
    this.#listeners.add(own);
    return () => void this.#listeners.delete(own);
  }

  announce(changed?: Dependencies, depth = 0, commit?: number): void {
    if (changed?.size === 0 || this.#listeners.size === 0) return;
    const numbers = changed && changed.size <= MAX_CHANGES ? changed.toArray() : undefined;
    this.#sendChange({ changed: numbers, commit, depth });
  }

  announceUser(effect: 'trust' | 'login' | 'user', turn: string): void {
    if (this.#listeners.size === 0) return;
    if (effect === 'trust') this.#sendChange({ depth: MAX_DEPTH });
    else this.#sendChange(effect === 'user' ? { depth: 0, user: true, turn } : { depth: 0, login: true });
  }

  announceReconnect(): void {
    this.#sendChange({ depth: 0, reconnect: true });
  }

  #sendChange(change: Omit<ChangeNotice, 'gqlbox' | 'type' | keyof FeedPosition>): void {
    this.#send({
      gqlbox: PROTOCOL,
      type: 'change',
      source: this.#source(),
      sequence: ++this.#sequence,
      ...change,
    });
  }

  announceLog(): void {
    this.#send({ gqlbox: PROTOCOL, type: 'log' });
  }

  #send(notice: Notice): void {
    for (const listener of [...this.#listeners]) {
      try {
        listener(notice);
      } catch (error) {
        if (notice.type === 'change') this.#events.fault('listener', error);
      }
    }
  }
}

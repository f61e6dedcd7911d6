/** Tells the pages what changed, and the inspector what happened. */

import type { Dependencies } from '../../graph/dependencies.js';
import type { ChangeFeed } from '../../graph/hooks.js';
import type { Events } from '../../pipeline/events.js';
import { once } from '../../support/once.js';
import type { FeedPosition } from '../../wire/index.js';
import { type CacheEvent, type Notice, PROTOCOL } from '../../wire/index.js';

const RECENT_EVENTS = 200;
const INSPECTION_MS = 60_000;
/** Past this, every watch re-reads, which is cheaper than comparing. */
const MAX_CHANGES = 50_000;

export class Feed implements ChangeFeed {
  readonly #listeners = new Set<(notice: Notice) => void>();
  readonly #events: Events;
  readonly #recent: CacheEvent[] = [];
  readonly #source = once(() => crypto.randomUUID());
  #sequence = 0;
  #inspectedUntil = 0;

  constructor(events: Events) {
    this.#events = events;
    events.taps.push((event) => {
      if (this.#recent.push(event) > RECENT_EVENTS) this.#recent.shift();
      if (Date.now() < this.#inspectedUntil) this.#send({ gqlbox: PROTOCOL, type: 'event', event });
    });
  }

  get position(): FeedPosition {
    return { source: this.#source(), sequence: this.#sequence };
  }

  subscribe(listener: (notice: Notice) => void): () => void {
    const own = (notice: Notice) => listener(notice);
    this.#listeners.add(own);
    return () => void this.#listeners.delete(own);
  }

  announce(changed?: Dependencies, depth = 0, erased?: readonly string[], commit?: number): void {
    // A miss names records, whose keys may name the user who left.
    if (erased) this.#recent.length = 0;
    if (changed?.size === 0 || this.#listeners.size === 0) return;
    const numbers = changed && changed.size <= MAX_CHANGES ? changed.toArray() : undefined;
    this.#send({
      gqlbox: PROTOCOL,
      type: 'change',
      source: this.#source(),
      sequence: ++this.#sequence,
      changed: numbers,
      erased,
      commit,
      depth,
    });
  }

  inspect(): CacheEvent[] {
    this.#inspectedUntil = Date.now() + INSPECTION_MS;
    return [...this.#recent];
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

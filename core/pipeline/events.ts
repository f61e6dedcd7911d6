/** Reports requests, faults and warnings. A listener that throws never fails a request. */

import type { Call, Outcome } from '../contracts/call.js';
import type { CoreOptions } from '../contracts/options.js';
import type { Operation } from '../contracts/plan.js';
import type { Reply } from '../http/origin/reply.js';
import { messageOf } from '../support/error.js';
import { Lru } from '../support/lru.js';
import type { CacheEvent } from '../wire/index.js';

/** An outcome, and what the origin had to do with it. */
export interface Handled extends Outcome {
  readonly reply?: Reply | undefined;
  /** Set if the origin is being asked behind a cached answer. */
  readonly refresh?: Promise<{ readonly reply: Reply }> | undefined;
}

/** What a request's event is made from. It holds variables and headers, so `onEvent` does not get it. */
export interface Trace {
  readonly call: Call;
  readonly operation: Operation | undefined;
  readonly outcome: Handled | undefined;
  readonly error: unknown;
}

export class Events {
  /** They hear everything, beside the app's own `onEvent`. */
  readonly taps: ((event: CacheEvent, trace?: Trace) => void)[] = [];
  readonly #options: CoreOptions;
  readonly #said = new Lru<string, true>();

  constructor(options: CoreOptions) {
    this.#options = options;
  }

  emit(event: CacheEvent, trace?: Trace): void {
    try {
      for (const tap of this.taps) tap(event, trace);
      this.#options.onEvent?.(event);
    } catch (error) {
      console.error('gqlbox: onEvent threw.', error);
    }
  }

  /** The cache failed, and the request goes on without it. */
  fault(code: string, error: unknown): void {
    const message = messageOf(error);
    this.emit({ type: 'fault', code, message });
    if (!this.#options.onEvent && this.#isNew(code + message)) console.warn(`gqlbox (${code}): ${message}`);
  }

  /** Said once, and only in development. */
  warn(code: string, message: string): void {
    if (!this.#options.development || !this.#isNew(message)) return;
    this.emit({ type: 'warning', code, message });
    if (!this.#options.onEvent) console.warn(`gqlbox (${code}): ${message}`);
  }

  #isNew(text: string): boolean {
    return !this.#said.get(text) && this.#said.set(text, true);
  }
}

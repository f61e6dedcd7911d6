/** Whether the origin's tags reach the worker at all. If they do not, a purge by tag would do nothing. */

import { sha256 } from '../../core/support/hash.js';
import type { RequestIo } from '../io.js';
import type { EdgeConfig } from '../options.js';
import { KEY_PREFIX, MAX_RETENTION } from './namespace.js';

const REWRITE_MS = 24 * 3600 * 1000;

export class Labels {
  readonly #config: EdgeConfig;
  #seenAt = -Infinity;

  constructor(config: EdgeConfig) {
    this.#config = config;
  }

  /** Never rejects. Most failures mean that another isolate has just written the same. */
  async noteSeen({ kv }: RequestIo): Promise<void> {
    if (this.#isRecent()) return;
    this.#seenAt = this.#config.now();
    await kv.put(await this.#key(), 'seen', MAX_RETENTION).catch(() => {});
  }

  /** False if that cannot be told. */
  async wereSeen({ kv }: RequestIo): Promise<boolean> {
    if (this.#isRecent()) return true;
    const key = await this.#key();
    return Boolean((await kv.get([key]).catch(() => undefined))?.get(key));
  }

  #isRecent(): boolean {
    return this.#config.now() - this.#seenAt < REWRITE_MS;
  }

  async #key(): Promise<string> {
    return `${KEY_PREFIX}labels:${await sha256(this.#config.origin)}`;
  }
}

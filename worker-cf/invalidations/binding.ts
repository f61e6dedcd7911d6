/** One request's use of the object's binding. */

import { GqlboxError } from '../../core/support/error.js';
import { within } from '../../core/support/timeout.js';
import type { EdgeConfig } from '../options.js';
import { SYNC_URL, type SyncReply, type SyncRequest } from './protocol.js';

/** The part of a Durable Object namespace that the worker uses. */
export interface ObjectNamespace {
  idFromName(name: string): unknown;
  jurisdiction?(name: string): ObjectNamespace;
  get(
    id: unknown,
    options?: { locationHint: string },
  ): { fetch(url: string, init: { method: string; body: string }): Promise<Response> };
}

export const CALL_TIMEOUT_MS = 2000;
export const TIMEOUT = 'object-timeout';

export class ObjectBinding {
  calls = 0;
  /** The caller's marker: the sequence number of a write that it must see. */
  mustSee: number;
  /** The marker for the answer, once this request's invalidations are in the log. */
  written: number | undefined;
  readonly #namespace: ObjectNamespace;
  readonly #config: EdgeConfig;

  constructor(namespace: ObjectNamespace, config: EdgeConfig, mustSee: number) {
    this.#config = config;
    this.#namespace = namespace;
    this.mustSee = mustSee;
  }

  /** Rejects with the runtime's own error, which may be marked `retryable` or `overloaded`. */
  async sync(request: SyncRequest): Promise<SyncReply> {
    this.calls++;
    const reply = await within(this.#send(request), CALL_TIMEOUT_MS);
    if (!reply) throw new GqlboxError(TIMEOUT, `It did not answer in ${CALL_TIMEOUT_MS} ms.`);
    return reply;
  }

  async #send(request: SyncRequest): Promise<SyncReply> {
    const { origin, locationHint, jurisdiction } = this.#config;
    const namespace = jurisdiction ? this.#namespace.jurisdiction?.(jurisdiction) : this.#namespace;
    if (!namespace) throw new GqlboxError('object-binding', 'Its binding offers no jurisdictions.');
    // An object never moves, so another place needs another name. KV carries the invalidations over.
    const id = namespace.idFromName(locationHint ? `${origin} ${locationHint}` : origin);
    // A stub that has failed once may fail for good, so each call gets a new one.
    const stub = namespace.get(id, locationHint ? { locationHint } : undefined);
    const response = await stub.fetch(SYNC_URL, { method: 'POST', body: JSON.stringify(request) });
    const reply: Partial<SyncReply> | null = await response.json().catch(() => null);
    const { sequence, rows } = reply ?? {};
    if (response.ok && typeof sequence === 'number' && Array.isArray(rows)) return { sequence, rows };
    throw new GqlboxError('object-reply', `Its answer, with status ${response.status}, is not a log.`);
  }
}

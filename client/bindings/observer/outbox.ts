/** The outbox's entries, and what the user may do with them. */

import { outboxOf } from '../../outbox/queued.js';
import type { Outbox, OutboxEntry } from '../../outbox/types.js';
import { noOutbox } from '../../transport/session.js';
import type { Client } from '../../types.js';
import type { Observer } from './observer.js';

export interface OutboxState {
  /** The current user's entries that are not done, in order. */
  entries: OutboxEntry[];
  /** They have not been read yet. */
  loading: boolean;
}

export type OutboxActions = Pick<Outbox, 'retry' | 'edit' | 'cancel'>;

const UNREAD: OutboxState = { entries: [], loading: true };

const bindings = /* @__PURE__ */ new WeakMap<Client, ReturnType<typeof createBinding>>();

/** One for each client, so that a hook in every row of a list costs one watch, and a new row has the entries at once. */
export function bindOutbox(client: Client) {
  const binding = bindings.get(client) ?? createBinding(client);
  bindings.set(client, binding);
  return binding;
}

/** The outbox is looked for only once it is used, so a server render needs none. */
function createBinding(client: Client) {
  function outbox() {
    const found = outboxOf(client);
    if (!found) throw noOutbox();
    return found;
  }
  const listeners = new Set<() => void>();
  let state = UNREAD;
  let stop: (() => void) | undefined;
  const observer: Observer<OutboxState> = {
    current: () => state,
    subscribe(listener) {
      stop ??= outbox().watch((entries) => {
        state = { entries, loading: false };
        for (const each of [...listeners]) each();
      });
      listeners.add(listener);
      return () => {
        listeners.delete(listener);
        if (listeners.size) return;
        stop?.();
        stop = undefined;
        state = UNREAD;
      };
    },
  };
  const actions: OutboxActions = {
    retry: (id) => outbox().retry(id),
    edit: (id, changes) => outbox().edit(id, changes),
    cancel: (id) => outbox().cancel(id),
  };
  return { observer: () => observer, fields: Object.keys(UNREAD), actions };
}

/** The public types of the outbox. */

import type { GraphQLFormattedError } from 'graphql';
import type { EntryStatus, Setback, Update } from '../../core/wire/index.js';
import type { Document } from '../document.js';
import type { Written } from '../masking.js';
import type { Result, Untyped } from '../result.js';
import type { MonitorOptions } from '../transport/network.js';
import type { AnyVariables } from '../types.js';

export interface OutboxOptions extends MonitorOptions {
  /**
   * The server ignores repeats, so an entry that may have run is sent again, and does not fail as `UNCONFIRMED`.
   * Default: whether `idempotencyHeader` is given.
   */
  idempotent?: boolean | undefined;
  /** Also sends each entry's idempotency key in this header. A cross-origin server must allow it. */
  idempotencyHeader?: string | undefined;
  /** Sends the name of the user that an entry was queued for as `extensions.queuedFor`, for the origin to check. */
  sendUser?: boolean | undefined;
}

export interface QueueOptions<Data = Untyped, Variables = AnyVariables> {
  /**
   * They may hold Files and Blobs. After an entry with files, the user's data is fetched again instead of applying
   * `updates`.
   */
  variables?: Variables | undefined;
  operationName?: string | undefined;
  /** Shown in every tab until the entry is done or fails. */
  optimistic?: Data | undefined;
  updates?: readonly Update[] | undefined;
  /** Whether running this mutation twice is harmless. Default: the outbox's `idempotent`. */
  idempotent?: boolean | undefined;
  /**
   * The ids in `optimistic` that this mutation creates. If it is given, no others count. Left out, an id from
   * `tempId()` counts at any depth and in any key field, and so does an `id` that starts with `tmp`, `temp`,
   * `local` or `optimistic` and then `-`, `_` or `:`. Those are replaced wherever they are a whole value. Any
   * other `id` of an outermost entity counts if it is not cached, not in the variables and not a number of 1 to 9
   * digits, and is replaced only under names such as `id`, `noteId` and `note_ids`. Listed ids are replaced by the
   * same two rules.
   */
  tempIds?: readonly (string | number)[] | undefined;
}

export interface OutboxEntry {
  id: string;
  /** The same for every attempt. An edit gives a new one. */
  idempotencyKey: string;
  /** `parked`: it needs the id from a create that failed or was cancelled. */
  status: EntryStatus;
  query: string;
  operationName: string | undefined;
  /** As JSON has them, with their files. An integer too long for a double is given as text. */
  variables: Record<string, Untyped>;
  /** Epoch milliseconds. */
  queuedAt: number;
  attempts: number;
  /** Why the last attempt did not succeed. Without `status`, there was no answer. */
  error:
    | {
        message: string;
        /** `UNCONFIRMED`: it may have run. `UNEXPECTED_TYPE`: `data` is not of the optimistic result's type. */
        code: Setback['code'];
        status: number | undefined;
        data: Untyped;
        errors: GraphQLFormattedError[] | undefined;
      }
    | undefined;
}

/** It shows the current user's entries. Calls reject with an error that has a `code`. */
export interface Outbox {
  /** Resolves once the entry is on disk. */
  mutate<Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables>,
    options?: QueueOptions<NoInfer<Written<Data>>, NoInfer<Variables>>,
  ): Promise<OutboxEntry>;
  /** The entries that are not done, in order. */
  list(): Promise<OutboxEntry[]>;
  /**
   * Calls the listener with the list, at first and after each change. Returns its undo. Past 20 entries, it and
   * `result` follow twice a second.
   */
  watch(listener: (entries: OutboxEntry[]) => void): () => void;
  /** Tries to send now, ending a backoff or a pause. Resolves once nothing more can be sent. */
  flush(): Promise<void>;
  /**
   * Waits until the entry is done or has failed. One that is gone gives the exception `ABORTED`. The newest 100
   * results are kept, until `logout`.
   */
  result<Data = Untyped>(id: string): Promise<Result<Data>>;
  /** Puts a failed or paused entry back in line, in its old place. */
  retry(id: string): Promise<OutboxEntry>;
  /**
   * Replaces what is given, and puts a failed entry back in line. It gets a new idempotency key. Listed
   * `variables` are JSON, so decode their custom scalars before passing them back.
   */
  edit(id: string, changes: Omit<QueueOptions, 'operationName'>): Promise<OutboxEntry>;
  cancel(id: string): Promise<void>;
  /** A new temporary id, for a record that the origin has yet to name. */
  tempId(): string;
  /**
   * Each temporary id that has a real one. A number too long for a double is given as text. Those of the newest
   * 2,000 creates are kept.
   */
  ids(): Promise<Map<string, string | number>>;
  /** Asks the browser not to evict this site's storage, and gives its answer. The first `mutate` asks too. */
  persist(): Promise<boolean>;
  /** Stops listening, and offering this page's headers. The entries stay. */
  close(): void;
}

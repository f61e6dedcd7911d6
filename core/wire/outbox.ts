/** What a page may ask of the outbox, and what it hears back. The outbox wraps a core, and takes these first. */

import type { Caller, StageCall } from './messages.js';
import type { PROTOCOL } from './versions.js';

export type Path = readonly (string | number)[];

/** An id in an optimistic result that the origin is expected to replace. */
export interface TempId {
  id: string | number;
  /** Where the result holds the real one. */
  path: Path;
  /** Set if this is a new record even where an earlier entry used the same id. */
  isNew?: boolean | undefined;
  /** It names an outermost record and is in no variable. So it is new unless another entry is still to give it. */
  isOwn?: boolean | undefined;
}

export interface Upload {
  /** Where it belongs in the variables, which hold null there. */
  path: Path;
  file: File;
}

/** What the app decides about an entry. */
export interface Draft extends Omit<StageCall, keyof Caller> {
  variables: string;
  files: Upload[];
  creates: TempId[];
  /** The header that carries the idempotency key, if any. */
  keyHeader?: string | undefined;
  /** If it may have run, it is not sent again. Entries of the first releases lack this, and are. */
  sendsOnce?: boolean | undefined;
  /** The request names the user it was queued for. */
  namesUser?: boolean | undefined;
}

/** Why an attempt did not end an entry. */
export interface Setback {
  message: string;
  /** `UNCONFIRMED`: it may have run. `UNEXPECTED_TYPE`: the result is not of the optimistic one's type. */
  code?: 'UNCONFIRMED' | 'UNEXPECTED_TYPE' | undefined;
  /** Left out, there was no answer. */
  status?: number | undefined;
  /** The answer's text, if it was JSON. */
  body?: string | undefined;
}

export type EntryStatus = 'queued' | 'sending' | 'paused' | 'parked' | 'failed' | 'done';

export interface EntryView extends Draft {
  key: string;
  status: EntryStatus;
  queuedAt: number;
  attempts: number;
  /** The last attempt. For an entry that is done, its result. */
  outcome?: Setback | undefined;
}

/** Each action's arguments, beside those of {@link Caller}, and its reply. */
export interface OutboxActions {
  /** `scope` is given if the page's user has changed since the app made the call. */
  add: [{ draft: Draft; scope?: string | undefined }, EntryView];
  edit: [{ draft: Draft }, EntryView];
  retry: [{ id: string }, EntryView];
  cancel: [{ id: string }, null];
  /** The current user's entries that are not done, in order. With `ids`, those, done or not. */
  list: [{ ids?: string[] | undefined }, EntryView[]];
  /** Each temporary id, with the JSON text of the real one. */
  ids: [object, [string, string][]];
  /**
   * Starts sending if it is due. `reconnect` also ends a backoff, and `flush` a pause too. With `wait`,
   * the reply comes once sending has stopped, or after some seconds with `isBusy`. `isRefused`: an entry is
   * paused, and it is not for want of trying these credentials. `own` is the user that this page named itself.
   */
  send: [
    {
      cause?: 'reconnect' | 'flush' | undefined;
      wait?: boolean | undefined;
      own?: string | undefined;
      isOnline?: boolean | undefined;
    },
    {
      scope: string | undefined;
      named?: string;
      isDue: boolean;
      isBusy: boolean;
      isPaused?: boolean;
      isRefused?: boolean;
    },
  ];
  /** Answers a notice's `ask` with the headers of this moment. */
  offer: [{ ticket: string; isOnline: boolean }, null];
}

/** Follows each `logout`, and is about the user who left. The reply is `{ unsent: number }`. */
export interface AfterLogoutMessage {
  op: 'outbox';
  action?: undefined;
  discard?: boolean | undefined;
}

/** The name from `setScope`, as this page last heard it. If the store has been wiped since, that name is given again. */
interface Witness {
  seen?: string | undefined;
}

export type OutboxMessage<Action extends keyof OutboxActions = keyof OutboxActions> = {
  [Name in Action]: { op: 'outbox'; action: Name } & Caller & Witness & OutboxActions[Name][0];
}[Action];

/** Without `ask`, entries or the user have changed. */
export interface OutboxNotice {
  gqlbox: typeof PROTOCOL;
  type: 'outbox';
  /** An entry is about to be sent, and wants an `offer` from a page of this endpoint and user. */
  ask?: { ticket: string; url: string; scope: string } | undefined;
  /** The user has been named, or has logged out. */
  user?: { name: string | undefined } | undefined;
  /** Pages should call at once: the core has just started, or an entry needs new credentials. */
  isUrgent?: boolean | undefined;
}

/** The trusted interface: what an app's own pages may ask, in process or over `postMessage`. */

import type { Miss } from './events.js';
import type { FetchPolicy } from './fetch-policies.js';
import type { CallHints } from './hints.js';
import type { LogReply } from './log.js';
import type { RelayedRequest, RelayedResponse } from './relay.js';
import type { EntityKey, Update } from './updates.js';
import type { PROTOCOL } from './versions.js';
import type { Verdict, WatchFetch, WatchState } from './watches.js';

/** The BroadcastChannel that carries each {@link Notice}. */
export const CHANNEL = 'gqlbox';
/** The Web Lock by which logins take turns. Each also holds one that has its id after a space. */
export const LOGIN_LOCK = 'gqlbox-login';
/** The name of the one user of an app that has no login. */
export const EVERYONE = '(everyone)';

export interface FromPage {
  /** The id of the page that it comes from. The service worker fills it in. */
  page?: string | undefined;
}

/** The endpoint and headers that a request would use, which decide its partition. */
export interface Caller extends FromPage {
  /** Absolute. */
  url: string;
  headers: [string, string][];
  credentials?: 'omit' | 'same-origin' | 'include' | undefined;
  /** The client's `headers` function failed, so this can read the named user's data, but cannot be sent. */
  offline?: boolean | undefined;
}

export interface DocumentCall extends Caller {
  query: string;
  /** JSON text, so that numbers keep their digits. */
  variables?: string | undefined;
  operationName?: string | undefined;
  /** JSON text of what else its request's body holds, such as `extensions`. */
  extras?: string | undefined;
}

/** With `fragment`, the document's fragment (the first, unless named) is read or written. */
export interface DataCall extends DocumentCall {
  fragment?: { key?: EntityKey | undefined; name?: string | undefined } | undefined;
}

export interface WatchPage {
  /** JSON text. */
  variables?: string | undefined;
  /** It was fetched since the last read. */
  isNew?: boolean | undefined;
  /** Where the cache lacks part of its answer, such as a failed field: that answer, to be read with the records. */
  answer?: WatchAnswer | undefined;
}

/** A page gives only `body`, for an answer that was not stored. The cache fills in the rest, and gives it back. */
export interface WatchAnswer {
  body: string;
  /** The document that `body` answers, if the cache added to it. */
  sent?: string;
  stamp?: { readonly order: string; readonly time: number };
  generation?: string | undefined;
}

export interface ReadCall extends DataCall, CallHints {
  /** Show optimistic layers. */
  optimistic?: boolean | undefined;
  /** Only the page asked for, where the field has a pagination policy. */
  exactPage?: boolean | undefined;
  /** On a miss, give what there is: missing fields are left out. */
  partial?: boolean | undefined;
  /** Fill in `dependencies`. */
  watch?: boolean | undefined;
  /** The last reply's, from a watch that would rather fetch its pages again than lose some. */
  pageCount?: number | undefined;
  /** Asks for a verdict. */
  state?: WatchState | undefined;
  /** The last reply's. If the call belongs to another one now, it gets only `isMoved`. */
  partition?: string | undefined;
  /** The pages that a watch has fetched, starting with its own variables. They are joined with or without a policy. */
  pages?: readonly WatchPage[] | undefined;
  /** The last reply's `base`, or empty for none. With it, the reply may leave out list items that the page holds. */
  base?: string | undefined;
  /** Under `no-cache`, only the answers in `pages` are read. */
  fetchPolicy?: FetchPolicy | undefined;
}

/** How to put one long list together. */
export interface ListPatch {
  /** The response keys that lead to it. */
  path: string[];
  /** Slices, in order: of the items in this reply's `data`, or else of the whole list as of the call's `base`. */
  ranges: { isSent: boolean; start: number; end: number }[];
}

export interface ReadReply {
  /** The JSON text of `data`. On a miss it is there only for `partial`. */
  data?: string | undefined;
  miss?: Miss | undefined;
  /** Left out where the cache is not in use. */
  verdict?: Verdict | undefined;
  /** The watch is another user's now, or another language's, and must start again. */
  isMoved?: boolean | undefined;
  /** The user may have changed. The watch that is showing it may go on, but nothing else may show it. */
  isInDoubt?: boolean | undefined;
  /** A mutation marked some of it, or it is past its max age. */
  stale: boolean;
  optimistic: boolean;
  /** Some field was joined from pages by its pagination policy. */
  merged: boolean;
  /** How many pages `data` was joined from. */
  pageCount: number;
  /** Another query has fetched a page that the watch's later ones no longer follow. */
  isCut?: boolean | undefined;
  /** Which pages those were. A refresh sends it back, since another query may cut the list down in the meantime. */
  loaded?: string | undefined;
  /** For each of `pages`, the answer to send with the next read. */
  answers?: (WatchAnswer | undefined)[] | undefined;
  /** The errors of those answers, with paths into `data`. */
  errors?: unknown[] | undefined;
  /** When it passes its max age, by the cache's clock. */
  expiresAt?: number | undefined;
  /** When it may no longer be shown even without a fetch policy. */
  barredAt?: number | undefined;
  /** The app gave every part of it a max age. */
  hasMaxAge?: boolean | undefined;
  /** The worker's policy for this operation. */
  defaultPolicy?: FetchPolicy | undefined;
  /** Changes when the user does. Data of one partition must not stay on screen under another. */
  partition: string;
  /** An answer that was asked for in another one, as during a login, is not kept for the watch. */
  generation?: string | undefined;
  /** What was read, on a miss too. The read is outdated once a notice lists one of these. */
  dependencies?: Int32Array | undefined;
  /** Only for a call with a `base`: the long lists in `data`, and a name for them as they are now. */
  lists?: ListPatch[] | undefined;
  base?: string | undefined;
  /** `data` leaves out some items, and `dependencies` are only those to add to the base's. */
  hasGaps?: boolean | undefined;
  /** A write shows before its notice is sent. This read saw that source's commits up to this number. */
  seen?: { source: string; commit: number } | undefined;
}

export interface StageCall extends DocumentCall {
  id: string;
  /** JSON text, shaped like the mutation's `data`. */
  optimistic?: string | undefined;
  updates?: readonly Update[] | undefined;
}

export interface WriteCall extends DataCall {
  /** JSON text. */
  data: string;
  expect?: string | null | undefined;
  /** `false` tells no watch. */
  publish?: boolean | undefined;
}

export interface WriteReport {
  /** The records that changed, as `dump` names them. */
  keys: string[];
  /** What a notice would have listed, for a later `publish`. The page keeps it, since the worker may stop. */
  unpublished: number[];
}

export interface Dump {
  /** By record key, then by field with its arguments. A reference is `{ __ref: key }`. */
  records: Record<string, Record<string, unknown>>;
  /** If they were asked for: the records that optimistic layers have changed. */
  optimistic?: string[];
  responses: {
    operationName: string | undefined;
    query: string;
    variables: Record<string, unknown>;
    body: string;
    receivedAt: number;
  }[];
}

/** Cached data is shown first only to a `confirmed` user, and is not used at all while there is `doubt`. */
export type Standing = 'confirmed' | 'unconfirmed' | 'doubt';

export interface UserState {
  /** What the outbox files entries under. */
  name: string | undefined;
  /** `option` is the worker's `scope`, and `cookie` one that nothing names. */
  source: 'scope' | 'option' | 'query' | 'token' | 'cookie' | 'none';
  /** The `user` query. */
  query: string | undefined;
  standing: Standing;
  isNobody: boolean;
  maySend: boolean;
}

export interface Turn {
  /** Another one after each change of user, so that a page can tell if it has missed one. */
  turn: string;
}

export interface Greeting extends Turn, Partial<FeedPosition> {
  /** Requests to this endpoint pass through the cache, so hints are safe to send. */
  confirmed: boolean;
  /** The user's name, as last known. */
  scope: string | undefined;
  /** The name from `setScope`. */
  named: string | undefined;
  /** Neither `setScope` nor `logout` has been called since the store was made or wiped. */
  isUnnamed: boolean | undefined;
  passThrough: boolean;
}

/** Each operation's arguments and reply. Writes resolve once committed. */
export interface Operations {
  hello: [Caller, Greeting];
  /** With `ask`, the `user` query is asked afresh: before entries are sent, or since the origin refused one. */
  user: [Caller & { ask?: 'send' | 'refused' | undefined }, UserState];
  /** This page's tab has come to the front. */
  shown: [FromPage, Turn];
  read: [ReadCall, ReadReply];
  /** Several reads in one message. */
  readMany: [FromPage & { url: string; calls: ReadCall[] }, Reply<ReadReply>[]];
  /**
   * A step of a list's refresh. `fresh` are the pages fetched so far, each with the `inRefresh` hint. The reply has the
   * variables of the next page. Without them, all have been written at once, unless one failed or the cache no
   * longer had it. With `restart`, the refresh begins again, for all pages. With `isPartial`, it leaves some out.
   */
  refresh: [
    ReadCall &
      Pick<ReadReply, 'loaded'> &
      Pick<WatchFetch, 'editedSince'> & { fresh: readonly WatchPage[]; depth: number; mayRestart?: boolean },
    { next?: string; isLost?: boolean; restart?: boolean; isPartial?: boolean },
  ];
  /**
   * With `expect`, it is written only if a `read` without layers still gives that text (`null`: still
   * misses); the reply says whether it was.
   */
  write: [WriteCall, WriteReport | false];
  /** Tells the watches of every tab of the writes that were not published. */
  publish: [{ unpublished: readonly number[] }, undefined];
  /** Applies `evict`, `invalidate`, `add` and `remove` with no mutation. */
  update: [Caller & { updates: readonly Update[] }, undefined];
  /** Removes a record by the key that `dump` shows. The empty key is the query root. */
  evictRecord: [Caller & { key: string }, undefined];
  /** Removes one whole response, or without `query` all of this caller's. */
  evictResponse: [Caller & Partial<DocumentCall>, undefined];
  /** Removes every user's cached data. */
  clear: [object, undefined];
  /** With `optimistic`, it shows those layers too. */
  dump: [Caller & { optimistic?: boolean | undefined }, Dump];
  /** Removes what is unreachable or long expired, and counts it. */
  collect: [object, number];
  usage: [object, { bytes: number; maxBytes: number }];
  /** With `change`, it also ends that login. */
  setScope: [FromPage & { name: string | undefined; change?: string | undefined }, Turn];
  /** A login begins, or has failed and left the last user. */
  changeUser: [{ id: string; step: 'begin' | 'fail' }, Turn];
  /** Erases every partition of this caller's user, and unsets the scope. */
  logout: [Caller, Turn];
  setPassThrough: [{ on: boolean }, undefined];
  /** Keeps the query's cached data from eviction, or lets it go. False if it is not all cached. */
  pin: [DocumentCall & { on: boolean }, boolean];
  /**
   * Announces the mutation that will carry this id as its `staged` hint. Its layer shows at once, and
   * goes when the mutation ends, or after a few seconds if it never arrives. With `queuedBy`, the layer
   * stays until `unstage` or until the mutation succeeds, and belongs to the scope that it names.
   * With `refused`, no layer is made: what it would touch is marked stale.
   */
  stage: [StageCall & { queuedBy?: string | undefined; refused?: boolean | undefined }, undefined];
  unstage: [{ id: string }, undefined];
  /**
   * For the outbox. While a series is open, the mutations of queued layers count as one unanswered mutation, which
   * saves each a commit. If the worker stops before the series is closed, all data is stale.
   */
  series: [{ isOpen: boolean }, undefined];
  /** The text to send for an operation that travels outside `fetch`, with types and keys added. */
  rewrite: [DocumentCall, string];
  /**
   * Stores a result that the origin gave elsewhere: a subscription event, or a server render. `sent` is
   * the text from `rewrite`, if that was used. The reply is `body` without what `rewrite` added. With
   * `partition`, it is refused as `user-changed` unless the caller's partition is still that one.
   */
  ingest: [
    DocumentCall & {
      body: string;
      sent?: string | undefined;
      partition?: string | undefined;
      /** For a query that was answered earlier: when, in epoch milliseconds. */
      time?: number | undefined;
      updates?: readonly Update[] | undefined;
    },
    string,
  ];
  /** A subscription is back after a gap, so the watches of every tab are to make up for it. False if none can hear. */
  reconnected: [object, boolean];
  /** As `ingest`, for the events that a subscription has brought since the last were stored. */
  ingestEvents: [Omit<Operations['ingest'][0], 'body'> & { bodies: string[] }, string[]];
  /** Gives the text behind a persisted document's id, ahead of a request with the id alone. False if it is not proven. */
  document: [Caller & { id: string; query: string }, boolean];
  /** Where the operation's variables and result hold which scalar. Undefined without a schema. */
  scalars: [DocumentCall, ScalarMap | undefined];
  /** This caller's recent requests and reads. For the next minute, the cache also records more about new ones. */
  log: [Caller & { cursor?: string | undefined }, LogReply];
}

/** What a page may ask of the worker around the core. */
export interface HostOperations extends Operations {
  /** The arguments and reply depend on the action: see `OutboxActions`. */
  outbox: [object, unknown];
  /** The call with this `abortId` hint was aborted, which the browser does not tell a worker. */
  abort: [{ id: string }, undefined];
  relay: [RelayedRequest, RelayedResponse];
}

/** A scalar's name, or by response key (or variable name) what lies below. Lists add no level. */
export type ScalarTree = string | { [key: string]: ScalarTree };

/** Each name is followed by a `[]` for every list around it. */
export interface ScalarMap {
  /** A key that holds different scalars on different types is given as `Type.key`. */
  result: ScalarTree;
  /** Each variable's named type. */
  variables: Record<string, string>;
  /** The input types that the variables reach: each field's named type. */
  inputs: Record<string, Record<string, string>>;
}

export type Message<Op extends keyof Operations = keyof Operations> = {
  [Name in Op]: { gqlbox: typeof PROTOCOL; op: Name } & Operations[Name][0];
}[Op];

/** Over `postMessage`, this goes back on the message's first port. */
export type Reply<Value = unknown> = { value: Value } | { error: { code: string; message: string } };

export interface FeedPosition {
  /** Names one run of one core. */
  source: string;
  /** Counts from 1 for each source. After a gap, anything may have changed. */
  sequence: number;
}

export interface ChangeNotice extends FeedPosition {
  gqlbox: typeof PROTOCOL;
  type: 'change';
  /** Compare with {@link ReadReply.dependencies}. Left out, anything may have changed. */
  changed?: Int32Array | undefined;
  /** The user has changed: their data must leave the screen. */
  user?: true | undefined;
  turn?: string | undefined;
  /** Someone has logged in, and may be the same user: watches fetch again. */
  login?: true | undefined;
  /** A subscription is back after a gap. */
  reconnect?: true | undefined;
  /** Compare with {@link ReadReply.seen}. */
  commit?: number | undefined;
  /** The `depth` hint of the request that caused it; 0 for anything else. */
  depth: number;
}

/** While the inspector is open, `log` says that there are new entries. */
export type Notice = ChangeNotice | { gqlbox: typeof PROTOCOL; type: 'log' };

export interface Port {
  /** Rejects with an error that has a `code`. */
  send<Op extends keyof Operations>(message: Message<Op>): Promise<Operations[Op][1]>;
  /** Returns its undo. */
  subscribe(listener: (notice: Notice) => void): () => void;
}

export interface Source extends Readonly<FromPage> {
  /** The page's id again, where the browser hands its request to the next worker if this one stops. */
  readonly clientId?: string | undefined;
}

/** What `createClient({ cache })` needs of a core. */
export interface CacheHandle {
  handle(request: Request, from?: Source): Promise<Response>;
  readonly port: Port;
  /** The cache's clock, in epoch milliseconds. */
  now?(): number;
}

/** Wraps a fetch: on the client around the cache, or in the cache around the origin. */
export type Interceptor = (
  request: Request,
  next: (request: Request) => Promise<Response>,
  context: InterceptorContext,
) => Promise<Response>;

/** For a batch, it has no name or variables. */
export interface InterceptorContext {
  /** `unknown` may be a mutation. */
  readonly kind: 'query' | 'mutation' | 'subscription' | 'unknown';
  /** The operation's name, whether the request or only its document gives it. */
  readonly operationName?: string | undefined;
  /** A copy of the variables, as JSON. Undefined for a batch, and for a request that could not be read. */
  readonly variables?: Readonly<Record<string, unknown>> | undefined;
  /** False if the call must not join a batch. */
  readonly batch?: boolean | undefined;
  /** In the cache: differs between users whose headers are the same, as with a cookie login. */
  readonly partition?: string | undefined;
}

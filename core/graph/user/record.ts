/** What is stored of who the user is: one row, which outlives `clear` and a new schema. */

import type { Order } from '../../contracts/time.js';
import { Note } from '../../records/note.js';
import { GqlboxError } from '../../support/error.js';
import type { Caller } from '../../wire/index.js';
import type { Transaction } from '../transaction.js';

const FORMAT = 1;
const KEY = 'users';

/** One load of one tab. */
export interface Page {
  readonly id: string;
  readonly loadedAt: Order;
  /** When it last called `setScope`. */
  namedAt?: Order;
  /** The origin could not be reached when it loaded. */
  isOffline?: boolean;
}

/** Something that may change the cookie. */
export interface Sign {
  readonly id: string;
  /** Epoch milliseconds at which it ends, if nothing ends it before. */
  readonly deadline: number;
  endedAt?: Order | undefined;
  /** It does log someone in or out. */
  readonly isLogin?: boolean | undefined;
  /** Of a request that is a sign only for being no GET. */
  path?: string | undefined;
}

/**
 * Who the cookie stands for at one endpoint, with one set of headers. The same cookie may be a different user in
 * each tenant.
 */
export interface Login {
  readonly key: string;
  readonly endpoint: string;
  /** The names of its unnamed partitions contain this. */
  readonly spaces: string;
  /** Those partitions hold nothing from before this. */
  since: Order;
  /** The latest answer to the `user` query, and when that was asked. Null is nobody. */
  name?: string | null | undefined;
  askedAt?: Order | undefined;
  /** The answer that goes with the scope. Under any other, the scope is not this caller's. */
  owner?: string | null | undefined;
  /** The query has failed since. */
  isInDoubt?: boolean | undefined;
  /** How to ask without a page. Left out if that takes a secret. */
  request?: Caller | undefined;
}

/** A token that the `user` query has named. */
export interface Token {
  /** Hashes: of its credentials, and of the endpoint and other headers that it was named under. */
  readonly id: string;
  readonly view: string;
  /** Null once the origin no longer takes it. */
  name: string | null;
  /** Who it was first named as. */
  readonly owner: string | null;
  /** The id of this user's first token, under which their data is kept. */
  readonly user: string;
}

export interface UserRecord {
  readonly format: number;
  /** Another one after each change of user. */
  turn: string;
  /** These lists have their newest last. */
  pages: Page[];
  signs: Sign[];
  logins: Login[];
  tokens: Token[];
  /** Paths that have left the user unchanged. */
  harmless: string[];
  /** By endpoint: the query that was found among the app's, or one that the origin refused, and when. */
  queries: Record<string, { text: string; refusedAt?: number }>;
  /** The calls of `changeUser` that are under way, with the time from which each counts as hanging. */
  changes: { id: string; deadline: number }[];
  /** Epoch milliseconds until which a navigation holds the outbox. */
  outboxWaitsUntil: number;
}

const EMPTY: UserRecord = {
  format: FORMAT,
  turn: '',
  pages: [],
  signs: [],
  logins: [],
  tokens: [],
  harmless: [],
  queries: {},
  changes: [],
  outboxWaitsUntil: 0,
};

export function readUsers(transaction: Transaction): UserRecord {
  const record = transaction.get<Note<UserRecord>>('', KEY)?.value ?? EMPTY;
  if (record.format === FORMAT) return record;
  throw new GqlboxError(
    'newer-format',
    `The store's users are in format ${record.format}, and not ${FORMAT}.`,
  );
}

export function writeUsers(transaction: Transaction, record: UserRecord): void {
  transaction.put('', KEY, new Note(record, true));
}

/** Whose request this is and how sure that is, from what is stored. */

import type { Order } from '../../contracts/time.js';
import { later } from '../../records/stamp.js';
import type { Standing } from '../../wire/index.js';
import type { Login, Page, Sign, UserRecord } from './record.js';

/** One caller's part of the record. */
export interface View {
  readonly record: UserRecord;
  /** From `setScope`. */
  readonly scope: string | undefined;
  /** Undefined unless a cookie decides who the caller is. */
  readonly login: Login | undefined;
  /** Undefined outside a browser. */
  readonly page: Page | undefined;
  /** The text of the `user` query. */
  readonly query: string | undefined;
}

/** No deadline lies this far ahead, unless the clock has been set back. */
const LONGEST_MS = 60_000;

export const hasPassed = (deadline: number, now: number): boolean =>
  now >= deadline || deadline - now > LONGEST_MS;

/** The signs that have not ended, or that no answer has followed. */
export function signsOn({ signs }: UserRecord, { since, askedAt }: Login): Sign[] {
  return signs.filter(({ endedAt }) => !endedAt || endedAt > later(since, askedAt));
}

/** The app reports this page's logins itself. */
export const isNamed = ({ scope, page }: Pick<View, 'scope' | 'page'>): boolean =>
  (page ? page.namedAt : scope) !== undefined;

/** The scope, unless the `user` query says that the caller is no longer the one who was given it. */
export const scopeOf = ({ scope, login }: Pick<View, 'scope' | 'login'>): string | undefined =>
  login?.owner === undefined || login.owner === login.name ? scope : undefined;

export function standingOf(view: View, now: number): Standing {
  const { record, scope, login, page, query } = view;
  if (record.changes.some(({ deadline }) => !hasPassed(deadline, now))) return 'doubt';
  if (!login || (!query && isNamed(view))) return 'confirmed';
  if (login.isInDoubt || signsOn(record, login).length > 0) return 'doubt';
  if (!page || (page.namedAt && (scopeOf(view) || !login.name))) return 'confirmed';
  const isCheckable = query && (scope === undefined || login.owner !== undefined);
  return isCheckable && (login.askedAt ?? '') > page.loadedAt ? 'confirmed' : 'unconfirmed';
}

/**
 * Whether answers are stored although the user is in doubt. The `user` query will have them erased if the user has
 * changed, but cannot tell if someone has logged in and out again.
 */
export function storesInDoubt({ record, login, query }: View): boolean {
  if (!login || !query || login.isInDoubt || record.changes.length > 0) return false;
  return !signsOn(record, login).some(({ isLogin }) => isLogin);
}

/** If the `user` query is due: the order after which it must have been asked. */
export function answerDue(view: View): Order | undefined {
  const { record, login, page, query } = view;
  if (!login || !query) return undefined;
  const signs = signsOn(record, login);
  if (signs.some(({ endedAt }) => !endedAt)) return undefined;
  const unbound = isNamed(view) && login.owner === undefined ? page?.namedAt : undefined;
  const moments = [page?.loadedAt, unbound, ...signs.map(({ endedAt }) => endedAt)];
  const after = moments.reduce<Order>(later, login.since);
  return login.isInDoubt || (login.askedAt ?? '') <= after ? later(after, login.askedAt) : undefined;
}

export function maySend(view: View, now: number): boolean {
  const { record, login, page, query } = view;
  const standing = standingOf(view, now);
  if (login && query) return standing === 'confirmed';
  // Without a query, nothing says whether a login that hangs has changed the cookie.
  if (record.changes.length > 0 || (login && !hasPassed(record.outboxWaitsUntil, now))) return false;
  return standing === 'confirmed' || (standing === 'unconfirmed' && page?.isOffline === true);
}

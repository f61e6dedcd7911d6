/** What each event does to the record of users, and to their data. All of it runs within one transaction. */

import type { Order } from '../../contracts/time.js';
import { type State, userOf } from '../state.js';
import type { UserAnswer } from './query.js';
import type { Login, Page, Token, UserRecord } from './record.js';
import { type NewSign, navigationSignId, SIGN_MS } from './signs.js';
import { hasPassed, isNamed, scopeOf, signsOn, type View } from './standing.js';

/** What pages are told, weakest first: read again; fetch again; start again, unless they have a token; start again. */
export const EFFECTS = ['trust', 'login', 'cookie', 'user'] as const;
export type Effect = (typeof EFFECTS)[number];

export interface Draft {
  readonly record: UserRecord;
  readonly state: { -readonly [Key in keyof State]: State[Key] };
  readonly order: Order;
  readonly now: number;
  queryFor(endpoint: string): string | undefined;
  /** It also keeps answers that are on their way from being stored. */
  erase(isErased: (space: string) => boolean): void;
  announce(effect: Effect): void;
}

/** After this long, a `changeUser` no longer keeps other tabs from their data. */
export const CHANGE_MS = 3000;
const MAX_TOKENS = 32;
const MAX_PAGES = 100;
const MAX_SIGNS = 20;
const MAX_LOGINS = 32;
const MAX_HARMLESS = 50;

export function addPage(draft: Draft, page: Page): Page {
  const { record } = draft;
  const known = record.pages.find(({ id }) => id === page.id);
  if (!known) record.pages = [...record.pages, page].slice(-MAX_PAGES);
  return known ?? page;
}

export function addLogin(draft: Draft, login: Login): Login {
  const { logins } = draft.record;
  const known = logins.find(({ key }) => key === login.key);
  if (known) return known;
  // Nothing would say any more whose its data is.
  if (logins.push(login) > MAX_LOGINS) startAfresh(draft, logins.shift() as Login);
  return login;
}

/** A token keeps the partitions that it was first given, so that no watch moves from one user's to another's. */
export function addToken(
  { record }: Draft,
  { id, view }: Pick<Token, 'id' | 'view'>,
  name: string | null,
): void {
  const known = record.tokens.find((token) => token.id === id);
  const same = record.tokens.findLast(
    (token) => name !== null && token.owner === name && token.view === view,
  );
  if (known) known.name = name;
  else
    record.tokens = [...record.tokens, { id, view, name, owner: name, user: same?.user ?? id }].slice(
      -MAX_TOKENS,
    );
}

/** Its page is gone, and may have changed the cookie first. Only a `user` query can say that the scope still holds. */
export function abandonChange(draft: Draft, id: string): void {
  const { record, state } = draft;
  record.changes = record.changes.filter((change) => change.id !== id);
  const isCheckable = ({ endpoint, owner }: Login) => draft.queryFor(endpoint) && owner !== undefined;
  if (!record.logins.some(isCheckable) && state.scope !== undefined) {
    state.scope = undefined;
    draft.announce('user');
  }
  addSign(draft, { id }, undefined, true);
  draft.announce('trust');
}

/** A new unnamed user begins. */
function startAfresh(draft: Draft, login: Login): void {
  draft.erase((space) => space.includes(login.spaces));
  login.since = draft.order;
  login.name = login.askedAt = login.owner = login.isInDoubt = undefined;
}

/** The app has said who the user is, which outdates every answer and sign so far. */
export function forgetLogins(draft: Draft): void {
  for (const login of draft.record.logins) startAfresh(draft, login);
}

/** `pageId` is where it comes from. With `hasEnded`, it replaces the sign that has its id. */
export function addSign(draft: Draft, sign: NewSign, pageId: string | undefined, hasEnded = false): void {
  const { record, state, now } = draft;
  if (!counts(draft, sign, pageId)) return;
  const earlier = record.signs.find(({ id, endedAt }) => id === sign.id && !endedAt);
  const isLogin = sign.isLogin || (!hasEnded && earlier?.isLogin);
  const added = { ...sign, isLogin, deadline: now + SIGN_MS, endedAt: hasEnded ? draft.order : undefined };
  record.signs = [...record.signs.filter(({ id }) => id !== sign.id), added].slice(-MAX_SIGNS);
  if (state.scope !== undefined && sign.id === navigationSignId(pageId))
    record.outboxWaitsUntil = added.deadline;
  if (!earlier) draft.announce('trust');
  catchUp(draft);
}

export function counts(
  { record, state, queryFor }: Pick<Draft, 'record' | 'state' | 'queryFor'>,
  { id, path }: NewSign,
  pageId: string | undefined,
): boolean {
  if (record.logins.length === 0 || (path && record.harmless.includes(path))) return false;
  if (id === navigationSignId(pageId) || record.logins.some(({ endpoint }) => queryFor(endpoint)))
    return true;
  const page = record.pages.find((each) => each.id === pageId);
  return (pageId !== undefined && !page) || !isNamed({ scope: state.scope, page });
}

/** Whether `catchUp` has anything to do. */
export function isBehind(
  { record, state, now, queryFor }: Pick<Draft, 'record' | 'state' | 'now' | 'queryFor'>,
  pageId?: string,
): boolean {
  return endingSigns(record, now, pageId).length > 0 || lapsedLogins({ record, state, queryFor }).length > 0;
}

/** Ends the signs whose time is up, or whose page has called. Where no query can tell who the user is then, it is a new one. */
export function catchUp(draft: Draft, pageId?: string): void {
  const { record } = draft;
  for (const sign of endingSigns(record, draft.now, pageId)) sign.endedAt = draft.order;
  for (const login of lapsedLogins(draft)) {
    draft.announce(signsOn(record, login).some(({ isLogin }) => isLogin) ? 'cookie' : 'trust');
    startAfresh(draft, login);
  }
}

const endingSigns = ({ signs }: UserRecord, now: number, pageId: string | undefined) =>
  signs.filter(
    ({ id, endedAt, deadline }) =>
      !endedAt && (hasPassed(deadline, now) || (pageId && id === navigationSignId(pageId))),
  );

/** Under a scope, it is for the app to end the doubt. */
function lapsedLogins({ record, state, queryFor }: Pick<Draft, 'record' | 'state' | 'queryFor'>): Login[] {
  if (state.scope !== undefined) return [];
  return record.logins.filter((login) => {
    const signs = signsOn(record, login);
    const isUnsure = signs.length > 0 || login.isInDoubt;
    return isUnsure && signs.every(({ endedAt }) => endedAt) && !queryFor(login.endpoint);
  });
}

/** Takes an answer to the `user` query. `scopeUser` is the hash that the scope's partitions are named by. */
export function takeUser(
  draft: Draft,
  view: View & { readonly login: Login },
  answer: UserAnswer,
  askedAt: Order,
  scopeUser: string | undefined,
): void {
  const { record } = draft;
  const { login, page } = view;
  if (askedAt < login.since || askedAt < (login.askedAt ?? '')) return;
  if (answer === 'doubt') {
    if (!login.isInDoubt) draft.announce('trust');
    Object.assign(login, { askedAt, isInDoubt: true });
    return;
  }
  const { name } = answer;
  const signs = signsOn(record, login);
  const settled = signs.filter(({ endedAt }) => endedAt && endedAt < askedAt);
  const hasLoggedIn = settled.some(({ isLogin }) => isLogin);
  const eraseUnnamed = () => draft.erase((space) => space.includes(login.spaces));

  if (login.name !== undefined && login.name !== name) {
    eraseUnnamed();
    if (scopeOf(view)) draft.erase((space) => userOf(space) === scopeUser);
    if (view.scope !== undefined && login.owner === undefined) login.owner = login.name;
    for (const sign of signs) sign.path = undefined;
    // The cookie is the same one for every other login.
    const sign = { id: 'change', deadline: draft.now, endedAt: askedAt };
    record.signs = [...record.signs.filter(({ id }) => id !== sign.id), sign];
    draft.announce('cookie');
  } else if (login.name === undefined && (signs.length > 0 || login.since < (page?.loadedAt ?? ''))) {
    // What was stored before anyone was named may be another's.
    eraseUnnamed();
    draft.announce(signs.some(({ isLogin }) => isLogin) && !scopeOf(view) ? 'cookie' : 'login');
  } else if (settled.length > 0 || login.isInDoubt) {
    // Someone may have come and gone unseen.
    if (hasLoggedIn && name === null) eraseUnnamed();
    const paths = settled.flatMap(({ path }) => path ?? []);
    record.harmless = [...new Set([...record.harmless, ...paths])].slice(-MAX_HARMLESS);
    draft.announce(hasLoggedIn ? 'login' : 'trust');
  }

  if (view.scope !== undefined && login.owner === undefined) {
    if (isNamed(view) && askedAt > (page?.namedAt ?? '')) login.owner = name;
    else if (name === null) {
      // No page has said that the scope is a guest's, so its user has gone.
      login.owner = '';
      draft.announce('trust');
    }
  }
  Object.assign(login, { name, askedAt, isInDoubt: undefined });
}

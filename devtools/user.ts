/** Says who the user is, and how that is known. */

import type { UserState } from '../core/wire/index.js';

const STANDINGS = {
  confirmed: '',
  unconfirmed: ' Not yet confirmed in this page, so only what it has fetched is shown first.',
  doubt: ' In doubt, since the cookie may have changed, so the cache does not answer.',
};

function who({ name, source, query, isNobody }: UserState): string {
  if (source === 'scope') return `${name}, by setScope${query ? `, checked by ${query}` : ''}.`;
  if (source === 'option') return `${name}, by the worker's scope option.`;
  if (source === 'cookie')
    return "unknown. Give the worker user: '{ me { id } }', or user: false if nobody logs in by cookie.";
  if (source === 'none') return 'anyone. These requests carry no login.';
  if (source === 'token') return name ? `${name}, by the token and ${query}.` : 'whoever has this token.';
  return `${isNobody ? 'nobody' : (name ?? 'not known yet')}, by ${query}.`;
}

export const userLine = (user: UserState): string => `User: ${who(user)}${STANDINGS[user.standing]}`;

/** Tells one caller from another. */

import { type Identity, identityOf, isKeyHeader } from '../../core/http/request/identity.js';
import { blurred } from '../invalidate/tags.js';
import type { EdgeConfig } from '../options.js';

export function identityIn({ scopeHeaders, ignoreHeaders }: EdgeConfig, headers: Headers): Identity {
  const isIn = (list: readonly string[] | undefined, name: string) =>
    list?.some((other) => other.toLowerCase() === name) === true;
  const named = (name: string) =>
    isIn(scopeHeaders, name) || (isKeyHeader(name) && !isIn(ignoreHeaders, name));
  return identityOf(headers, named, ignoreHeaders);
}

/** The same for a user's mutations and queries, which may differ in other headers. Else the address and browser. */
export function callerOf(credentials: Identity['credentials'], headers: Headers): string {
  const login = headers.get('authorization') ?? headers.get('cookie') ?? credentials.join();
  return blurred(login || `${headers.get('cf-connecting-ip')} ${headers.get('user-agent')}`);
}

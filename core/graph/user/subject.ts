/** Sorts callers by what says who they are: a cookie, a token, or nothing that the origin need be asked about. */

import type { Caller } from '../../contracts/call.js';
import type { CacheOptions } from '../../contracts/options.js';
import { identityOf, isLoginHeader, isSecretHeader } from '../../http/request/identity.js';
import type * as Wire from '../../wire/index.js';
import { type Partitions, sendsCookies } from '../partition.js';
import { requestLike } from './ask.js';

export interface Subject {
  readonly caller: Caller;
  readonly kind: 'cookie' | 'token' | 'other';
  /** Hashes: of the credentials that can be seen, of all else that may change the answer, and of both. */
  readonly id: string;
  readonly view: string;
  readonly key: string;
}

export async function subjectOf(
  { config, partitions }: { config: CacheOptions; partitions: Partitions },
  caller: Caller,
  isBrowser: boolean,
): Promise<Subject> {
  const { request, hints } = caller;
  const isToken = request.headers.has('authorization');
  // A call whose headers could not be had may be a token's.
  const isKnown = config.user === false || hints.offline || config.scope?.(request);
  if (isKnown || !(isToken || sendsCookies(request)))
    return { caller, kind: 'other', id: '', view: '', key: '' };

  const { credentials, variant } = identityOf(request.headers, undefined, config.ignoreHeaders);
  const others = [...variant, ...credentials.filter(([name]) => !isLoginHeader(name))];
  const url = request.url.includes('?') ? requestLike(caller).url : caller.endpoint;
  // Outside a browser, a login's partitions are all of its user's.
  const [id, view] = await Promise.all([
    partitions.hash(credentials),
    partitions.hash(isBrowser || config.user ? [url, others] : caller.endpoint),
  ]);
  return { caller, kind: isToken ? 'token' : 'cookie', id, view, key: id.slice(0, 12) + view.slice(0, 12) };
}

/** How to ask for this caller later, unless that would store a secret. */
export function storableRequest(caller: Caller): Wire.Caller | undefined {
  const request = requestLike(caller);
  const isSecret =
    request.url !== caller.endpoint ||
    identityOf(caller.request.headers).credentials.length > 0 ||
    request.headers.some(([name]) => isSecretHeader(name));
  return isSecret ? undefined : request;
}

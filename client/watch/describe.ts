/**
 * Interceptors may change a call's headers, URL or body, and so its answer. A watch must read the cache as the call
 * that leaves them, or it would show another language's data.
 */

import type { DataCall, Hints, Interceptor } from '../../core/wire/index.js';
import { HINTS_HEADER, POLICY_HEADER, parseExactly, stringifyExactly } from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import { askerOf } from '../transport/asker.js';
import { bodyOf } from '../transport/requests.js';
import type { ClientContext, Session } from '../transport/session.js';
import type { RequestOptions } from '../types.js';
import { keyOf } from './key.js';

/** What interceptors did to a call. */
export interface Alteration extends Pick<DataCall, 'url' | 'credentials' | 'query' | 'extras'> {
  /** Null for one that they took away. */
  readonly headers: [name: string, value: string | null][];
  /** Only those that they set. */
  readonly variables: object;
}

export const hasInterceptors = (session: Session, options: RequestOptions<unknown>): boolean =>
  !!(session.interceptors.length || options.interceptors?.length);

const extrasOf = (fields: object): string | undefined =>
  Object.values(fields).some((value) => value != null) ? stringifyExactly(fields) : undefined;

async function fieldsOf(request: Request): Promise<Untyped> {
  if (request.method !== 'GET') return parseExactly(await bodyOf(request));
  const { searchParams } = new URL(request.url);
  const json = (name: string) => parseExactly(searchParams.get(name) ?? 'null');
  return { query: searchParams.get('query'), variables: json('variables'), extensions: json('extensions') };
}

/** Undefined if the request still asks what the call did. */
async function alterationOf(request: Request, call: DataCall): Promise<Alteration | undefined> {
  const {
    query,
    operationName: _,
    variables: all,
    ...others
  } = (await fieldsOf(request).catch(() => 0)) || {};
  const given = parseExactly(call.variables ?? '{}') as Untyped;
  const variables = Object.entries(all ?? {}).filter(([name, value]) => keyOf(value) !== keyOf(given[name]));
  const [before, after] = [new Headers(call.headers), new Headers(request.headers)];
  for (const hint of [HINTS_HEADER, POLICY_HEADER]) after.delete(hint);
  const { url, credentials } = request;
  const alteration = { url, credentials, query: query ?? call.query, extras: extrasOf(others) };
  const isSame =
    variables.length === 0 &&
    askerOf(before) === askerOf(after) &&
    keyOf(alteration) ===
      keyOf({
        url: call.url,
        credentials: call.credentials ?? 'same-origin',
        query: call.query,
        extras: call.extras,
      });
  if (isSame) return undefined;
  const names = [...new Set([...before.keys(), ...after.keys()])];
  return {
    ...alteration,
    headers: names.flatMap((name) => (before.get(name) === after.get(name) ? [] : [[name, after.get(name)]])),
    variables: Object.fromEntries(variables),
  };
}

export const withVariables = (text: string | undefined, { variables }: Alteration): string =>
  stringifyExactly({ ...(parseExactly(text ?? '{}') as object), ...variables });

/** The call as those interceptors would leave it, with the client's headers of this moment. */
export function altered<Call extends DataCall>(call: Call, alteration: Alteration): Call {
  const headers = new Headers(call.headers);
  for (const [name, value] of alteration.headers) {
    if (value === null) headers.delete(name);
    else headers.set(name, value);
  }
  return {
    ...call,
    ...alteration,
    headers: [...headers],
    variables: withVariables(call.variables, alteration),
  };
}

/** What the request is to do once it has been described: go on with these hints, or end with this body. */
export type Continuation = { hints: Hints } | { body: string };

/** The call's interceptors, and below them one that tells `hear` what they did. The request waits for its reply. */
export function withDescriber(
  session: Session,
  options: RequestOptions<unknown>,
  hear: (alteration: Alteration | undefined) => Promise<Continuation | undefined> | undefined,
): Interceptor[] {
  const describer: Interceptor = async (request, next, context) => {
    const step = await hear(await alterationOf(request, (context as ClientContext).call));
    if (step && 'body' in step)
      return new Response(step.body, { headers: { 'content-type': 'application/json' } });
    // Without the header, there is no cache to take hints.
    const hints = request.headers.get(HINTS_HEADER);
    if (step && hints)
      request.headers.set(HINTS_HEADER, JSON.stringify({ ...JSON.parse(hints), ...step.hints }));
    return next(request);
  };
  return hasInterceptors(session, options) ? [...(options.interceptors ?? []), describer] : [];
}

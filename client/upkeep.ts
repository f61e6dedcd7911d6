/** Opt-in control of what the cache keeps: prefetching, pins, whole responses and the pass-through switch. */

import { EVERYONE } from '../core/wire/index.js';
import { type Document, textOf } from './document.js';
import type { Result, Untyped } from './result.js';
import { kindOf } from './transport/operation-kind.js';
import { sessionOf } from './transport/session.js';
import type { AnyVariables, CallOptions, Client, QueryOptions } from './types.js';

async function setPin(client: Client, document: Document, options: CallOptions<unknown>, on: boolean) {
  const { prepare, send } = sessionOf(client);
  const [call] = await prepare(document, options);
  return (await send('pin', { ...call, on })) ?? false;
}

/** Brings a query's data into the cache. With `pin`, `pinned` says whether it is now safe from eviction. */
export async function prefetch<Data = Untyped, Variables = AnyVariables>(
  client: Client,
  document: Document<Data, Variables>,
  { pin, ...options }: QueryOptions<NoInfer<Variables>> & { pin?: boolean | undefined } = {},
): Promise<Result<Data> & { pinned: boolean }> {
  const result = await client.query<Data, Variables>(document, { fetchPolicy: 'cache-first', ...options });
  const pinned = !!pin && !!result.data && (await setPin(client, document, options, true).catch(() => false));
  return { ...result, pinned };
}

export async function unpin<Variables = AnyVariables>(
  client: Client,
  document: Document<unknown, Variables>,
  options: CallOptions<NoInfer<Variables>> = {},
): Promise<void> {
  await setPin(client, document, options, false);
}

/** Whether the cache could answer this query with no network, if need be with expired data. */
export async function isReadyOffline<Variables = AnyVariables>(
  client: Client,
  document: Document<unknown, Variables>,
  options: CallOptions<NoInfer<Variables>> = {},
): Promise<boolean> {
  // A mutation would go to the origin, whatever the fetch policy.
  if (kindOf(textOf(document), options.operationName) !== 'query') return false;
  const hints = { fetchPolicy: 'cache-only', maxStale: Number.MAX_SAFE_INTEGER } as const;
  return !!(await sessionOf(client).request(document, { ...options, ...hints })).data;
}

/** Removes the whole response kept for this query, or with no document all of this user's. */
export async function evictResponse<Variables = AnyVariables>(
  client: Client,
  document?: Document<unknown, Variables>,
  options: CallOptions<NoInfer<Variables>> = {},
): Promise<void> {
  const { prepare, caller, send } = sessionOf(client);
  await send('evictResponse', document ? (await prepare(document, options))[0] : await caller(options));
}

/** While on, the cache neither reads nor writes, for any tab. It stays so until it is switched back. */
export function setPassThrough(client: Client, on: boolean): Promise<void> {
  return sessionOf(client).deliver('setPassThrough', { on });
}

export interface CacheStatus {
  scope: string | undefined;
  passThrough: boolean;
  bytes: number;
  maxBytes: number;
}

/** Undefined if no cache serves this client. */
export async function cacheStatus(client: Client): Promise<CacheStatus | undefined> {
  const { confirmed, caller, send } = sessionOf(client);
  if (!(await confirmed())) return undefined;
  const [hello, usage] = await Promise.all([send('hello', await caller()), send('usage', {})]);
  const scope = hello?.scope === EVERYONE ? undefined : hello?.scope;
  return hello && usage && { scope, passThrough: hello.passThrough, ...usage };
}

/** Removes now what nothing has led to for a day and what expired 30 days ago, and counts it. */
export async function collectGarbage(client: Client): Promise<number> {
  return (await sessionOf(client).send('collect', {})) ?? 0;
}

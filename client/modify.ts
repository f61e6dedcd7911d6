/** Atomic read-modify-write: of two tabs that change the same data at once, neither loses its change. */

import type { Document } from './document.js';
import type { Untyped } from './result.js';
import { coded } from './result.js';
import { onFragment, sendWrite } from './store.js';
import { type PrepareOptions, sessionOf } from './transport/session.js';
import type { AnyVariables, CallOptions, Client, FragmentOptions, WriteOptions } from './types.js';

/** It gets `undefined` on a miss, and may run more than once. Returning `undefined` writes nothing. */
export type Updater<Data> = (data: Data | undefined) => Data | undefined;

/** Each lost round is won by another writer, so only a flood of writes gets this far. */
const MAX_ROUNDS = 1000;

async function modify(
  client: Client,
  document: Document,
  options: PrepareOptions,
  updater: Updater<Untyped>,
): Promise<string[]> {
  const session = sessionOf(client);
  const { prepare, send } = session;
  const [call, codec] = await prepare(document, options);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const expect = (await send('read', call))?.data ?? null;
    const next = updater(expect === null ? undefined : codec.parse(expect, 'data'));
    if (next === undefined) return [];
    const keys = await sendWrite(session, { ...call, data: codec.stringify(next, 'data'), expect });
    if (keys) return keys;
  }
  throw coded('contended', `The data changed under this update ${MAX_ROUNDS} times, so it was not written.`);
}

export function updateOperation<Data = Untyped, Variables = AnyVariables>(
  client: Client,
  document: Document<Data, Variables>,
  options: CallOptions<NoInfer<Variables>> & WriteOptions,
  updater: Updater<NoInfer<Data>>,
): Promise<string[]> {
  return modify(client, document, options, updater);
}

export function updateFragment<Data = Untyped>(
  client: Client,
  fragment: Document<Data, never>,
  options: FragmentOptions & WriteOptions,
  updater: Updater<NoInfer<Data>>,
): Promise<string[]> {
  return modify(client, fragment, onFragment(options), updater);
}

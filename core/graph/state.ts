/** The one row that all partitions share, and the names of the spaces. */

import type { Order } from '../contracts/time.js';
import { Note } from '../records/note.js';
import { orderAfter } from '../records/stamp.js';
import { GqlboxError } from '../support/error.js';
import type { Transaction } from './transaction.js';

const FORMAT = 1;
const SPACE = '';
const KEY = 'state';

export interface State {
  readonly format: number;
  /** Changes when the user does or the cache is cleared. An answer to an earlier generation is not stored. */
  readonly generation: string;
  /** The latest order of any write. */
  readonly order: Order;
  /** Everything ordered before this is stale, for every user. */
  readonly staleBefore: Order;
  /** The schema, policies and `cacheVersion` of the last writer to start. */
  readonly release: string;
  /** Mutations that were sent and not yet answered. Those that a writer finds when it starts may have lost theirs. */
  readonly unanswered?: readonly string[] | undefined;
  /** By mutation, a digest of its request, until the page has its answer. The next writer may be handed the same request. */
  readonly digests?: Readonly<Record<string, string>> | undefined;
  readonly scope?: string | undefined;
  /** No page has said yet who the user is, or that there is none. */
  readonly isUnnamed?: boolean | undefined;
  readonly passThrough?: boolean | undefined;
}

/** Null: the store is new or was wiped. Undefined: not loaded yet. */
export function readState(transaction: Transaction): State | null | undefined {
  const state = transaction.get<Note<State>>(SPACE, KEY);
  if (state && state.value.format !== FORMAT) {
    throw new GqlboxError(
      'newer-format',
      `The store is in format ${state.value.format}, and this version reads ${FORMAT}.`,
    );
  }
  return state ? state.value : state;
}

export function writeState(transaction: Transaction, state: State): void {
  transaction.put(SPACE, KEY, new Note(state, true));
}

export function newState(release: string, scope: string | undefined): State {
  return {
    format: FORMAT,
    generation: crypto.randomUUID(),
    order: '',
    staleBefore: '',
    release,
    scope,
    isUnnamed: scope === undefined,
  };
}

/** Keeps one value, and makes it anew for each generation: a user who has left takes what it holds along. */
export function perGeneration<Value>(make: () => Value): (state: State) => Value {
  let kept: { generation: string; value: Value } | undefined;
  return ({ generation }) => {
    if (kept?.generation !== generation) kept = { generation, value: make() };
    return kept.value;
  };
}

/** Numbers a mutation, or anything else that outranks the answers still on their way. */
export function advance(
  transaction: Transaction,
  state: State,
  change?: (order: Order) => Partial<State>,
): Order {
  const order = orderAfter(state.order, 'mutation');
  writeState(transaction, { ...state, order, ...change?.(order) });
  return order;
}

/** For when a change is known to have happened, but cannot be written. */
export function distrustAll(transaction: Transaction): void {
  const state = readState(transaction);
  if (state) advance(transaction, state, (order) => ({ staleBefore: order }));
}

/** Notes that a mutation is at the origin, or that it no longer is. */
export function setUnanswered(transaction: Transaction, id: string, isUnanswered: boolean): void {
  const state = readState(transaction);
  if (!state || (state.unanswered?.includes(id) ?? false) === isUnanswered) return;
  const others = state.unanswered?.filter((other) => other !== id) ?? [];
  writeState(transaction, { ...state, unanswered: isUnanswered ? [...others, id] : others });
}

export function setDigest(transaction: Transaction, id: string, digest: string | undefined): void {
  const state = readState(transaction);
  if (!state || state.digests?.[id] === digest) return;
  const { [id]: _, ...others } = state.digests ?? {};
  writeState(transaction, { ...state, digests: digest ? { ...others, [id]: digest } : others });
}

export function eraseSpaces(transaction: Transaction, isErased: (space: string) => boolean): void {
  for (const space of transaction.spaces())
    if (space !== SPACE && isErased(space)) transaction.changes.erase(space);
}

/** A space is named `release/user/variant`. Each release has its own, so two worker versions never mix formats of keys. */
export const spaceName = (release: string, user: string, variant: string): string =>
  `${release}/${user}/${variant}`;
export const factsSpace = (release: string): string => `${release}/facts`;
export const releaseOf = (space: string): string | undefined => space.split('/')[0];
/** Undefined for a space that is not a partition. */
export const userOf = (space: string): string | undefined =>
  space.split('/').length === 3 ? space.split('/')[1] : undefined;

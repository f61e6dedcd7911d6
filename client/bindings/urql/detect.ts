/**
 * Whether the exchanges after gqlbox's end in one that fetches. An app may list none, since gqlbox fetches.
 * urql does not say which it has, so this watches what they read of an operation.
 */

import { createRequest, type Operation } from '@urql/core';

type Forward = (operation: Operation) => void;
type Name = string | symbol;

/** `held`: one of urql's own exchanges has it, for a token or a hash, and hides what comes after. */
export type Fate = 'fetched' | 'dropped' | 'held';

/** With these in its context, an operation passes `authExchange` and `persistedExchange` at once. */
const PASSES = { authAttempt: true, persistAttempt: true };
const PROBE_MS = 1000;

const watched = <Target extends object>(target: Target, read: Name[]) =>
  new Proxy(target, { get: (_, name) => read.push(name) && Reflect.get(target, name) });

/** Forwards the operation, and lists the fields that the exchanges read at once. */
function fieldsReadOf(forward: Forward, operation: Operation): Name[] {
  const read: Name[] = [];
  forward(watched(operation, read));
  return [...read];
}

export interface Known {
  /** No exchange merges streams, as all do that answer operations. */
  onlyPasses: boolean;
  hasForwarded: boolean;
}

/** Forwards the first of gqlbox's operations. */
export function fateOf(forward: Forward, operation: Operation, { onlyPasses, hasForwarded }: Known): Fate {
  // An exchange that holds an operation checks each teardown's key against it.
  const countHeld = () =>
    fieldsReadOf(forward, { ...operation, kind: 'teardown', key: 0 }).filter((name) => name === 'key').length;
  const heldBefore = hasForwarded ? countHeld() : 0;
  const readOfContext: Name[] = [];
  const read = fieldsReadOf(forward, { ...operation, context: watched(operation.context, readOfContext) });
  if (readOfContext.some((name) => name in PASSES)) return 'held';
  // Only the context tells where to fetch from.
  if (read.includes('context')) return 'fetched';
  // A request was made without it: by `subscriptionExchange`, which has not started it yet.
  if (read.includes('variables')) {
    forward({ ...operation, kind: 'teardown' });
    return 'dropped';
  }
  // It was dropped, unless an exchange is waiting for something, such as a token.
  return !onlyPasses && (!read.includes('kind') || countHeld() > heldBefore) ? 'fetched' : 'dropped';
}

/** Sends a query that is not held. An exchange that answers operations has to read its document. */
export function probe(forward: Forward, context: Operation['context']): Promise<boolean> {
  const { key, query, variables } = createRequest('query GqlboxProbe { __typename }', {});
  const read: Name[] = [];
  forward({ kind: 'query', key, query: watched(query, read), variables, context: { ...context, ...PASSES } });
  return new Promise((resolve) => setTimeout(() => resolve(read.length > 0), PROBE_MS));
}

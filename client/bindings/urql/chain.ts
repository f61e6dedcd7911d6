/** The exchanges after gqlbox's. An operation passes through them, and comes back by its context's `fetch`. */

import { type ExchangeInput, makeErrorResult, type Operation, type OperationResult } from '@urql/core';
import { coded } from '../../result.js';
import { listen, open } from './streams.js';

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

type OnResult = (result: OperationResult) => void;

/** For a request whose result nobody wants. */
export const emptyResponse = () =>
  new Response('{"data":null}', { headers: { 'content-type': 'application/json' } });

export class Chain {
  /** Hands on an operation that is not gqlbox's. */
  forward: (operation: Operation) => void = () => {};

  constructor({ client, forward }: ExchangeInput, emit: OnResult) {
    const results = forward((sink) => {
      this.forward = open(sink);
    });
    listen(results, (result: OperationResult) => (result.operation.context.gqlboxResult ?? emit)(result));
    // Only urql's development build tells of an operation that no exchange took.
    client.subscribeToDebugTarget?.(({ type, operation }) => {
      if (type !== 'fallbackCatch') return;
      const error = coded(
        'invalid-option',
        "gqlboxExchange needs urql's fetchExchange at the end of `exchanges`.",
      );
      queueMicrotask(() => operation.context.gqlboxResult?.(makeErrorResult(operation, error)));
    });
  }

  send(operation: Operation, fetch: Fetch, onResult: OnResult): void {
    const context = { ...operation.context, fetch: fetch as typeof globalThis.fetch, gqlboxResult: onResult };
    this.forward({ ...operation, context });
  }
}

/** The exchanges after gqlbox's. An operation passes through them, and comes back by its context's `fetch`. */

import type { ExchangeIO, Operation, OperationResult } from '@urql/core';
import { fateOf, type Known, probe } from './detect.js';
import { listen, open } from './streams.js';

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface Passage {
  fetch: Fetch;
  onResult(result: OperationResult): void;
  /** Nothing would call `fetch`, so the operation must be run without the exchanges. */
  onDropped(): void;
}

/** Most held operations come back sooner, and then the exchanges see no probe. */
const HELD_MS = 1000;

/** For a request whose result nobody wants. */
export const emptyResponse = () =>
  new Response('{"data":null}', { headers: { 'content-type': 'application/json' } });

export class Chain {
  /** Whether there is a `fetchExchange` to come back from. */
  #fetches: boolean | undefined;
  readonly #known: Known = { onlyPasses: false, hasForwarded: false };
  /** While that is in doubt: what gives up each operation that has not come back. */
  #held: Set<() => void> | undefined;
  #push: ((operation: Operation) => void) | undefined;

  constructor(forward: ExchangeIO, emit: (result: OperationResult) => void) {
    const results = forward((sink) => {
      this.#push = open(sink);
    });
    const onResult = (result: OperationResult) => (result.operation.context.gqlboxResult ?? emit)(result);
    listen(results, onResult, () => {
      // A merge subscribes to its sources only once it is pulled.
      this.#known.onlyPasses = !!this.#push;
    });
  }

  /** Hands on an operation that is not gqlbox's. */
  readonly forward = (operation: Operation): void => {
    this.#known.hasForwarded = true;
    this.#push?.(operation);
  };

  send(operation: Operation, { fetch, onResult, onDropped }: Passage): void {
    let isTaken = true;
    const giveUp = () => {
      isTaken = false;
      onDropped();
    };
    const context = {
      ...operation.context,
      fetch: ((url, init) => {
        // If it arrives after all, gqlbox has sent it already. The next ones will wait.
        this.#fetches = true;
        this.#held = undefined;
        return isTaken ? fetch(url, init) : Promise.resolve(emptyResponse());
      }) satisfies Fetch as typeof globalThis.fetch,
      gqlboxResult: (result: OperationResult) => {
        this.#held?.delete(giveUp);
        if (isTaken) onResult(result);
      },
    };
    if (this.#fetches === undefined) {
      const fate = fateOf(this.forward, { ...operation, context }, this.#known);
      this.#fetches = fate !== 'dropped';
      if (fate === 'held') this.#doubt(operation, new Set([giveUp]));
    } else if (this.#fetches) {
      this.#held?.add(giveUp);
      this.forward({ ...operation, context });
    }
    if (!this.#fetches) giveUp();
  }

  #doubt({ context }: Operation, held: Set<() => void>): void {
    this.#held = held;
    setTimeout(async () => {
      const unanswered = { ...context, fetch: async () => emptyResponse(), gqlboxResult() {} };
      if (this.#held && !(await probe(this.forward, unanswered)) && this.#held) {
        this.#fetches = false;
        for (const giveUp of held) giveUp();
      }
      this.#held = undefined;
    }, HELD_MS);
  }
}

/** One user's bearer token: fetched when it is needed, and again when it is refused. */

import { sleep } from '../../core/support/timeout.js';
import { ignore } from '../transport/link.js';

export type FetchToken = (context: {
  refused: string | undefined;
  signal: AbortSignal;
}) => string | undefined | Promise<string | undefined>;

/** A guest's has no value. */
export interface Token {
  readonly value: string | undefined;
}

export interface Fetching {
  readonly done: Promise<Token>;
  /** Resolves once it has taken so long that a named user's cached data is read without a token. */
  readonly overdue: Promise<unknown>;
}

const PATIENCE_MS = 1000;
const TIMEOUT_MS = 10_000;

/** As the header has it. */
export const bearer = (token: Token | undefined) => (token?.value ? `Bearer ${token.value}` : null);

export class Tokens {
  token: Token | undefined;
  fetching: Fetching | undefined;
  #refused: string | undefined;
  readonly #fetchToken: FetchToken;
  readonly #onToken: (token: Token) => void;

  constructor(fetchToken: FetchToken, onToken: (token: Token) => void) {
    this.#fetchToken = fetchToken;
    this.#onToken = onToken;
  }

  /** Callers share one fetch. A failure is not kept: the next call tries again. */
  load(): Fetching {
    if (this.fetching) return this.fetching;
    const done = this.#fetch();
    done.catch(ignore);
    this.fetching = { done, overdue: sleep(PATIENCE_MS) };
    return this.fetching;
  }

  /** Gives the token that follows the one in this header. */
  async renew(used: string | null): Promise<Token> {
    if (this.token && bearer(this.token) === used) {
      this.#refused = this.token.value;
      this.token = undefined;
    }
    return this.token ?? this.load().done;
  }

  async #fetch(): Promise<Token> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const value = await new Promise<string | undefined>((resolve, reject) => {
      signal.onabort = () => reject(signal.reason);
      Promise.resolve()
        .then(() => this.#fetchToken({ refused: this.#refused, signal }))
        .then(resolve, reject);
    }).finally(() => {
      this.fetching = undefined;
    });
    this.token = { value };
    this.#refused = undefined;
    this.#onToken(this.token);
    return this.token;
  }
}

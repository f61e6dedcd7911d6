/** Follows the cache's turns. One that this page has not seen is a change of user. */

import { type Message, tokenTurnOf } from '../../core/wire/index.js';

export class UserTurns {
  readonly #seen = new Set<string>();
  /** Of this client's latest reads. A cookie's change is then none of its user. */
  #hasToken = false;

  get isEmpty(): boolean {
    return this.#seen.size === 0;
  }

  noteSent(message: Message): void {
    if (message.op === 'readMany')
      this.#hasToken = message.calls.some(({ headers }) => new Headers(headers).has('authorization'));
  }

  /** Says whether it is another user's. */
  take(turn: string): boolean {
    const own = this.#hasToken ? tokenTurnOf(turn) : turn;
    const isNew = this.isEmpty ? own === turn : !this.#seen.has(own);
    this.#seen.add(turn).add(tokenTurnOf(turn));
    return isNew;
  }

  forget(): void {
    this.#seen.clear();
  }
}

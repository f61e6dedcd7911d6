/** Tells the changes that an Apollo client's own mutations make from all others. */

import { MUTATED, RECENT_MS } from '../../../core/wire/index.js';
import type { Session } from '../../transport/session.js';

export class OwnMutations {
  /** The latest change that could call for a fetch came from one of them, and it declared no `updates`. */
  areLatestChange = false;
  #running = 0;
  #endedAt = -Infinity;

  constructor(session: Session) {
    session.listen(({ changed, depth }) => {
      // A notice may come a little after its mutation's answer.
      const mayBeOwn = this.#running > 0 || performance.now() - this.#endedAt < RECENT_MS;
      if (changed?.includes(MUTATED)) this.areLatestChange = mayBeOwn;
      else if (depth === 0 && this.#running === 0) this.areLatestChange = false;
    });
  }

  track<Value>(mutation: Promise<Value>): Promise<Value> {
    this.#running++;
    return mutation.finally(() => {
      this.#running--;
      this.#endedAt = performance.now();
    });
  }
}

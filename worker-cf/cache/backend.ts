/** The core's backend for one request. It remembers that request's queries, to describe their answer. */

import type { Backend, MutationSession, QuerySession } from '../../core/contracts/backend.js';
import type { Caller } from '../../core/contracts/call.js';
import type { Operation } from '../../core/contracts/plan.js';
import { unavailableSession } from '../../core/pipeline/query.js';
import { mutationSession } from '../invalidate/mutation-session.js';
import type { Invocation } from '../invocation.js';
import { EdgeQuery } from './query-session.js';

/** A leader belongs to another request, and so to another backend. */
const sessions = new WeakMap<Caller, EdgeQuery>();

export class EdgeBackend implements Backend {
  readonly queries: EdgeQuery[] = [];
  /** How many sessions, of any kind. */
  opened = 0;
  /** Its answer is another request's. */
  isFollowing = false;
  readonly #invocation: Invocation;

  constructor(invocation: Invocation) {
    this.#invocation = invocation;
  }

  async openMutation(caller: Caller): Promise<MutationSession> {
    this.opened++;
    return mutationSession(this.#invocation, caller);
  }

  async openQuery(caller: Caller, operation: Operation): Promise<QuerySession> {
    const invocation = this.#invocation;
    this.opened++;
    try {
      const session = await EdgeQuery.open(invocation, caller, operation);
      sessions.set(caller, session);
      this.queries.push(session);
      return session;
    } catch (error) {
      invocation.events.fault('scope', error);
      return unavailableSession('its scope could not be told');
    }
  }

  mayShare(leader: Caller): boolean {
    const leading = sessions.get(leader);
    if (!leading?.isShareable) return false;
    this.isFollowing = true;
    // In a batch it is not known which query is asking, and the answer is not described anyway.
    if (this.queries.length === 1) this.queries[0]?.follow(leading);
    return true;
  }
}

/** What the steps of a request share, and what features and runtimes put into it. */

import type { Backend, MutationAnswer, QuerySession } from '../contracts/backend.js';
import type { Call, Caller, Outcome, Params } from '../contracts/call.js';
import type { Document } from '../contracts/document.js';
import type { Config } from '../contracts/options.js';
import type { Operation } from '../contracts/plan.js';
import type { Stamp } from '../contracts/time.js';
import type { Planner } from '../document/planner.js';
import type { Planned } from '../http/origin/exchange.js';
import type { Flights } from '../http/origin/flights.js';
import type { ReadUpload } from '../http/request/envelope.js';
import type { GqlboxError } from '../support/error.js';
import type { Events } from './events.js';

/** Where the browser and the edge differ, above the backend. */
export interface Runtime {
  readonly backend: Backend;
  plannerFor(endpoint: string): Planner;
  /** Write each part of a streamed answer as it comes, and not only the whole. */
  readonly writesParts?: boolean | undefined;
  /** Rewrite a mutation even before the origin has accepted a rewritten query. */
  readonly alwaysRewriteMutations?: boolean | undefined;
  /** Answer a request over a limit with an error, rather than pass it on. */
  readonly refusesOverLimit?: boolean | undefined;
  /** Any identical queries may share a request, whatever their fetch policy. */
  readonly sharesAll?: boolean | undefined;
  /** Whether callers who waited for another's request may have its answer. Matching `Vary` is checked anyway. */
  readonly mayShare?: ((leader: Caller) => boolean) | undefined;
  /** Milliseconds after which such a caller asks for itself. */
  readonly followerTimeout?: number | undefined;
  /** Where callers are strangers: names one, so that its failures stop no other's documents being rewritten. */
  readonly senderOf?: ((request: Request) => string) | undefined;
}

export interface Core extends Runtime {
  readonly config: Config;
  readonly events: Events;
  readonly flights: Flights;
  /** For a host that hears of no abort. */
  readonly isAbandoned?: ((page: string, request: Request) => Promise<boolean>) | undefined;
  protocols?: Protocols;
}

/** One operation of a request, or what is known of it. */
export interface Prepared {
  readonly call: Call;
  readonly planner: Planner;
  /** Undefined if the request is not understood. */
  readonly operation: Operation | undefined;
  /** Why it is not. */
  readonly fault: GqlboxError | undefined;
  /** It is a mutation, or may be one. */
  readonly mutates: boolean;
  readonly persisted: Persisted;
}

export interface Query extends Planned {
  readonly core: Core;
  readonly session: QuerySession;
}

/** What is known of a request that has a document's id. */
export interface Persisted {
  /** The document that the id is proven to name. */
  readonly text?: string | undefined;
  /** Stands in for a query of which only the id is known. */
  readonly standIn?: Document | undefined;
  /** It carries an APQ hash whose text the client is to be asked for. */
  readonly lacksText?: boolean | undefined;
  /** Set for a text that was just learned: keeps it beyond this run. */
  readonly keep?: (() => Promise<void>) | undefined;
}

/** All that is not one operation in one JSON body. Without it, such requests go to the origin as they are. */
export interface Protocols {
  readonly readUpload: ReadUpload;
  /** Never rejects. */
  resolve(params: Params, method: string): Promise<Persisted>;
  answerBatch(
    core: Core,
    batch: Call,
    members: readonly Prepared[],
    answer: (member: Prepared) => Promise<Outcome>,
  ): Promise<Outcome>;
  /** Each gives the response for the app, and writes its parts as they pass. */
  followQuery(query: Query, response: Response, stamp: Stamp): Response | undefined;
  followMutation(
    call: Call,
    response: Response,
    sent: Operation,
    write: (answer: Omit<MutationAnswer, 'operation'>) => Promise<void>,
  ): Promise<Response | undefined>;
}

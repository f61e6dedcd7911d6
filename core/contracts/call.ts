/** A request on its way through the cache: as HTTP carried it, as the steps see it, and what became of it. */

import type { GqlboxError } from '../support/error.js';
import type { JsonObject } from '../support/exact-json.js';
import type { Hints, InterceptorContext, RequestEvent } from '../wire/index.js';
import type { OperationPolicy } from './options.js';
import type { Freshness } from './time.js';

export interface Params {
  readonly query: string | undefined;
  /** Names a persisted document, and ties the request to its exact text. An APQ hash is `sha256:<hex>`. */
  readonly id: string | undefined;
  /** The id is an APQ hash, so the client can be asked for its text. */
  readonly isAutomatic: boolean;
  readonly operationName: string | undefined;
  readonly variables: JsonObject;
  /** Whatever else the request holds that might change the answer. */
  readonly context: string;
}

/** What goes upstream, apart from headers. */
export interface Payload {
  readonly url: string;
  readonly body: BodyInit | null;
}

export interface Envelope {
  /** Exactly as it came. */
  readonly original: Payload;
  /** Undefined if the request is not one GraphQL operation that can be read. */
  readonly params?: Params | undefined;
  /** Whether it might change something at the origin, for when `params` cannot say. */
  readonly mayMutate: boolean;
  /** Undefined if the bytes must go as they are. */
  readonly withQuery?: ((query: string) => Payload | undefined) | undefined;
  /** The requests in a batch that may be split. */
  readonly members?: readonly Envelope[] | undefined;
  /** It holds files, which are part of what it asks. */
  readonly isUpload?: boolean | undefined;
  /** It is over a limit. */
  readonly fault?: GqlboxError | undefined;
}

export type RequestHints = Hints & OperationPolicy;

/** Who is asking what of which endpoint. */
export interface Caller {
  /** Its body is spent. */
  readonly request: Request;
  /** The URL without its parameters. */
  readonly endpoint: string;
  /** Besides headers, what may change any answer: URL parameters, extensions, the operation's directives. */
  readonly context: string;
  readonly hints: RequestHints;
  /** In a browser, the id of the page that it comes from. */
  readonly page?: string | undefined;
  /** Keeps the runtime alive for work that goes on after the answer. */
  background(work: Promise<unknown>): void;
}

export interface SendOptions {
  readonly kind: InterceptorContext['kind'];
  readonly partition?: string | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly headers?: Readonly<Record<string, string>> | undefined;
}

export interface Call extends Caller {
  readonly envelope: Envelope;
  /** It is a member of a batch, so it shares no request and can have no headers of its own. */
  readonly isBatched?: boolean | undefined;
  /** The origin must get the app's own text. */
  readonly isVerbatim: boolean;
  /** Refusals count only for the same sender. Empty unless callers are strangers to each other. */
  readonly sender: string;
  /** The app may look at `redirected`, which only the origin's own response can say. */
  readonly keepsRedirects: boolean;
  /** Sends a payload to the origin with the request's own headers and options. */
  send(payload: Payload, options: SendOptions): Promise<Response>;
}

export interface Outcome {
  readonly response: Response;
  readonly tier: RequestEvent['tier'];
  /** Of a cached answer. */
  readonly freshness?: Freshness | undefined;
}

/** What the steps of a request decided and why. Each notes its part at once, so that a rejection loses nothing. */
export type Decisions = {
  -readonly [Key in 'policy' | 'miss' | 'fetchReason' | 'failure']?: RequestEvent[Key];
};

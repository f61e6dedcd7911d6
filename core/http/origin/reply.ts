/** The origin's answer, read once and parsed only when someone asks. */

import type { Heard, Received } from '../../contracts/backend.js';
import { errorsOf } from '../../records/normalize/annotations.js';
import { areSameBytes } from '../../support/bytes.js';
import {
  isObject,
  type JsonObject,
  parseExact,
  parseObject,
  stringifyExact,
} from '../../support/exact-json.js';
import { once } from '../../support/once.js';
import { decodeText, foreignCharsetOf, mediaTypeOf } from '../request/body.js';
import { cutAdditions } from '../response/cut.js';
import { withBody } from '../response/response.js';

const GRAPHQL_RESPONSE = 'application/graphql-response+json';
const MAX_KEPT_BYTES = 2_000_000;
const BODILESS = [101, 204, 205, 304];

export const isJsonType = (type: string) => type === 'application/json' || type.endsWith('+json');
export const comesInParts = ({ headers }: Response): boolean =>
  /^(multipart\/mixed|text\/event-stream)/.test(mediaTypeOf(headers));

export class Reply {
  readonly response: Response;
  /** Undefined if the body was left in `response`, for one reader. */
  readonly bytes: ArrayBuffer | undefined;
  /** It is known to have data and no errors, without being parsed. */
  isSound = false;
  readonly #text = once(() => this.bytes && decodeText(this.bytes, this.response.headers));
  readonly #result = once(() => (this.text ? parseObject(this.text) : undefined));

  private constructor(response: Response, bytes: ArrayBuffer | undefined) {
    this.response = response;
    this.bytes = bytes;
  }

  /**
   * Rejects if the body is cut off. The answer to a rewritten document is read whatever its media type: some
   * servers send JSON as text, and what was added must come out of that too.
   */
  static async read(response: Response, isRewritten = false): Promise<Reply> {
    const isWanted = isJsonType(mediaTypeOf(response.headers)) || (isRewritten && !comesInParts(response));
    const hasBody = !BODILESS.includes(response.status);
    if (!isWanted || !hasBody) return new Reply(response, undefined);
    return new Reply(response, await (response.redirected ? response.clone() : response).arrayBuffer());
  }

  /** It has a body, and its media type says JSON. */
  get isJson(): boolean {
    return this.bytes !== undefined && isJsonType(mediaTypeOf(this.response.headers));
  }

  /** Its bytes are few enough to keep, for telling whether the next answer repeats them. */
  get #isKept(): boolean {
    return this.bytes !== undefined && this.bytes.byteLength <= MAX_KEPT_BYTES;
  }

  get text(): string | undefined {
    return this.#text();
  }

  get result(): JsonObject | undefined {
    return this.#result();
  }

  get data(): JsonObject | undefined {
    const data = this.result?.data;
    return isObject(data) ? data : undefined;
  }

  get heard(): Heard {
    return { status: this.response.status, bytes: this.bytes?.byteLength ?? 0, result: this.#result };
  }

  /** The status is 2xx, or the media type promises GraphQL at any status. */
  get isGraphql(): boolean {
    return this.response.ok || mediaTypeOf(this.response.headers) === GRAPHQL_RESPONSE;
  }

  /** It comes in parts: multipart, or server-sent events. */
  get isStream(): boolean {
    return !this.bytes && comesInParts(this.response);
  }

  /** The origin ran nothing, because it does not know the persisted query's hash. */
  get lacksDocument(): boolean {
    return this.failedWith(/^PersistedQueryNotFound$|^PERSISTED_QUERY_NOT_FOUND$/);
  }

  /** There is no data, and an error that comes from no field has such a message or code. */
  failedWith(pattern: RegExp): boolean {
    return errorsOf((!this.data && this.result) || {}).some(
      (error) =>
        isObject(error) &&
        !error.path &&
        [error.message, isObject(error.extensions) && error.extensions.code].some(
          (text) => typeof text === 'string' && pattern.test(text),
        ),
    );
  }

  /** The body without the keys that start with `prefix`, which no scalar may hold. A huge one spends `bytes`. */
  cut(prefix: string): Uint8Array<ArrayBuffer> | undefined {
    const { bytes, text, response } = this;
    if (!bytes || !text || foreignCharsetOf(response.headers)) return undefined;
    return cutAdditions(new Uint8Array(this.#isKept ? bytes.slice(0) : bytes), text, prefix);
  }

  received(sentId: string, restored: Received['restored']): Received | undefined {
    const { bytes, response } = this;
    const contentType = response.headers.get('content-type');
    return bytes && this.#isKept ? { sentId, contentType, bytes, restored } : undefined;
  }

  repeats({ bytes, contentType }: Received): boolean {
    const { status, headers } = this.response;
    const isAlike = status === 200 && headers.get('content-type') === contentType;
    return isAlike && this.bytes !== undefined && areSameBytes(this.bytes, bytes);
  }

  /** Lets go of a body that nobody will read. */
  discard(): void {
    if (!this.response.bodyUsed) this.response.body?.cancel().catch(() => {});
  }

  /** The same status and headers around another body, or none. */
  copy(body: ArrayBuffer | string | undefined): Response {
    return withBody(this.response, body ?? null);
  }

  /** A response for each member of a batch. Undefined unless the body lists `count` results. */
  split(count: number): Response[] | undefined {
    try {
      const results = parseExact(this.text ?? '');
      if (!Array.isArray(results) || results.length !== count) return undefined;
      return results.map((result) => this.copy(stringifyExact(result)));
    } catch {
      return undefined;
    }
  }
}

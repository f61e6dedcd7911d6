/** The origin's answer, read once and parsed only when someone asks. */

import { decodeText, mediaTypeOf } from '../decode/envelope.js';
import { isObject, type JsonObject, parseObject } from '../support/exact-json.js';

const GRAPHQL_RESPONSE = 'application/graphql-response+json';
const BODILESS = [101, 204, 205, 304];

export class Reply {
  readonly response: Response;
  /** Undefined if the body is not JSON, and so was left in `response` for one reader. */
  readonly bytes: ArrayBuffer | undefined;
  #parsed: { text: string | undefined; result: JsonObject | undefined } | undefined;

  private constructor(response: Response, bytes: ArrayBuffer | undefined) {
    this.response = response;
    this.bytes = bytes;
  }

  /** Rejects if the body is cut off. */
  static async read(response: Response): Promise<Reply> {
    const type = mediaTypeOf(response.headers);
    const isJson =
      (type === 'application/json' || type.endsWith('+json')) && !BODILESS.includes(response.status);
    return new Reply(response, isJson ? await response.arrayBuffer() : undefined);
  }

  get text(): string | undefined {
    return this.#parse().text;
  }

  get result(): JsonObject | undefined {
    return this.#parse().result;
  }

  get data(): JsonObject | undefined {
    const data = this.result?.data;
    return isObject(data) ? data : undefined;
  }

  /** The status is 2xx, or the media type promises GraphQL at any status. */
  get isGraphql(): boolean {
    return this.response.ok || mediaTypeOf(this.response.headers) === GRAPHQL_RESPONSE;
  }

  #parse(): { text: string | undefined; result: JsonObject | undefined } {
    if (!this.#parsed) {
      const text = this.bytes && decodeText(this.bytes, this.response.headers);
      this.#parsed = { text, result: text ? parseObject(text) : undefined };
    }
    return this.#parsed;
  }
}

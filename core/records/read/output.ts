/** Builds an answer's JSON as UTF-8. Joining strings would cost twice as much, mostly in flattening them. */

const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const DELETE = 0x7f;
const MAX_BYTES_PER_CHARACTER = 3;
/** Longer text is quicker through the encoder than character by character. */
const MAX_COPIED = 200;
const MAX_SPARE_BYTES = 1 << 20;
const encoder = new TextEncoder();
/** The last read's buffer, for the next one to take: growing a new one each time keeps the collector busy. */
let spare: Uint8Array<ArrayBuffer> | undefined;

export class Output {
  /** Set it back to undo what was written since. */
  length = 0;
  #buffer = spare ?? new Uint8Array(2048);

  constructor() {
    spare = undefined;
  }

  /** Nothing more may be written after this. */
  finish(): Uint8Array<ArrayBuffer> {
    if (this.#buffer.length <= MAX_SPARE_BYTES) spare = this.#buffer;
    return this.#buffer.slice(0, this.length);
  }

  /** Punctuation, a name or a number. */
  ascii(text: string): void {
    const buffer = this.#reserve(text.length);
    let end = this.length;
    for (let index = 0; index < text.length; index++) buffer[end++] = text.charCodeAt(index);
    this.length = end;
  }

  /** A field's name with its quotes and colon, after a comma if one is due. */
  label(bytes: readonly number[], isLater: boolean): void {
    const buffer = this.#reserve(bytes.length + 1);
    let end = this.length;
    if (isLater) buffer[end++] = COMMA;
    for (let index = 0; index < bytes.length; index++) buffer[end++] = bytes[index] as number;
    this.length = end;
  }

  /** Text that is JSON already. */
  json(text: string): void {
    const buffer = this.#reserve(text.length * MAX_BYTES_PER_CHARACTER);
    let end = this.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > DELETE || text.length > MAX_COPIED) {
        end += encoder.encodeInto(text.slice(index), buffer.subarray(end)).written;
        break;
      }
      buffer[end++] = code;
    }
    this.length = end;
  }

  string(value: string): void {
    const { length } = value;
    const buffer = this.#reserve(length + 2);
    let end = this.length;
    buffer[end++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const code = value.charCodeAt(index);
      if (code < SPACE || code === QUOTE || code === BACKSLASH || code > DELETE) {
        this.json(JSON.stringify(value));
        return;
      }
      buffer[end++] = code;
    }
    buffer[end++] = QUOTE;
    this.length = end;
  }

  #reserve(count: number): Uint8Array {
    if (this.length + count > this.#buffer.length) {
      const larger = new Uint8Array((this.length + count) * 2);
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    return this.#buffer;
  }
}

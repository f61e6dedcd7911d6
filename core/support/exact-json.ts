/** JSON that keeps every number's digits. */

import { once } from './once.js';

/** JSON kept as text: a number that a double would alter, or a whole scalar value. */
export class RawJson {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  toString(): string {
    return this.text;
  }
}

export type JsonObject = Record<string, unknown>;

/** A value that a double may alter: long, with an exponent or a trailing zero, tiny, or negative zero. */
const SUSPECT_NUMBER =
  /([:,[]\s*)(?=-?(?:\d[\d.]{15}|\d[\d.]*[eE]|\d+\.\d*0(?!\d)|0\.0{6})|-0)(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)(?=\s*[,\]}])/g;
/** The end of any such value. Most texts have none, and looking back from each number's end shows that sooner. */
const SUSPECT_END = /\d[\t\n\r ,\]}](?<=(?:[eE][+-]?\d+|\.\d*0|[\d.]{16}|\.0{6}\d*|\W-0)\W)/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/g;

/** A number's digits travel through `JSON` as a string with this start, which no origin can guess. */
export const numberMark = /* @__PURE__ */ once(
  () => `number-${crypto.getRandomValues(new Uint32Array(3)).join('-')}:`,
);

const markNumber = (digits: string): string =>
  String(Number(digits)) === digits ? digits : `"${numberMark()}${digits}"`;

/** The same JSON, with each number that a double would alter as a marked string. */
export const markNumbers = (text: string): string =>
  text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : markNumber(token)));

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof RawJson);
}

/** `constructor` and `__proto__` are names like any other, so nothing may come from a prototype. */
export function own(object: JsonObject, key: string): unknown {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

export function exactNumber(digits: string): number | RawJson {
  const number = Number(digits);
  return String(number) === digits ? number : new RawJson(digits);
}

/** Like `JSON.parse`, with a {@link RawJson} for each number that would not print back the same. */
export function parseExact(text: string): unknown {
  // Quoting what looks like such a number is far quicker than telling strings from numbers first.
  const marked = SUSPECT_END.test(text)
    ? text.replace(SUSPECT_NUMBER, (_, before: string, digits: string) => before + markNumber(digits))
    : text;
  if (marked.length === text.length) {
    const value: unknown = JSON.parse(text);
    return typeof value === 'number' ? exactNumber(text.trim()) : value;
  }
  let value: unknown;
  try {
    value = JSON.parse(marked);
  } catch {
    // One was inside a string, which its quotes broke. Or the text is no JSON, and this throws.
    JSON.parse(text);
    value = JSON.parse(markNumbers(text));
  }
  return unmark(value, numberMark());
}

/** In place. */
function unmark(value: unknown, mark: string): unknown {
  if (typeof value === 'string')
    return value[0] === mark[0] && value.startsWith(mark) ? new RawJson(value.slice(mark.length)) : value;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) value[index] = unmark(value[index], mark);
  } else if (typeof value === 'object') {
    const object = value as JsonObject;
    for (const key in object) {
      const member = object[key];
      const unmarked = unmark(member, mark);
      if (unmarked !== member) object[key] = unmarked;
    }
  }
  return value;
}

/** The JSON object in `text`, or undefined if it holds anything else. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value = parseExact(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

const isPrimitive = (value: unknown) => typeof value !== 'object';

/** With `sorted`, equal values give equal text whatever the order of their keys. */
export function stringifyExact(value: unknown, sorted = false): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  if (value instanceof RawJson) return value.text;
  if (Array.isArray(value) && value.every(isPrimitive)) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map((item) => stringifyExact(item, sorted)).join()}]`;
  const object = value as JsonObject;
  const keys = Object.keys(object).filter((key) => object[key] !== undefined);
  if (sorted) keys.sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${stringifyExact(object[key], sorted)}`).join()}}`;
}

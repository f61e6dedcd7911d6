/** Exact numbers for the page, where they pass through other libraries' `JSON` calls as marked strings. */

import { markNumbers, numberMark } from '../support/exact-json.js';

/** Numbers that a double would change come out marked: see {@link digitsOf}. */
export const parseExactly = (text: string, reviver?: (key: string, value: unknown) => unknown): unknown =>
  JSON.parse(markNumbers(text), reviver);

/** The origin's text for a number, marked or not. Undefined for any other value. */
export function digitsOf(value: unknown): string | undefined {
  if (typeof value === 'number') return `${value}`;
  return typeof value === 'string' && value.startsWith(numberMark())
    ? value.slice(numberMark().length)
    : undefined;
}

function withMarks(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    // A replacer is several times as slow, and only a `bigint` needs one.
    return JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? numberMark() + each : each));
  }
}

/** A marked number, or a `bigint`, becomes a JSON number with all its digits. */
export function stringifyExactly(value: unknown): string {
  return withMarks(value)?.replace(new RegExp(`"${numberMark()}([-+.eE\\d]+)"`, 'g'), '$1');
}

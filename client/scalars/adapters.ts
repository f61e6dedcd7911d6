/** What an adapter is, and the ready ones. */

export interface ScalarAdapter<Value = unknown> {
  /** `json` is never null. If it is a number, `digits` is its exact text. Throw to refuse it. */
  decode(json: unknown, digits: string | undefined): Value;
  /** Gives a JSON value. A `bigint` is sent as a number with all its digits. */
  encode(value: Value): unknown;
}

function refuse(expected: string): never {
  throw new TypeError(`expected ${expected}`);
}

function textOf(json: unknown, pattern: RegExp, expected: string): string {
  return typeof json === 'string' && pattern.test(json) ? json : refuse(expected);
}

const INTEGER = /^-?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** An ISO 8601 string, or epoch milliseconds, as a `Date`. It is sent as an ISO string. */
export const dateScalar: ScalarAdapter<Date> = {
  decode(json) {
    const date = new Date(
      typeof json === 'number' ? json : textOf(json, /^[+-]?\d{4,6}-\d\d/, 'an ISO date'),
    );
    return Number.isNaN(date.getTime()) ? refuse('a valid date') : date;
  },
  encode: (value) => (value instanceof Date ? value.toISOString() : refuse('a Date')),
};

const decodeInteger = (json: unknown, digits: string | undefined) =>
  BigInt(textOf(digits ?? json, INTEGER, 'an integer'));
const checkInteger = (value: unknown) =>
  typeof value === 'bigint' || Number.isSafeInteger(value) ? BigInt(value as bigint) : refuse('a bigint');

/** An integer of any size, given as a number or a string, as a `bigint`. It is sent as a string. */
export const bigIntScalar: ScalarAdapter<bigint> = {
  decode: decodeInteger,
  encode: (value) => `${checkInteger(value)}`,
};

/** Like {@link bigIntScalar}, but sent as a JSON number. */
export const longScalar: ScalarAdapter<bigint> = { decode: decodeInteger, encode: checkInteger };

/** A decimal, given as a number or a string, as a string with the origin's digits. */
export const decimalScalar: ScalarAdapter<string> = {
  decode: (json, digits) => textOf(digits ?? json, DECIMAL, 'a decimal'),
  encode: (value) => textOf(value, DECIMAL, 'a decimal in a string'),
};

type TemporalName = 'Instant' | 'PlainDate' | 'PlainDateTime';

/** The app's own Temporal types, if it has them. */
type TemporalValue<Name extends TemporalName> = typeof globalThis extends {
  Temporal: Record<Name, { prototype: infer Value }>;
}
  ? Value
  : object;

function temporalScalar<Name extends TemporalName>(name: Name): ScalarAdapter<TemporalValue<Name>> {
  const from = (value: unknown) => {
    const { Temporal } = globalThis as {
      Temporal?: Record<Name, { from(value: unknown): TemporalValue<Name> }>;
    };
    if (!Temporal) throw new TypeError('this runtime has no Temporal; load a polyfill');
    return Temporal[name].from(value);
  };
  return {
    decode: (json) => from(typeof json === 'string' ? json : refuse('a string')),
    encode: (value) => String(from(value)),
  };
}

export const instantScalar = /* @__PURE__ */ temporalScalar('Instant');
export const plainDateScalar = /* @__PURE__ */ temporalScalar('PlainDate');
export const plainDateTimeScalar = /* @__PURE__ */ temporalScalar('PlainDateTime');

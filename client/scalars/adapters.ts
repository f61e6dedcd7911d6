/** What an adapter is, and the ready ones. */

/** An adapter that needs no `encode`: its values are never sent, or `JSON.stringify` writes them rightly. */
export interface ScalarDecoder<Value = unknown> {
  /**
   * `json` is never null. If it is a number, `digits` is its exact text. Throw to refuse it. The call then has a
   * `PARSE` exception with the value's `path`. In a watch, a value keeps its identity while its JSON is the same.
   */
  decode(json: unknown, digits: string | undefined): Value;
  /**
   * Gives a JSON value. A `bigint` is sent as a number with all its digits. Without it, a write that would not
   * decode to the same value is refused.
   */
  encode?(value: Value): unknown;
  /** The scalar's own JSON may be an array, which the adapter then gets whole. */
  readonly array?: boolean | undefined;
}

export interface ScalarAdapter<Value = unknown> extends ScalarDecoder<Value> {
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

/** A moment, and how far the clock that told it was ahead of UTC. */
export interface OffsetDateTime {
  readonly date: Date;
  readonly offsetMinutes: number;
}

const WITH_OFFSET = /^[+-]?\d{4,6}-\d\d-\d\d[T ][\d:.]+(?:Z|([+-])(\d\d):?(\d\d)?)$/i;
const MINUTES_PER_DAY = 1440;

/** An ISO 8601 date-time whose offset matters. It is sent with the same offset. */
export const offsetDateTimeScalar: ScalarAdapter<OffsetDateTime> = {
  decode(json) {
    const text = textOf(json, WITH_OFFSET, 'an ISO date-time with an offset');
    const [, sign = '+', hours = '00', minutes = '00'] = WITH_OFFSET.exec(text) ?? [];
    // Engines agree only on the strict form.
    const strict = text.replace(/[t ]/, 'T').replace(/(Z|[+-][\d:]+)$/i, `${sign}${hours}:${minutes}`);
    const offsetMinutes = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) || 0;
    return { date: dateScalar.decode(strict, undefined), offsetMinutes };
  },
  encode({ date, offsetMinutes }) {
    if (
      !(date instanceof Date && Number.isInteger(offsetMinutes) && Math.abs(offsetMinutes) < MINUTES_PER_DAY)
    )
      refuse('a Date in date, and whole minutes in offsetMinutes');
    const isoAt = (ms: number) => new Date(ms).toISOString();
    const offset = (offsetMinutes < 0 ? '-' : '+') + isoAt(Math.abs(offsetMinutes) * 60_000).slice(11, 16);
    const local = isoAt(date.getTime() + offsetMinutes * 60_000);
    return local.replace(/(\.000)?Z/, offsetMinutes ? offset : 'Z');
  },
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

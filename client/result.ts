/** What a call gives back, and how a response becomes one. */

import type { GraphQLFormattedError } from 'graphql';

export type ExceptionCode = 'CACHE_MISS' | 'NETWORK' | 'OFFLINE' | 'HTTP' | 'PARSE' | 'ABORTED';

export interface Exception extends Error {
  code: ExceptionCode;
  /** For `HTTP`. */
  status?: number;
  /** For `PARSE`: where a scalar could not be decoded or encoded. */
  path?: readonly (string | number)[];
}

export type DeepPartial<Data> = Data extends object ? { [Key in keyof Data]?: DeepPartial<Data[Key]> } : Data;

export interface Result<Data = unknown> {
  data?: Data | null | undefined;
  /** The origin's GraphQL errors. */
  errors?: GraphQLFormattedError[] | undefined;
  /** Any other failure. A watch keeps its `data` beside it. */
  exception?: Exception | undefined;
  /** A failure that the fetch policy passed over, such as the one before a fallback to the cache. */
  suppressed?: Exception | undefined;
  /** With the `partial` option: what the cache has of data that is incomplete. */
  partial?: DeepPartial<Data> | undefined;
  extensions?: Record<string, unknown> | undefined;
  source?: 'cache' | 'network' | 'optimistic' | undefined;
  stale: boolean;
  /** False while this fetch has more to deliver. */
  isLast: boolean;
}

export function coded<Code extends string>(code: Code, message: string, details?: object) {
  return Object.assign(new Error(message), { code }, details);
}

/** Keeps an error that already has one of the client's codes, and wraps any other. */
export function toException(cause: unknown, code: ExceptionCode): Exception {
  const error = cause as Partial<Exception> | undefined;
  return /^(CACHE_MISS|NETWORK|OFFLINE|HTTP|PARSE|ABORTED)$/.test(`${error?.code}`)
    ? (error as Exception)
    : coded(code, error?.message ?? `${cause}`, { cause });
}

export const failure = (exception: Exception): Result<never> => ({
  exception,
  stale: false,
  isLast: true,
});

/** `status` is the local cache's member of `Cache-Status`, or empty. */
export function toResult(
  response: Response,
  status: string,
  text: string,
  parse: (text: string) => unknown,
): Result {
  let body: Partial<Result> | undefined;
  let cause: unknown;
  try {
    body = parse(text) as Partial<Result> | undefined;
  } catch (error) {
    cause = error;
  }
  const errors = Array.isArray(body?.errors) && body.errors[0] ? body.errors : undefined;
  const first = errors?.[0];
  if (response.status === 504 && first?.extensions?.code === 'CACHE_MISS') {
    return failure(coded('CACHE_MISS', first.message));
  }
  // Only this media type proves that a body under an error status comes from GraphQL.
  const isGraphQL = errors && /graphql-response/.test(`${response.headers.get('content-type')}`);
  if (!response.ok && !isGraphQL) {
    const message = `The server answered with status ${response.status}.`;
    return { ...failure(coded('HTTP', message, { status: response.status })), errors };
  }
  if (!errors && typeof body?.data !== 'object') {
    return failure(toException(cause ?? 'The response is not a GraphQL result.', 'PARSE'));
  }
  const says = (word: string) => status.split(/; */).includes(word);
  return {
    data: body?.data,
    errors,
    extensions: body?.extensions,
    suppressed: says('fallback') ? coded('NETWORK', 'The origin failed or was slow.') : undefined,
    source: says('optimistic') ? 'optimistic' : says('hit') ? 'cache' : 'network',
    stale: says('stale'),
    isLast: true,
  };
}

/** The data of a result with no exception and no GraphQL error. Otherwise it throws. */
export function dataOrThrow<Data>({ data, errors, exception }: Result<Data>): Data {
  if (exception) throw exception;
  if (errors?.length || data == null) {
    const message = errors?.map((error) => error.message).join('\n');
    throw coded('GRAPHQL', message || 'The result has no data.', { errors });
  }
  return data;
}

/**
 * The error that explains why the field at `path` is null or missing: its own, an ancestor's, or that
 * of a descendant whose failure spread up to it. Undefined for a value, and for a true null.
 */
export function errorAt(
  { data, errors }: Result,
  path: readonly (string | number)[],
): GraphQLFormattedError | undefined {
  let value = data;
  let depth = 0;
  for (const key of path) {
    if (value == null) break;
    value = (value as Record<string | number, unknown>)[key];
    depth++;
  }
  if (value != null) return undefined;
  const reached = path.slice(0, depth);
  return errors?.find((error) => reached.every((key, index) => error.path?.[index] === key));
}

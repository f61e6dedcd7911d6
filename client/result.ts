/** What a call gives back, and how a response becomes one. */

import type { GraphQLFormattedError } from 'graphql';

// biome-ignore lint/suspicious/noExplicitAny: a plain string says nothing about its data
export type Untyped = any;

export type ExceptionCode =
  'CACHE_MISS' | 'NETWORK' | 'OFFLINE' | 'HTTP' | 'PARSE' | 'ABORTED' | 'UNCONFIRMED';

export interface Exception extends Error {
  /** With `offline: true`, a mutation that could not be queued has one of the outbox's codes. */
  code: ExceptionCode | `outbox-${string}`;
  /** For `HTTP`. */
  status?: number;
  /** For `PARSE`: where a scalar could not be decoded or encoded. */
  path?: readonly (string | number)[];
}

/** The origin's GraphQL errors, as one. Its message joins theirs. */
export interface GraphqlFailure extends Error {
  code: 'GRAPHQL';
  errors: GraphQLFormattedError[];
}

export type DeepPartial<Data> = Data extends object ? { [Key in keyof Data]?: DeepPartial<Data[Key]> } : Data;

export interface Result<Data = unknown> {
  data?: Data | null | undefined;
  /** The one to check: the `exception`, or else the `errors`. There may be `data` beside it. */
  error?: Exception | GraphqlFailure | undefined;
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
  /** Whether the cache holds the answer of the fetch that gave this result. */
  stored?: boolean | undefined;
  /** The mutation waits in the outbox as the entry `entryId`, and `data` is its optimistic result. */
  queued?: boolean | undefined;
  entryId?: string | undefined;
  stale: boolean;
  /** False while this fetch has more to deliver. */
  isLast: boolean;
}

export const coded = <Code extends string>(code: Code, message: string = code, details?: object) =>
  Object.assign(new Error(message), { code }, details);

/** Keeps an error that already has one of the client's codes, and wraps any other. */
export const toException = (cause: Untyped, code: ExceptionCode): Exception =>
  /^(CACHE_MISS|NETWORK|OFFLINE|HTTP|PARSE)$/.test(cause?.code)
    ? cause
    : coded(code, cause?.message, { cause });

/** So that a result's `error` keeps its identity for as long as its `errors` do. */
const graphqlFailures = /* @__PURE__ */ new WeakMap<object, GraphqlFailure>();

function errorOf({ exception, errors }: Partial<Result>): Result['error'] {
  if (exception || !errors?.length) return exception;
  if (!graphqlFailures.has(errors)) {
    const message = errors.map((error) => error?.message).join('\n');
    graphqlFailures.set(errors, coded('GRAPHQL', message, { errors }) as GraphqlFailure);
  }
  return graphqlFailures.get(errors);
}

/** For whoever sets a result's `exception` or `errors`: makes its `error` agree with them. */
export function withError<Given extends Partial<Result>>(result: Given): Given {
  const error = errorOf(result);
  return error === result.error ? result : { ...result, error };
}

export const failure = (exception: Exception | undefined, errors?: Result['errors']): Result<Untyped> =>
  withError({ exception, errors, stale: false, isLast: true });

const NETWORK_LOGIN_STATUS = 511;

/** `flags` holds the local cache's member of `Cache-Status`, if there is one. */
export function toResult(response: Response, flags: string, parse: () => Untyped): Result {
  const { ok, status } = response;
  const type = response.headers.get('content-type') ?? 'no content type';
  let body: Partial<Result> | undefined;
  let cause: unknown;
  try {
    body = parse();
  } catch (error) {
    cause = error;
  }
  const first = body?.errors?.[0];
  const errors = first && Array.isArray(body?.errors) ? body.errors : undefined;
  if (!ok && first?.extensions?.code === 'CACHE_MISS') return failure(coded('CACHE_MISS', first.message));
  // A captive portal answers in the origin's place.
  if (status === NETWORK_LOGIN_STATUS || (ok && cause instanceof SyntaxError && !type.includes('json')))
    return failure(coded('NETWORK', `The server was not reached: something else answered, with ${type}.`));
  // Only this media type proves that a body under an error status comes from GraphQL.
  if (!ok && !(errors && type.includes('graphql-response')))
    return failure(coded('HTTP', `HTTP ${status}`, { status }), errors);
  if (!errors && !body?.data) return failure(toException(cause ?? { message: 'No data' }, 'PARSE'));
  return withError({
    data: body?.data,
    errors,
    extensions: body?.extensions,
    suppressed: flags.includes('fallback') ? coded('NETWORK') : undefined,
    source: flags.includes('optimistic') ? 'optimistic' : flags.includes('hit') ? 'cache' : 'network',
    stored: flags.includes('hit') || flags.includes('stored'),
    stale: flags.includes(' stale'),
    isLast: true,
  });
}

/** The data of a result with no exception and no GraphQL error. Otherwise it throws. */
export function dataOrThrow<Data>(result: Result<Data>): Data {
  const error = errorOf(result);
  if (error || result.data == null) throw error ?? coded('GRAPHQL', 'The result has no data.');
  return result.data;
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

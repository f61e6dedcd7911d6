/** Between urql's requests and results, and gqlbox's. */

import {
  makeErrorResult,
  makeResult,
  type Operation,
  type OperationResult,
  stringifyDocument,
  stringifyVariables,
} from '@urql/core';
import { ensure } from '../../../core/support/maps.js';
import { stringifyExactly } from '../../../core/wire/index.js';
import type { Result, Untyped } from '../../result.js';
import type { AnyVariables } from '../../types.js';
import { toExecutionResult } from '../provenance.js';
import { absolute, type Shape } from '../send.js';

/** An operation as the exchanges have left it. */
export interface UrqlCall extends Shape {
  url: string;
  query: string;
  operationName?: string | undefined;
  variables: AnyVariables | undefined;
  headers: HeadersInit | undefined;
}

export function fetchOptionsOf({ context: { fetchOptions } }: Operation): RequestInit {
  return (typeof fetchOptions === 'function' ? fetchOptions() : fetchOptions) ?? {};
}

function takeParams(url: URL): Untyped {
  const [query, operationName, variables, extensions] = [
    'query',
    'operationName',
    'variables',
    'extensions',
  ].map((name) => {
    const value = url.searchParams.get(name) ?? undefined;
    if (value !== undefined) url.searchParams.delete(name);
    return value;
  });
  return {
    query,
    operationName,
    variables: variables && JSON.parse(variables),
    extensions: extensions && JSON.parse(extensions),
  };
}

/** From what `fetchExchange` asks for. Undefined if an exchange has made an upload of it. */
export function callOfFetch(
  operation: Operation,
  given: string,
  { body, ...init }: RequestInit,
): UrqlCall | undefined {
  if (body && typeof body !== 'string') return undefined;
  const url = new URL(absolute(given));
  const fields = body ? JSON.parse(body) : takeParams(url);
  const { query = stringifyDocument(operation.query), operationName, variables, extensions } = fields;
  // The operation's own variables still hold their dates and big numbers.
  const isUnchanged = stringifyVariables(variables ?? {}) === stringifyVariables(operation.variables ?? {});
  const headers = init.headers as Record<string, string>;
  return {
    url: url.href,
    query,
    operationName,
    variables: isUnchanged ? (operation.variables ?? undefined) : variables,
    extensions,
    persisted: extensions?.persistedQuery && { text: query, withText: fields.query !== undefined },
    headers,
    verbatim: { accept: headers.accept ?? null, 'content-type': headers['content-type'] ?? null },
    init,
  };
}

/** To urql, a miss is no data and no error. */
const failureOf = ({ exception, errors }: Result) =>
  exception && exception.code !== 'CACHE_MISS' && !errors ? exception : undefined;

const bodyOf = (result: Result) => toExecutionResult({ ...result, data: result.data ?? null });

/** A result is written for the exchanges, and compared with what they give back. */
const texts = new WeakMap<Result, string>();
const dataTextOf = (result: Result) => ensure(texts, result, () => stringifyExactly(result.data ?? null));

function bodyTextOf(result: Result): string {
  const { data: _, ...rest } = bodyOf(result);
  return `{"data":${dataTextOf(result)},${stringifyExactly(rest).slice(1)}`;
}

export function toOperationResult(operation: Operation, result: Result): OperationResult {
  const { data, exception, isLast } = result;
  const failure = failureOf(result);
  const response = exception?.status ? new Response(null, { status: exception.status }) : undefined;
  const body = bodyOf(result);
  const answer = failure
    ? { ...makeErrorResult(operation, failure, response), data, extensions: body.extensions }
    : makeResult(operation, body, response);
  return { ...answer, stale: !isLast };
}

/** What `fetchExchange` gets. `origin` is the response behind the result, if a request was needed. */
export function toResponse(result: Result, origin: Response | undefined): Response {
  const failure = failureOf(result);
  if (failure && !failure.status) throw failure;
  const isError = origin && !origin.ok && !result.data && result.exception?.code !== 'CACHE_MISS';
  const status = result.exception?.status ?? (isError ? origin.status : 200);
  const response = new Response(null, { status, headers: origin?.headers });
  response.headers.set('content-type', 'application/json');
  const text = async () => (failure ? Promise.reject(failure) : bodyTextOf(result));
  return Object.assign(response, { text });
}

/** The result that came back through the exchanges, with what JSON could not carry. */
export function restore(operation: Operation, returned: OperationResult, result: Result): OperationResult {
  const sent = dataTextOf(result);
  const text = stringifyExactly(returned.data ?? null);
  const isUnchanged = result.data && (text === sent || text === JSON.stringify(JSON.parse(sent)));
  return {
    ...returned,
    operation,
    data: isUnchanged ? result.data : returned.data,
    extensions: returned.extensions ?? bodyOf(result).extensions,
    stale: !result.isLast,
  };
}

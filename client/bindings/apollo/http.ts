/** What `HttpLink` would make of an operation's context, and of a response. */

import { type ApolloLink, HttpLink, Observable } from '@apollo/client/core/index.js';
import { coded } from '../../result.js';
import { ignore } from '../../transport/link.js';
import type { Session } from '../../transport/session.js';
import { mapFields } from '../../watch/share.js';
import { absolute, entriesOf, type Next, type Shape, send } from '../send.js';
import type { Host } from './host.js';

export type Results = Observable<ApolloLink.Result>;

export function uriOf(operation: ApolloLink.Operation): string | undefined {
  const { uri } = operation.getContext();
  return uri ? absolute(uri) : undefined;
}

/** Apollo's own link reads the response, so that errors have the classes and fields of the app's version. */
export const overHttp = (operation: ApolloLink.Operation, options: HttpLink.Options): Results =>
  new HttpLink(options).request(operation, () => new Observable());

export interface HttpCall extends Shape {
  query: string;
  variables: Record<string, unknown>;
  headers: [string, string][];
}

/** Lets the app's own `HttpLink` make the request, and takes it in place of `fetch`. */
export function httpCallOf(operation: ApolloLink.Operation): HttpCall {
  const { http, fetchOptions = {} } = operation.getContext();
  const withText = { fetchOptions: undefined, http: { ...http, includeQuery: true } };
  const standIn = Object.create(operation, {
    // Only their names are needed, and JSON cannot hold files or custom scalars.
    variables: { value: mapFields(operation.variables, () => null) },
    getContext: { value: () => ({ ...operation.getContext(), ...withText }) },
  });
  let init = undefined as RequestInit | undefined;
  let fault: unknown;
  const fetch = (_: unknown, given?: RequestInit) => {
    init = given;
    return new Promise<never>(ignore);
  };
  overHttp(standIn, { fetch }).subscribe({ error: (error) => (fault = error) });
  if (!init) throw fault ?? coded('PARSE', "The operation's extensions are not JSON.");

  const { query, variables: used = {}, extensions } = JSON.parse(init.body as string);
  const headers = init.headers as Record<string, string>;
  return {
    query,
    variables: mapFields(used, (_, name) => operation.variables[name]),
    extensions,
    persisted: extensions?.persistedQuery && { text: query, withText: http?.includeQuery !== false },
    headers: entriesOf(headers),
    verbatim: { accept: headers.accept ?? null },
    init: fetchOptions,
  };
}

/** In a context: what to do in place of answering, for a refetch that gqlbox has started. */
export const REFETCH = 'gqlboxRefetch';

/** Passes a refetch through the app's links, which renew its token, hash it, and retry it. */
export function refetchThroughLinks(
  session: Session,
  host: Host,
  operation: ApolloLink.Operation,
  request: Request,
  next: Next,
): Promise<Response> {
  const { query, variables } = operation;
  const { persistedQuery: _, ...extensions } = operation.extensions;
  const { response: __, fetchOptions, ...context } = operation.getContext();
  let latest: Promise<Response> | undefined;
  const refetch = (arrived: ApolloLink.Operation) =>
    overHttp(arrived, {
      async fetch() {
        const call = httpCallOf(arrived);
        latest = send(session, request, next, call, call.headers);
        return (await latest).clone();
      },
    });
  const results = host.execute({
    query,
    variables,
    extensions,
    context: { ...context, fetchOptions: { ...fetchOptions, signal: undefined }, [REFETCH]: refetch },
  });
  if (!results) return send(session, request, next, httpCallOf(operation));
  return new Promise((resolve, reject) => {
    const end = (error?: unknown) => (latest ? resolve(latest) : reject(error));
    const subscription = results.subscribe({ error: end, complete: end });
    request.signal.addEventListener('abort', () => subscription.unsubscribe());
  });
}

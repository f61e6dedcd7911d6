/** `gqlbox/apollo`: a terminating link that answers through gqlbox, and keeps Apollo's cache up with it. */

// By this path it resolves in Apollo Client 3 and 4, in Node and in every bundler, and needs no React.
import { ApolloLink, Observable } from '@apollo/client/core/index.js';
import type { Interceptor } from '../../../core/wire/index.js';
import { coded, type Result } from '../../result.js';
import { ignore } from '../../transport/link.js';
import { sessionOf } from '../../transport/session.js';
import type { Client } from '../../types.js';
import { type BindingHints, type Provenance, provenanceOf, toExecutionResult } from '../provenance.js';
import { absolute, assertRefetchable, entriesOf, send } from '../send.js';
import { definitionOf } from './documents.js';
import { type Host, hostOf } from './host.js';
import { overHttp, REFETCH, refetchThroughLinks, shapeOf, uriOf } from './http.js';
import { LiveQueries, LiveQuery } from './live.js';
import { onUserChange } from './user.js';

export type { Provenance };

/** Apollo Client 3 and 4 have different names for it. */
type Operation = Parameters<ApolloLink['request']>[0];

/** The link's defaults, and what an operation's context may hold under `gqlbox`. */
export interface LinkOptions extends BindingHints {
  /** Hears where each answer came from, since Apollo's hooks do not show `extensions`. */
  onResult?: ((provenance: Provenance, operation: Operation) => void) | undefined;
}

interface Observer {
  next(result: ApolloLink.Result): void;
  error(error: unknown): void;
  complete(): void;
}

const withoutQuery = (url: string) => url.replace(/[?#].*/s, '');

/**
 * It takes the place of `HttpLink`, in one Apollo client. Subscriptions go on to the next link. It reads
 * `headers`, `uri`, `credentials` and `fetchOptions` from the context, and sets `response`. A `uri` with another
 * origin or path is fetched as by `HttpLink`, without the client's headers. Under `cache-first`, a query that
 * Apollo's own cache could answer still goes to the network, since it must be a refetch or a poll. Only changed
 * fields are written to Apollo's cache, and a changed page takes its old place in a merged list. An invalidated
 * query is fetched again, through the earlier links, while it is observed. A mutation that is answered after a
 * change of user ends with `ABORTED`.
 */
export function gqlboxLink(client: Client, defaults: LinkOptions = {}): ApolloLink {
  const session = sessionOf(client);
  const endpoint = withoutQuery(absolute(session.config.url));
  const live = new LiveQueries();
  /** Set while Apollo may hold something of the current user's. */
  let answered: Host | undefined;
  let resets = 0;
  let userChanged: (() => void) | undefined;

  function reset() {
    if (!answered) return;
    resets++;
    live.stopAll();
    answered.reset().catch(ignore);
    answered = undefined;
  }

  /** The options for gqlbox's client, and the way back to Apollo. */
  function callOf(operation: ApolloLink.Operation, observer: Observer) {
    const { variables, operationName, query } = operation;
    const { gqlbox, headers, credentials, fetchOptions } = operation.getContext();
    const shape = shapeOf(operation);
    let response: Response | undefined;
    const interceptor: Interceptor = async (request, next) => {
      response = undefined;
      response = await send(session, request, next, shape);
      return response.ok ? response : response.clone();
    };

    function answer(result: Result) {
      const { exception, data } = result;
      answered = hostOf(operation);
      // To Apollo Client 3, every error status is a failure of the network.
      const isRefused = !data && (exception ? exception.status : !operation.client && response?.ok === false);
      if (isRefused) {
        const refusal = response?.ok === false ? response : new Response(null, { status: exception?.status });
        const error = (thrown: Error) =>
          observer.error(Object.assign(thrown, { message: `HTTP ${refusal.status}` }));
        overHttp(operation, { fetch: async () => refusal }).subscribe({
          next: (body) => observer.next(body),
          complete: () => observer.complete(),
          error,
        });
      } else if (exception && !data) observer.error(exception);
      else {
        // A hit needs no request, and links that read headers expect a response all the same.
        operation.setContext({ response: response ?? new Response() });
        observer.next(toExecutionResult(result));
        observer.complete();
      }
    }

    const options = {
      ...defaults,
      ...(gqlbox as LinkOptions | undefined),
      variables,
      operationName: operationName ?? undefined,
      extensions: shape.extensions,
      endpoint: { url: uriOf(operation), credentials: credentials ?? fetchOptions?.credentials },
      headers: entriesOf(headers),
    };
    return { document: shape.persisted?.text ?? query, options, shape, interceptor, answer };
  }

  function query(operation: ApolloLink.Operation, observer: Observer) {
    const { document, options, shape, interceptor, answer } = callOf(operation, observer);
    const host = hostOf(operation);
    const state = new LiveQuery(host, operation);
    const fetchOrRefetch: Interceptor = async (request, next, context) => {
      if (!state.last?.isLast) return interceptor(request, next, context);
      if (!state.isOnScreen()) throw coded('ABORTED', 'No component shows this query.');
      await assertRefetchable(session, request, shape);
      return refetchThroughLinks(session, host, operation, request, next);
    };
    const { fetchPolicy: hinted = 'network-first' } = options;
    const prefersCache = hinted === 'cache-first' || hinted === 'cache-and-network';
    const fetchPolicy = prefersCache && state.isInApollosCache() ? 'network-first' : hinted;

    const watchOptions = { ...options, fetchPolicy, exactPage: true, interceptors: [fetchOrRefetch] };
    const watch = client.watch(document, watchOptions, (result) => {
      const { last } = state;
      // A watch loses its data only when the user changes. With `context.headers`, only it can tell.
      if (last?.data && !result.data) return userChanged?.();
      state.last = result;
      options.onResult?.(provenanceOf(result), operation);
      if (!last) {
        live.keep(state);
        answer(result);
      } else if (result.data && result.data !== last.data) {
        state.previous = last;
        state.write(live.beside(state));
      }
    });
    state.stop = watch.stop;

    const { signal } = shape.init;
    const abort = () => observer.error(signal?.reason);
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    return () => {
      signal?.removeEventListener('abort', abort);
      if (!state.last) watch.stop();
    };
  }

  function mutate(operation: ApolloLink.Operation, observer: Observer) {
    const { document, options, shape, interceptor, answer } = callOf(operation, observer);
    const signal = shape.init.signal ?? undefined;
    const before = resets;
    answered = hostOf(operation);
    client.mutate(document, { ...options, signal, interceptors: [interceptor] }).then((result) => {
      // Apollo would write the last user's result into the next one's cache.
      if (resets !== before) observer.error(coded('ABORTED', 'The user changed. The mutation may have run.'));
      else if (signal?.aborted) observer.error(signal.reason);
      else answer(result);
    });
  }

  return new ApolloLink((operation, forward) => {
    const { [REFETCH]: refetch } = operation.getContext();
    if (refetch) return refetch(operation);
    userChanged ??= onUserChange(session, reset);
    const kind = definitionOf(operation.query).operation;
    const isElsewhere = withoutQuery(uriOf(operation) ?? endpoint) !== endpoint;
    if (kind === 'subscription' || isElsewhere) answered = hostOf(operation);
    if (kind === 'subscription') return forward(operation);
    if (isElsewhere) return overHttp(operation, {});
    return new Observable<ApolloLink.Result>((observer) =>
      kind === 'query' ? query(operation, observer) : mutate(operation, observer),
    );
  });
}

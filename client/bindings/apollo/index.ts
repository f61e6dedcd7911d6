/** `gqlbox/apollo`: a terminating link that answers through gqlbox, and keeps Apollo's cache up with it. */

// By this path it resolves in Apollo Client 3 and 4, in Node and in every bundler, and needs no React.
import { ApolloLink, Observable } from '@apollo/client/core/index.js';
import { type Interceptor, STATUS_HEADER } from '../../../core/wire/index.js';
import { coded, type Result } from '../../result.js';
import { joinParts } from '../../transport/incremental.js';
import { ignore } from '../../transport/link.js';
import { sessionOf } from '../../transport/session.js';
import type { Client, WatchOptions } from '../../types.js';
import { withUploads } from '../../uploads/uploads.js';
import { share } from '../../watch/share.js';
import { type BindingHints, type Provenance, provenanceOf, toExecutionResult } from '../provenance.js';
import { absolute, assertRefetchable, send } from '../send.js';
import { definitionOf } from './documents.js';
import { type Host, hostOf } from './host.js';
import { httpCallOf, overHttp, REFETCH, refetchThroughLinks, uriOf } from './http.js';
import { LiveQueries, LiveQuery } from './live.js';
import { OwnMutations } from './own-mutations.js';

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

const LOGIN_HEADER = /^(?!.*srf).*(auth|token|session|jwt|key)/i;

const withoutQuery = (url: string) => url.replace(/[?#].*/s, '');

/**
 * It takes the place of `HttpLink`, in one Apollo client. Subscriptions go on to the next link. It reads `headers`,
 * `uri`, `credentials` and `fetchOptions` from the context, and sets `response`. A `uri` with another origin or path
 * is fetched as by `HttpLink`, without the client's headers. Under `cache-first`, a query that Apollo's own cache
 * could answer still goes to the network, since it must be a refetch or a poll. Only changed fields are written to
 * Apollo's cache, and a changed page takes its old place in a merged list. An invalidated query is fetched again,
 * through the earlier links, while it is observed. With no `fetchPolicy`, what this Apollo client's own mutation
 * invalidates is left to the app's `refetchQueries`. A mutation that is answered after a change of user ends with
 * `ABORTED`, unless it is the login. The parts of a deferred answer reach Apollo without
 * gqlbox's custom scalars.
 */
export function gqlboxLink(client: Client, defaults: LinkOptions = {}): ApolloLink {
  const session = sessionOf(client);
  const endpoint = withoutQuery(absolute(session.config.url));
  const live = new LiveQueries();
  /** Set while Apollo may hold something of the current user's. */
  let answered: Host | undefined;
  let userChanges = 0;
  let ownMutations: OwnMutations | undefined;
  let isListening = false;
  /** Set once a query cannot be asked again for the next user: it has a login of its own, or goes elsewhere. */
  let cancels = false;

  function reset() {
    userChanges++;
    if (!answered) return;
    live.stopAll();
    answered.reset(cancels).catch(ignore);
    answered = undefined;
  }

  /** The options for gqlbox's client, and the way back to Apollo. */
  function callOf(operation: ApolloLink.Operation, observer: Observer) {
    const { gqlbox, credentials, fetchOptions } = operation.getContext();
    const call = httpCallOf(operation);
    let response: Response | undefined;
    /** Apollo has had its answer, or is reading it in parts. */
    let isAnswered = false;
    const interceptor: Interceptor = async (request, next) => {
      response = undefined;
      response = await send(session, request, next, call);
      if (!isAnswered && /^multipart\/mixed/i.test(response.headers.get('content-type') ?? '')) {
        isAnswered = true;
        answered = hostOf(operation);
        const parts = response.clone();
        overHttp(operation, { fetch: async () => parts }).subscribe(observer);
      }
      return response.ok ? response : response.clone();
    };

    function answer(result: Result) {
      if (isAnswered) return;
      isAnswered = true;
      const { exception, data } = result;
      answered = hostOf(operation);
      // To Apollo Client 3, every error status is a failure of the network.
      const isRefused = !data && (exception ? exception.status : !operation.client && response?.ok === false);
      if (isRefused) {
        const refusal = response?.ok === false ? response : new Response(null, { status: exception?.status });
        const error = (thrown: Error) =>
          observer.error(Object.assign(thrown, { message: `HTTP ${refusal.status}` }));
        overHttp(operation, { fetch: async () => refusal }).subscribe({ ...observer, error });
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
      variables: call.variables,
      operationName: operation.operationName ?? undefined,
      extensions: call.extensions,
      endpoint: { url: uriOf(operation), credentials: credentials ?? fetchOptions?.credentials },
      headers: call.headers,
    };
    const isLogin = () => /; login$/.test(response?.headers.get(STATUS_HEADER) ?? '');
    return { call, options, interceptor, answer, isLogin, isAnswered: () => isAnswered };
  }

  function query(operation: ApolloLink.Operation, observer: Observer) {
    // Apollo may finish a deferred answer before the cache has.
    let isComplete = false;
    const complete = () => {
      isComplete = true;
      observer.complete();
    };
    const { call, options, interceptor, answer, isAnswered } = callOf(operation, { ...observer, complete });
    const host = hostOf(operation);
    const state = new LiveQuery(host, operation);
    const stopping = new AbortController();
    state.stop = () => stopping.abort();
    /** Its watch has opened, so any further request is a refetch. */
    let isWatching = false;
    const fetchOrRefetch: Interceptor = async (request, next, context) => {
      if (state.last?.isLast) await assertRefetchable(session, request, call);
      if (!isWatching) return interceptor(request, next, context);
      if (!given && ownMutations?.areLatestChange) throw coded('ABORTED', 'The app refetches for itself.');
      if (!state.isOnScreen()) throw coded('ABORTED', 'No component shows this query.');
      return refetchThroughLinks(session, host, operation, request, next);
    };
    const { fetchPolicy: given } = options;
    const mayShowCached = !given || given === 'cache-first' || given === 'cache-and-network';
    const all = {
      ...options,
      fetchPolicy: mayShowCached && state.isInApollosCache() ? ('network-first' as const) : given,
      exactPage: true,
      interceptors: [joinParts, fetchOrRefetch],
      signal: stopping.signal,
    };

    function show(result: Result) {
      const { last } = state;
      // Apollo reads the parts of a deferred answer for itself.
      if (!last && !result.isLast && isAnswered()) return;
      state.last = result;
      if (!last) {
        options.onResult?.(provenanceOf(result), operation);
        live.keep(state);
        return answer(result);
      }
      const isNew = result.data && share(last.data, result.data, session.config.scalars?.same) !== last.data;
      if (isNew || given) options.onResult?.(provenanceOf(result), operation);
      if (!isNew) return;
      state.previous = last;
      state.write(live.beside(state));
    }

    /** With `answer`, it only follows that. */
    function watch(more: WatchOptions, answer?: Result) {
      let [isFirst, hadData] = [true, false];
      client.watch(call.query, { ...all, ...more }, (result) => {
        // A watch loses its data only when the user changes. With `context.headers`, only it can tell.
        if (hadData && !result.data) return reset();
        const mayBeOlder = isFirst && answer && (!answer.stored || answer.errors);
        [isFirst, hadData] = [false, !!result.data];
        isWatching ||= result.isLast;
        if (answer && !result.data) return;
        if (mayBeOlder) state.last = result;
        else show(result);
      });
    }

    async function request() {
      const before = userChanges;
      // The client's own policy is for its own calls. At depth 1, the answer makes no stale query fetch.
      const own = {
        fetchPolicy: all.fetchPolicy ?? (session.config.fetchPolicy && 'network-first'),
        depth: 1,
      };
      const result = await client.query(call.query, { ...all, ...own });
      if (stopping.signal.aborted) return;
      if (userChanges !== before && !isAnswered()) return request();
      show(result);
      if (result.data) watch({ fetchPolicy: 'cache-only', refetchPolicy: 'cache-first' }, result);
    }

    if (given) watch({});
    else request().catch(observer.error);

    const { signal } = call.init;
    const abort = () => observer.error(signal?.reason);
    signal?.addEventListener('abort', abort);
    if (signal?.aborted) abort();
    return () => {
      signal?.removeEventListener('abort', abort);
      if (!state.last && !isComplete) state.stop();
    };
  }

  function mutate(operation: ApolloLink.Operation, observer: Observer) {
    const before = userChanges;
    // Apollo would write the last user's result into the next one's cache.
    const next = (result: ApolloLink.Result) =>
      userChanges === before || isLogin()
        ? observer.next(result)
        : observer.error(coded('ABORTED', 'The user changed. The mutation may have run.'));
    const { call, options, interceptor, answer, isLogin } = callOf(operation, { ...observer, next });
    const signal = call.init.signal ?? undefined;
    answered = hostOf(operation);
    const all = withUploads({ ...options, signal, interceptors: [joinParts, interceptor] });
    ownMutations
      ?.track(client.mutate(call.query, all))
      .then((result) => (signal?.aborted ? observer.error(signal.reason) : answer(result)));
  }

  return new ApolloLink((operation, forward) => {
    const { [REFETCH]: refetch } = operation.getContext();
    if (refetch) return refetch(operation);
    ownMutations ??= new OwnMutations(session);
    if (!isListening) session.listen(({ cause }) => cause === 'user' && reset());
    isListening = true;
    const kind = definitionOf(operation.query).operation;
    const isElsewhere = withoutQuery(uriOf(operation) ?? endpoint) !== endpoint;
    cancels ||=
      isElsewhere ||
      Object.keys(operation.getContext().headers ?? {}).some((name) => LOGIN_HEADER.test(name));
    if (kind === 'subscription' || isElsewhere) answered = hostOf(operation);
    if (kind === 'subscription') return forward(operation);
    if (isElsewhere) return overHttp(operation, {});
    return new Observable<ApolloLink.Result>((observer) =>
      (kind === 'query' ? query : mutate)(operation, {
        next: (result) => observer.next(result),
        error: (error) => observer.error(error),
        complete: () => observer.complete(),
      }),
    );
  });
}

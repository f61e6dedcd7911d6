/** The requests of one fetch by a watch: a single page, or in a refresh all that it has loaded. */

import type { Hints, Operations, WatchFetch, WatchPage } from '../../core/wire/index.js';
import type { Result } from '../result.js';
import type { SessionRequest } from '../transport/session.js';
import { appendPage } from './append-page.js';
import { type Continuation, hasInterceptors, withDescriber } from './describe.js';
import type { Snapshot } from './snapshot.js';

/** `refetch` keeps only the first page, `fetch-more` adds one, and any other reason keeps the loaded pages. */
export interface Fetch extends WatchFetch {
  readonly depth: number;
  /** For `fetch-more`. */
  readonly variables?: object | undefined;
}

export interface Fetched {
  /** Of the last request. */
  result: Result;
  /** Set unless a request failed: the pages, and their data for when the cache cannot give it back. */
  pages?: WatchPage[];
  data?: unknown;
  /** The answer's text, if it may be shown before the cache has given it back. */
  current?: string | undefined;
}

interface PageAnswer extends Pick<Fetched, 'result' | 'current'> {
  readonly page: WatchPage;
}

type PageOptions = Pick<SessionRequest, 'signal' | 'onPart'>;

async function requestPage(
  snapshot: Snapshot,
  own: SessionRequest,
  waitFor?: () => Promise<Continuation>,
): Promise<PageAnswer> {
  const { session, document, options } = snapshot;
  const page: WatchPage = { isNew: true };
  const interceptors = withDescriber(session, options, async (alteration) => {
    // Later pages have variables of their own.
    if (!own.variables && !own.variablesText) snapshot.alter(alteration);
    return waitFor?.();
  });
  let { generation, partition } = snapshot;
  let current: string | undefined;
  const result = await session.request(document, {
    ...options,
    ...own,
    fetchPolicy: own.fetchPolicy ?? options.fetchPolicy,
    variables: { ...options.variables, ...(own.variables as object) },
    interceptors,
    parsed: (body) => snapshot.parsed(body),
    onAnswer(asked, body, { stored, errors }, isCurrent) {
      if (isCurrent && !errors) current = body;
      if (own.variables || own.variablesText) page.variables = asked;
      if (waitFor) ({ generation, partition } = snapshot);
      // What came before there was a cache is fetched again once there is one, so that it is stored.
      if (!stored && partition !== undefined) page.answer = { body, generation };
    },
  });
  return { result, page, current };
}

/** A watch's first request, held back below the interceptors until the cache has given its verdict. */
export interface Opening {
  send(hints: Hints): Promise<PageAnswer>;
  /** The cache has answered with this JSON text of `data`. */
  end(data: string | undefined): void;
}

/** Resolves once the interceptors have shown what the watch is to read. Undefined if there are none. */
export async function startOpening(snapshot: Snapshot, own: PageOptions): Promise<Opening | undefined> {
  if (snapshot.options.fragment || !hasInterceptors(snapshot.session, snapshot.options)) return undefined;
  let proceed: (step: Continuation) => void;
  const step = new Promise<Continuation>((resolve) => {
    proceed = resolve;
  });
  let answer: Promise<PageAnswer>;
  await new Promise((isDescribed) => {
    answer = requestPage(snapshot, own, () => {
      isDescribed(undefined);
      return step;
    });
    // An interceptor may answer by itself.
    answer.then(isDescribed);
  });
  return {
    send(hints) {
      proceed({ hints });
      return answer;
    },
    end: (data) => proceed({ body: `{"data":${data ?? null}}` }),
  };
}

export async function fetchPages(
  snapshot: Snapshot,
  { reason, fetchPolicy, after, editedSince, depth, isFirst, variables }: Fetch,
  own: PageOptions,
  opening?: Opening,
): Promise<Fetched> {
  const { pageCount = 0, loaded } = snapshot.reply;
  const isRefresh = reason !== 'refetch' && reason !== 'fetch-more';
  // The cache gathers the pages, and writes them all at once.
  const inRefresh = isRefresh && pageCount > 1 && reason !== 'due';
  const hints = { watch: reason, depth, isFirst, inRefresh, after: pageCount > 1 ? undefined : after };
  const state = { fresh: [] as WatchPage[], loaded, depth, editedSince, mayRestart: true };
  let data: unknown;
  let answer = opening?.send(hints);
  for (let next: string | undefined; ; answer = undefined) {
    answer ??= requestPage(snapshot, { ...own, ...hints, fetchPolicy, variables, variablesText: next });
    const { result, page, current } = await answer;
    if (!result.data || (inRefresh && result.source !== 'network')) return { result };
    data = state.fresh.push(page) > 1 ? appendPage(data, result.data, next) : result.data;
    const step: Operations['refresh'][1] | undefined = inRefresh
      ? await snapshot
          .call(state.fresh)
          .then(([call, , fresh]) => snapshot.session.send('refresh', { ...call, ...state, fresh }))
          .catch(() => undefined)
      : { next: isRefresh ? snapshot.pages[state.fresh.length]?.variables : undefined };
    if (!step || step.isLost) return { result };
    next = step.next;
    if (step.restart) [state.fresh, state.mayRestart] = [[], !!step.isPartial];
    if (step.restart || !step.isPartial) state.editedSince = undefined;
    if (!step.restart && !next)
      return step.isPartial
        ? { result }
        : { result, pages: state.fresh, data, current: state.fresh[1] ? undefined : current };
  }
}

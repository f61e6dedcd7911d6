/** The requests of one fetch by a watch: a single page, or in a refresh all that it has loaded. */

import type { FetchPolicy, Operations, WatchPage } from '../../core/wire/index.js';
import { FETCH_POLICIES, MAX_REFRESHED_PAGES } from '../../core/wire/index.js';
import type { Result } from '../result.js';
import type { SessionRequest } from '../transport/session.js';
import { appendPage } from './append-page.js';
import type { Snapshot } from './snapshot.js';

export interface Fetch {
  /** `refresh` keeps the loaded pages, `restart` keeps only the first, and `more` adds one. */
  kind: 'refresh' | 'restart' | 'more';
  fetchPolicy: FetchPolicy;
  depth: number;
  /** For `more`. */
  variables?: object;
}

export interface Fetched {
  /** Of the last request. */
  result: Result;
  /** Set unless a request failed: the pages, and their data for when the cache cannot give it back. */
  pages?: WatchPage[];
  data?: unknown;
}

export async function fetchPages(
  snapshot: Snapshot,
  { kind, fetchPolicy, depth, variables }: Fetch,
  own: Pick<SessionRequest, 'signal' | 'onPart'>,
): Promise<Fetched> {
  const { session, document, options } = snapshot;
  const { pageCount = 0, loaded } = snapshot.reply;
  // The cache holds the pages back, and writes them all at once.
  const hold = kind === 'refresh' && pageCount > 1 && !FETCH_POLICIES[fetchPolicy].readsFirst;
  let pages: WatchPage[] = [];
  let mayRestart = true;
  let data: unknown;
  let next: string | undefined;
  for (;;) {
    const page: WatchPage = { isNew: true };
    const { generation, partition } = snapshot;
    const result = await session.request(document, {
      ...options,
      ...own,
      variables: { ...options.variables, ...variables },
      variablesText: next,
      fetchPolicy,
      watchPolicy: options.fetchPolicy,
      depth,
      hold,
      join: kind === 'more',
      restart: kind === 'restart',
      onAnswer(asked, body, { stored }) {
        if (variables || next) page.variables = asked;
        // What came before there was a cache is fetched again once there is one, so that it is stored.
        if (!stored && partition !== undefined) page.answer = { body, generation };
      },
    });
    if (!result.data || (hold && result.source !== 'network')) return { result };
    data = pages.push(page) > 1 ? appendPage(data, result.data, next) : result.data;
    const step: Operations['refresh'][1] | undefined = hold
      ? await snapshot
          .call()
          .then(([call]) => session.send('refresh', { ...call, fresh: pages, loaded, depth, mayRestart }))
          .catch(() => undefined)
      : { next: snapshot.pages[pages.length]?.variables };
    if (!step || step.isLost) return { result };
    next = step.next;
    if (step.restart) [pages, mayRestart] = [[], false];
    else if (!next || kind !== 'refresh' || pages.length === MAX_REFRESHED_PAGES)
      return { result, pages, data };
  }
}

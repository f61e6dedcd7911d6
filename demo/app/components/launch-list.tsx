/** The searchable list. One watch holds all of its pages, which the cache joins and a refresh keeps. */

import { useQuery } from 'gqlbox/react';
import { useEffect, useRef, useState } from 'react';
import { count, explain } from '../format.js';
import { LAUNCHES, type Traveller } from '../operations.js';
import { useCacheHitLog } from '../panel/answers.js';
import { fetchPolicy } from '../panel/settings.js';
import { useValue } from '../state.js';
import { Icon } from './icon.js';
import { LaunchRows } from './launch-rows.js';
import { notify } from './notices.js';
import { Empty, Failure, Loading, StaleNote } from './states.js';

const TYPING_PAUSE_MS = 250;

/** While it is hidden, it keeps its search and its scroll position for the way back. */
export function LaunchList({ me, isHidden }: { me: Traveller | undefined; isHidden: boolean }) {
  const [typed, setTyped] = useState('');
  const [search, setSearch] = useState('');
  useEffect(() => {
    const timer = setTimeout(setSearch, TYPING_PAUSE_MS, typed.trim());
    return () => clearTimeout(timer);
  }, [typed]);

  return (
    <section className="list" inert={isHidden}>
      <header>
        <h1>Launches</h1>
        <label className="search">
          <Icon name="search" />
          <input
            type="search"
            aria-label="Search launches"
            placeholder="Mission, rocket or site"
            value={typed}
            onChange={({ target }) => setTyped(target.value)}
          />
        </label>
      </header>
      <Results key={search} search={search || undefined} me={me} />
    </section>
  );
}

function Results({ search, me }: { search: string | undefined; me: Traveller | undefined }) {
  const result = useQuery(LAUNCHES, { variables: { search }, fetchPolicy: useValue(fetchPolicy) });
  useCacheHitLog('Launches', result);
  const [isFetchingMore, setFetchingMore] = useState(false);
  const [isRefreshing, setRefreshing] = useState(false);

  // Each user has a cache of their own, so after a login the list is paged back to where it was.
  const reached = useRef({ rows: 0, scrollTop: 0 });
  const scroller = useRef<HTMLDivElement>(null);
  const { fetchMore } = result;
  const list = result.data?.launches;
  const rows = list?.nodes.length ?? 0;
  const next = list?.pageInfo.hasNextPage ? list.pageInfo.endCursor : undefined;
  useEffect(() => {
    if (rows <= reached.current.rows) scroller.current?.scrollTo({ top: reached.current.scrollTop });
    if (rows >= reached.current.rows) reached.current.rows = rows;
    else if (next) void fetchMore({ variables: { after: next } });
  }, [rows, next, fetchMore]);

  if (result.loading) return <Loading what="launches" rows={8} onRetry={result.refetch} />;
  if (!result.data) return <Failure what="launches" result={result} />;
  const { nodes, pageInfo, totalCount } = result.data.launches;
  if (nodes.length === 0) {
    return (
      <Empty icon="search" title="No launches found">
        <p>Nothing matches “{search}”. Try Falcon, Galileo or Baikonur.</p>
      </Empty>
    );
  }

  async function showMore() {
    if (isFetchingMore) return;
    setFetchingMore(true);
    await result.fetchMore({ variables: { after: pageInfo.endCursor } });
    setFetchingMore(false);
  }

  async function refresh() {
    if (isRefreshing) return;
    setRefreshing(true);
    const { error, suppressed } = await result.refresh();
    setRefreshing(false);
    // Where the cache has answered in the server's place, the failure is `suppressed`.
    const problem = error ?? suppressed;
    notify(problem ? `The list was not refreshed. ${explain(problem)}` : 'The list is up to date.');
  }

  return (
    <div
      className="scroll"
      ref={scroller}
      onScroll={({ currentTarget }) => {
        if (rows >= reached.current.rows) reached.current.scrollTop = currentTarget.scrollTop;
      }}
    >
      <StaleNote result={result} />
      <LaunchRows label="Launches" launches={nodes} me={me} />
      <div className="more">
        <output>
          {nodes.length} of {count(totalCount, 'launch', 'launches')}. {result.error && explain(result.error)}
        </output>
        {pageInfo.hasNextPage && (
          <button type="button" aria-disabled={isFetchingMore} onClick={showMore}>
            {isFetchingMore ? 'Loading…' : 'Show more'}
          </button>
        )}
        <button type="button" className="quiet" aria-disabled={isRefreshing} onClick={refresh}>
          {isRefreshing ? 'Refreshing…' : 'Refresh the list'}
        </button>
      </div>
    </div>
  );
}

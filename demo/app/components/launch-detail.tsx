/** One launch, under Suspense. If a list has shown it, it opens at once from the cache. */

import type { FetchPolicy } from 'gqlbox/client';
import { useQuery, useSuspenseQuery } from 'gqlbox/react';
import { type ReactNode, Suspense, useCallback, useEffect, useLayoutEffect, useRef } from 'react';
import { formatDay, formatTime } from '../format.js';
import { LAUNCH, type Launch, type Traveller } from '../operations.js';
import { useCacheHitLog } from '../panel/answers.js';
import { fetchPolicy } from '../panel/settings.js';
import { Link, useRoute } from '../router.js';
import { useValue } from '../state.js';
import { Sky } from './artwork.js';
import { Credit } from './header.js';
import { Icon } from './icon.js';
import { SeatCard } from './seats.js';
import { Empty, ErrorBoundary, Failure, Loading, StaleNote } from './states.js';

interface Props {
  id: string;
  me: Traveller | undefined;
}

export function LaunchDetail({ id, me }: Props) {
  const options = { variables: { id }, fetchPolicy: useValue(fetchPolicy) };
  const { path } = useRoute();
  const article = useRef<HTMLElement>(null);
  useEffect(() => article.current?.focus(), []);
  // A login reloads the launch for the new user, which removes the button that had the focus.
  const keepFocus = useCallback(() => {
    if (document.activeElement === document.body) article.current?.focus();
  }, []);

  return (
    <article className="detail" aria-label="Launch" tabIndex={-1} ref={article}>
      <Link href={path} className="back">
        <Icon name="back" /> Back to the list
      </Link>
      <ErrorBoundary fallback={(reset) => <Unavailable options={options} onData={reset} />}>
        <Suspense fallback={<Loading what="the launch" rows={3} />}>
          <Loaded options={options} me={me} onShown={keepFocus} />
        </Suspense>
      </ErrorBoundary>
      <Credit />
    </article>
  );
}

interface Options {
  variables: { id: string };
  fetchPolicy: FetchPolicy | undefined;
}

function Loaded({ options, me, onShown }: { options: Options; me: Props['me']; onShown: () => void }) {
  const result = useSuspenseQuery(LAUNCH, options);
  useCacheHitLog('Launch', result);
  // A layout effect runs again each time that Suspense reveals the component.
  useLayoutEffect(onShown, [onShown]);
  const { launch } = result.data;
  return launch ? (
    <Facts launch={launch} me={me} note={<StaleNote result={result} />} />
  ) : (
    <Empty icon="search" title="No such launch">
      <p>No launch has the tag “{options.variables.id}”.</p>
    </Empty>
  );
}

/** It watches the query that failed, so the launch appears by itself when the network returns. */
function Unavailable({ options, onData }: { options: Options; onData: () => void }) {
  const result = useQuery(LAUNCH, options);
  const { data, loading } = result;
  useEffect(() => void (data && onData()), [data, onData]);
  if (data || loading) return <Loading what="the launch" rows={3} />;
  return <Failure what="the launch" result={result} />;
}

/** The note comes below the button, so as not to move it. */
function Facts({ launch, me, note }: { launch: Launch; me: Props['me']; note: ReactNode }) {
  const facts = {
    Date: formatDay(launch.date),
    Liftoff: formatTime(launch.date),
    Outcome: launch.success ? 'Reached orbit' : 'Failed',
    Site: launch.site.name,
    Pad: launch.pad,
    'COSPAR tag': launch.id,
  };
  return (
    <>
      <Sky seed={launch.rocket.id}>
        <p>{launch.rocket.name}</p>
        <h2>{launch.mission}</h2>
      </Sky>
      <SeatCard launch={launch} me={me} />
      {note}
      <dl className="card facts">
        {Object.entries(facts).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </>
  );
}

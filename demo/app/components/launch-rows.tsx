/** Launches as a list of links. It is one tab stop, and the arrow keys move within it. */

import { type KeyboardEvent, useEffect, useRef, useState } from 'react';
import { formatDay } from '../format.js';
import type { Launch, Traveller } from '../operations.js';
import { Link, useRoute } from '../router.js';
import { Patch } from './artwork.js';
import { SeatTag } from './seats.js';

function moveFocus(event: KeyboardEvent<HTMLElement>) {
  const links = [...event.currentTarget.querySelectorAll('a')];
  const at = links.indexOf(event.target as HTMLAnchorElement);
  const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: links.length - 1 }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  links[to]?.focus();
}

interface Props {
  label: string;
  launches: Launch[];
  me: Traveller | undefined;
}

export function LaunchRows({ label, launches, me }: Props) {
  const { path, launchId } = useRoute();
  const [focusedId, setFocusedId] = useState(launchId);
  const tabStop = launches.find(({ id }) => id === focusedId) ?? launches[0];

  // When a launch closes, the focus that it had returns to its row.
  const tabStopLink = useRef<HTMLAnchorElement>(null);
  useEffect(() => {
    if (!launchId) return;
    return () => {
      if (document.activeElement === document.body) tabStopLink.current?.focus({ preventScroll: true });
    };
  }, [launchId]);

  return (
    <ul className="rows" aria-label={label} onKeyDown={moveFocus}>
      {launches.map((launch) => (
        <li key={launch.id}>
          <Link
            href={`${path}?${new URLSearchParams({ launch: launch.id })}`}
            ref={launch === tabStop ? tabStopLink : undefined}
            tabIndex={launch === tabStop ? 0 : -1}
            aria-current={launch.id === launchId}
            onFocus={() => setFocusedId(launch.id)}
          >
            <Patch launch={launch} />
            <span className="summary">
              <strong>{launch.mission}</strong>
              <small>
                {formatDay(launch.date)} · {launch.rocket.name}
              </small>
            </span>
            <SeatTag launch={launch} me={me} />
          </Link>
        </li>
      ))}
    </ul>
  );
}

/** Keeps seat counts live. Each event is written to the cache, which updates every watch that shows it. */

import { useSubscription } from 'gqlbox/react';
import { useEffect, useState } from 'react';
import { SEATS_CHANGED } from '../operations.js';
import { useOnline } from '../panel/settings.js';

/** True in one tab at a time. All share the cache, and a browser allows a site only six connections. */
function useIsLeadingTab(): boolean {
  const [isLeading, setLeading] = useState(!navigator.locks);
  useEffect(() => {
    const unmounted = new AbortController();
    const { signal } = unmounted;
    const lead = () => {
      setLeading(true);
      return new Promise((release) => signal.addEventListener('abort', release));
    };
    navigator.locks?.request('downrange-subscription', { signal }, lead).catch(() => {});
    return () => unmounted.abort();
  }, []);
  return isLeading;
}

export function LiveSeats() {
  const isOnline = useOnline();
  const isLeading = useIsLeadingTab();
  useSubscription(SEATS_CHANGED, { skip: !isOnline || !isLeading });
  return (
    <output className={`connection ${isOnline ? 'online' : 'offline'}`} aria-label="Connection">
      {isOnline ? 'Online' : 'Offline'}
    </output>
  );
}

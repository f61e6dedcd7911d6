/** Keeps seat counts live. Tabs share one connection, and each event updates every watch through the cache. */

import { useSubscription } from 'gqlbox/react';
import { SEATS_CHANGED } from '../operations.js';
import { useOnline } from '../panel/settings.js';

export function LiveSeats() {
  const isOnline = useOnline();
  // The panel's Offline switch does not cut a connection that is already open.
  useSubscription(SEATS_CHANGED, { skip: !isOnline });
  return (
    <output className={`connection ${isOnline ? 'online' : 'offline'}`} aria-label="Connection">
      {isOnline ? 'Online' : 'Offline'}
    </output>
  );
}

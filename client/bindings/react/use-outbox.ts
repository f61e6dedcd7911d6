/** `useOutbox`: the queued mutations, to show and to mend. */

import { useMemo, useSyncExternalStore } from 'react';
import { bindOutbox } from '../observer/outbox.js';
import type { OutboxResult } from '../observer/signatures.js';
import { useClient } from './provider.js';

/** The client needs `createOutbox`. The functions keep their identity between renders. */
export function useOutbox(): OutboxResult {
  const client = useClient();
  const { observer, actions } = useMemo(() => bindOutbox(client), [client]);
  const { subscribe, current } = observer();
  return { ...useSyncExternalStore(subscribe, current, current), ...actions };
}

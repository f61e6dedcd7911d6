/** The panel's settings. All tabs share the network conditions; each has its own fetch policy. */

import type { FetchPolicy, NetworkMonitor } from 'gqlbox/client';
import { useSyncExternalStore } from 'react';
import { type Conditions, conditionsCookie, readConditions } from '../../cookies.js';
import { createState } from '../state.js';

export const fetchPolicy = createState<FetchPolicy>('cache-first');

export const conditions = createState(readConditions(document.cookie));

const otherTabs = new BroadcastChannel('downrange-conditions');
otherTabs.onmessage = ({ data }) => conditions.set(data);

export function changeConditions(change: Partial<Conditions>): void {
  const next = { ...conditions.get(), ...change };
  // biome-ignore lint/suspicious/noDocumentCookie: not every browser has cookieStore
  document.cookie = conditionsCookie(next);
  conditions.set(next);
  otherTabs.postMessage(next);
}

/** Offline when the device is, or when the panel says so. */
export const monitor: NetworkMonitor = {
  isOnline: () => navigator.onLine && !conditions.get().offline,
  subscribe(listener) {
    const stopped = new AbortController();
    for (const type of ['online', 'offline']) addEventListener(type, listener, { signal: stopped.signal });
    stopped.signal.onabort = conditions.subscribe(listener);
    return () => stopped.abort();
  },
};

export const useOnline = () => useSyncExternalStore(monitor.subscribe, monitor.isOnline);

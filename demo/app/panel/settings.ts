/** The panel's settings. All tabs share the network conditions; each has its own fetch policy. */

import type { FetchPolicy, NetworkMonitor } from 'gqlbox/client';
import { useSyncExternalStore } from 'react';
import { type Conditions, conditionsCookie, readConditions } from '../../cookies.js';
import { createState } from '../state.js';

export const POLICIES: Record<FetchPolicy | 'none', string> = {
  none: 'Shows the cache, and lets the server have the last word.',
  'cache-first': 'Fetches only what the cache lacks.',
  'cache-and-network': 'Shows the cache, then refreshes.',
  'network-first': 'Fetches, and falls back on the cache.',
  'network-only': 'Always fetches, and stores the answer.',
  'cache-only': 'Never fetches.',
  'no-cache': 'Neither reads nor writes the cache.',
};

const POLICY_KEY = 'downrange-policy';

/** A browser that blocks storage throws, and the choice then lasts until a reload. */
function withStorage<Value>(use: (storage: Storage) => Value): Value | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

const chosen = withStorage((storage) => storage.getItem(POLICY_KEY)) ?? '';

export const policyNamed = (name: string) =>
  name !== 'none' && Object.hasOwn(POLICIES, name) ? (name as FetchPolicy) : undefined;

export const fetchPolicy = createState(policyNamed(chosen));
fetchPolicy.subscribe(() => withStorage((storage) => storage.setItem(POLICY_KEY, fetchPolicy.get() ?? '')));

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

/** Carries a core's notices to every tab. It needs no service worker, so a core in a page uses it too. */

import { CHANNEL, type Port } from '../core/wire/index.js';

/** Returns its undo. */
export function broadcastNotices(port: Port): () => void {
  // Safari has had it since 15.4. Without it, watches catch up when their page is shown.
  if (typeof BroadcastChannel === 'undefined') return () => {};
  const channel = new BroadcastChannel(CHANNEL);
  const unsubscribe = port.subscribe((notice) => channel.postMessage(notice));
  return () => {
    unsubscribe();
    channel.close();
  };
}

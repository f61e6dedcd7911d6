/** Carries a core's notices to every tab. It needs no service worker, so a core in a page uses it too. */

import { CHANNEL, lastingNoticeOf, type Port } from '../core/wire/index.js';

/** Returns its undo. */
export function broadcastNotices(port: Port): () => void {
  const channel = new BroadcastChannel(CHANNEL);
  const unsubscribe = port.subscribe((notice) => {
    channel.postMessage(notice);
    const lasting = notice.type === 'change' && lastingNoticeOf(notice);
    if (lasting) channel.postMessage(lasting);
  });
  return () => {
    unsubscribe();
    channel.close();
  };
}

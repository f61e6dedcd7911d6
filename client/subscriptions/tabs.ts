/** The subscribers of one subscription, in all tabs. The holder of a Web Lock has the connection, and tells the others. */

import { ignore } from '../transport/link.js';

/** A holder that stays silent from one look to the next is asked, and replaced if it has not answered by the third. */
const LOOK_MS = 2000;

type Envelope<News> = { news: News } | { ping: true };

export interface Tabs<News> {
  /** Resolves once this subscriber is the holder, with whether it has followed another. */
  readonly held: Promise<{ tookOver: boolean }>;
  /** From the holder to the others. */
  tell(news: News): void;
}

export interface Subscriber<News> {
  /** Leaves, and lets the next one take over. */
  readonly signal: AbortSignal;
  hear(news: News): void;
  /** What the holder tells a subscriber that has just come, or wonders whether it is still there. */
  status(): News;
  /** Another has taken over, since this page did not answer. */
  onReplaced(): void;
}

/** Without a name, or without Web Locks, the subscriber is on its own. */
export function joinTabs<News>(name: string | undefined, subscriber: Subscriber<News>): Tabs<News> {
  const locks = globalThis.navigator?.locks;
  if (!name || !locks || !globalThis.BroadcastChannel)
    return { held: Promise.resolve({ tookOver: false }), tell: ignore };

  const { signal } = subscriber;
  const channel = new BroadcastChannel(name);
  const post = (envelope: Envelope<News>) => signal.aborted || channel.postMessage(envelope);
  const inLine = new AbortController();
  let holder: 'unknown' | 'this' | 'heard' | 'silent' | 'asked' = 'unknown';

  channel.onmessage = ({ data }: MessageEvent<Envelope<News>>) => {
    if ('ping' in data) return holder === 'this' && post({ news: subscriber.status() });
    // The lock may overtake the last holder's last news. That of one which was replaced is outdated.
    if (inLine.signal.aborted) return;
    if (holder !== 'this') holder = 'heard';
    subscriber.hear(data.news);
  };

  const held = new Promise<{ tookOver: boolean }>((resolve) => {
    const request = (options: LockOptions) => {
      let isHeld = false;
      const hold = (lock: Lock | null) => {
        if (signal.aborted) return;
        if (!lock) return waitInLine();
        resolve({ tookOver: holder !== 'unknown' });
        [isHeld, holder] = [true, 'this'];
        return new Promise((release) => signal.addEventListener('abort', release));
      };
      locks.request(name, options, hold).catch(() => {
        if (isHeld) subscriber.onReplaced();
        // A sandboxed frame has no locks.
        else if (options.ifAvailable) resolve({ tookOver: false });
      });
    };

    function waitInLine() {
      request({ signal: inLine.signal });
      post({ ping: true });
      // Some browsers suspend a page with no event, and leave it its locks.
      const timer = setInterval(() => {
        if (holder === 'this' || globalThis.document?.hidden) return;
        if (holder === 'asked') {
          inLine.abort();
          request({ steal: true });
        } else if (holder === 'silent') {
          holder = 'asked';
          post({ ping: true });
        } else holder = 'silent';
      }, LOOK_MS);
      signal.addEventListener('abort', () => clearInterval(timer));
    }
    request({ ifAvailable: true });
  });

  signal.addEventListener('abort', () => {
    inLine.abort();
    channel.close();
  });
  return { held, tell: (news) => void post({ news }) };
}

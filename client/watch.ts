/** A watch as the app sees it: listeners, the store convention and async iteration. */

import type { Document } from './document.js';
import { type Follower, type FollowOptions, follow } from './follow.js';
import { ignore } from './link.js';
import { coded, failure, type Result } from './result.js';
import type { Session } from './session.js';
import type { Listener, Untyped, Watch } from './types.js';

export function createWatch(
  session: Session,
  document: Document,
  options: FollowOptions,
  listener: Listener | undefined,
): Watch<Untyped, Untyped> {
  const { signal } = options;
  /** Each listener, with what to call when the watch is stopped. */
  const listeners = new Map<Listener, () => void>();
  let follower: Follower | undefined;
  let current: Result | undefined;
  let stopped = signal?.aborted;

  function emit(result: Result) {
    current = result;
    for (const each of [...listeners.keys()]) if (listeners.has(each)) each(result);
  }

  function start(depth: number) {
    follower?.stop();
    follower = follow(session, document, options, emit, start, depth);
    // The last user's data goes now, however long the next one's takes.
    if (current?.data || current?.partial) {
      emit({ ...failure(coded('CACHE_MISS', 'The user changed.')), isLast: false });
    }
  }

  function subscribe(target: Listener, onStop = ignore) {
    const guarded: Listener = (result) => {
      try {
        target(result);
      } catch (error) {
        (globalThis.reportError ?? console.error)(error);
      }
    };
    if (!stopped) {
      listeners.set(guarded, onStop);
      if (current) guarded(current);
      else if (!follower) start(1);
    }
    return () => {
      listeners.delete(guarded);
      if (listeners.size) return;
      follower?.stop();
      follower = current = undefined;
    };
  }

  function stop() {
    stopped = true;
    signal?.removeEventListener('abort', stop);
    follower?.stop();
    for (const onStop of listeners.values()) onStop();
    listeners.clear();
  }

  const fetch = async (more?: object) =>
    follower?.fetch(more) ?? failure(coded('ABORTED', 'The watch is not running.'));

  signal?.addEventListener('abort', stop);
  if (listener) subscribe(listener);

  return {
    get current() {
      return current;
    },
    subscribe: (target) => subscribe(target),
    fetchMore: ({ variables }) => fetch(variables),
    refetch: () => fetch(),
    stop,
    async *[Symbol.asyncIterator]() {
      const results: Result[] = [];
      let wake = ignore;
      const unsubscribe = subscribe(
        (result) => {
          results.push(result);
          wake();
        },
        () => wake(),
      );
      try {
        while (!stopped) {
          if (results[0]) yield* results.splice(0);
          else await new Promise<void>((resolve) => (wake = resolve));
        }
      } finally {
        unsubscribe();
      }
    },
  };
}

/** A watch as the app sees it: listeners, the store convention and async iteration. */

import { type Document, textOf } from '../document.js';
import type { Result, Untyped } from '../result.js';
import { coded, failure } from '../result.js';
import { ignore } from '../transport/link.js';
import { kindOf } from '../transport/operation-kind.js';
import type { Listener, Watch } from '../types.js';
import type { Memory } from './memory.js';
import type { AppReason, Observer, Reader } from './reader.js';
import type { ReaderOptions } from './snapshot.js';

export function createWatch(
  memory: Memory,
  document: Document,
  options: ReaderOptions,
  listener: Listener | undefined,
): Watch<Untyped, Untyped> {
  /** Each listener is called once more, with no result, when the watch is stopped. */
  const listeners = new Set<(result?: Result) => void>();
  const fetchListeners = new Set<() => void>();
  let reader: Reader | undefined;
  let current: Result | undefined;
  let stopped = options.signal?.aborted;

  const observer: Observer = {
    onResult: emit,
    onFetching() {
      for (const each of [...fetchListeners]) report(each);
    },
    onClose(depth) {
      if (depth === undefined) return stop();
      // A mutation must not run again, least of all as another user.
      if (kindOf(textOf(document), options.operationName) === 'mutation') leave();
      else start(depth);
      // The last user's data goes now, however long the next one's takes.
      if (current?.data || current?.partial) emit({ ...failure(coded('CACHE_MISS')), isLast: false });
      observer.onFetching();
    },
  };

  function emit(result?: Result) {
    current = result ?? current;
    for (const each of [...listeners]) if (listeners.has(each)) each(result);
  }

  function leave() {
    if (reader) memory.leave(reader, observer);
    reader = undefined;
  }

  function start(depth: number) {
    leave();
    const joined = memory.join(document, options, observer, depth);
    reader = joined;
    stopped ||= !joined;
    if (joined?.shown) queueMicrotask(() => reader === joined && !current && emit(joined.shown));
  }

  function add(each: (result?: Result) => void) {
    listeners.add(each);
    if (current) each(current);
    else if (!reader && !stopped) start(1);
    return () => {
      if (!listeners.delete(each) || listeners.size) return;
      leave();
      current = undefined;
    };
  }

  const subscribe = (target: Listener) => add((result) => result && !stopped && report(() => target(result)));

  function stop() {
    stopped = true;
    leave();
    emit();
  }

  async function fetch(reason: AppReason, variables?: object) {
    if (reason === 'fetch-more' && reader && reader.observers.size > 1) {
      await reader.settled();
      const own = reader && reader.observers.size > 1 && memory.fork(reader);
      if (own) {
        leave();
        reader = own;
        own.observers.add(observer);
      }
    }
    return reader?.ask(reason, variables) ?? failure(coded('ABORTED'));
  }

  options.signal?.addEventListener('abort', stop);
  if (listener) subscribe(listener);

  return {
    get current() {
      return current ?? (stopped ? undefined : memory.peek(document, options));
    },
    get isFetching() {
      return reader?.phase === 'fetching';
    },
    subscribe,
    onFetching(target) {
      const each = () => target();
      fetchListeners.add(each);
      return () => void fetchListeners.delete(each);
    },
    fetchMore: ({ variables }) => fetch('fetch-more', variables ?? {}),
    refetch: () => fetch('refetch'),
    refresh: () => fetch('refresh'),
    stop,
    async *[Symbol.asyncIterator]() {
      const results: Result[] = [];
      let wake = ignore;
      const unsubscribe = add((result) => {
        if (result) results.push(result);
        wake();
      });
      try {
        while (!stopped) {
          if (results[0]) yield results.shift() as Result;
          else {
            await new Promise<void>((resolve) => {
              wake = resolve;
            });
          }
        }
      } finally {
        unsubscribe();
      }
    },
  };
}

/** A listener that throws holds up nobody. */
function report(call: () => void): void {
  try {
    call();
  } catch (error) {
    console.error(error);
  }
}

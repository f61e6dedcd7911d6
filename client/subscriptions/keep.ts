/** Keeps one subscription going: after a lost connection, and after the user has changed. */

import type { Document } from '../document.js';
import { coded, failure, type Result } from '../result.js';
import { pause } from '../transport/network.js';
import type { Listener } from '../types.js';
import type { Context } from './attempt.js';
import { attempt } from './attempt.js';
import type { SubscribeOptions } from './types.js';

const MAX_DELAY_MS = 60_000;
/** A connection that lasted this long worked, even if it brought no event. */
const STEADY_MS = 10_000;

/** Returns its undo. */
export function keepSubscribed(
  context: Context,
  document: Document,
  options: SubscribeOptions<unknown>,
  listener: Listener | undefined,
): () => void {
  const running = new AbortController();
  const { signal } = running;
  const stop = () => running.abort();
  if (options.signal?.aborted) stop();
  options.signal?.addEventListener('abort', stop, { signal });

  function emit(result: Result) {
    try {
      if (!signal.aborted) listener?.(result);
    } catch (error) {
      console.error(error);
    }
  }

  async function run() {
    let [failures, changes] = [0, 0];
    let mayRewrite = true;
    let wasDenied = false;
    const noteSuccess = () => {
      failures = changes = 0;
      wasDenied = false;
    };
    while (!signal.aborted) {
      const startedAt = Date.now();
      const end = await attempt(context, document, { ...options, signal, mayRewrite }, (result) => {
        noteSuccess();
        emit(result);
      });
      if (Date.now() - startedAt > STEADY_MS) noteSuccess();
      if (end.kind === 'over') {
        emit(end.result);
        stop();
      } else if (end.kind === 'credentials-outdated') {
        // New ones get one try, since headers that differ on every call always look new.
        emit({ ...failure(end.exception), isLast: wasDenied });
        if (wasDenied) stop();
        wasDenied = true;
      } else if (end.kind === 'rewrite-refused') mayRewrite = false;
      else if (end.kind === 'user-changed') {
        // So that the last user's event does not stay on screen.
        emit({ ...failure(coded('ABORTED', 'The user changed.')), isLast: false });
        // Headers that differ on every call look like a new user each time.
        if (changes++ > 1) await backOff(context, failures++, signal);
      } else if (end.kind === 'lost') {
        emit({ ...failure(end.exception), isLast: false });
        await backOff(context, failures++, signal);
      }
    }
  }

  void run();
  return stop;
}

function backOff({ delay, monitor }: Context, failures: number, signal: AbortSignal): Promise<void> {
  // Jitter keeps pages that lost their connections together from returning together.
  const wait = Math.min(MAX_DELAY_MS, delay * 2 ** failures) * (0.5 + Math.random() / 2);
  // A switch of networks drops connections without ever being offline, so any notice counts.
  return pause(wait, signal, (wake) => monitor.subscribe(() => monitor.isOnline() && wake()));
}

/** Keeps one subscription going: after a lost connection, a frozen page, and a change of user. */

import { backoffDelay } from '../../core/support/backoff.js';
import type { Document } from '../document.js';
import { coded, failure, type Result } from '../result.js';
import { ignore } from '../transport/link.js';
import { pause } from '../transport/network.js';
import type { Listener } from '../types.js';
import type { Context, End } from './attempt.js';
import { watchForSleep } from './lifecycle.js';
import { join } from './membership.js';
import type { SubscribeOptions } from './types.js';

const MAX_DELAY_MS = 60_000;
/** A connection that lasted this long worked, even if it brought no event. */
const STEADY_MS = 10_000;

const noTrouble = () => ({ failures: 0, userChanges: 0, wasDenied: false });

/** Returns its undo. */
export function keepSubscribed(
  context: Context,
  document: Document,
  options: SubscribeOptions<unknown>,
  listener: Listener | undefined,
): () => void {
  const { session, delay, monitor } = context;
  let membership = new AbortController();
  let isStopped = false;
  /** What has gone wrong since it last worked. */
  let trouble = noTrouble();
  let mayRewrite = true;
  /** It may have missed events, which watches must make up for once it is back. */
  let hasGap = false;
  /** Set while the page sleeps. */
  let awake: Promise<unknown> | undefined;

  const stopWatching = watchForSleep((returned) => {
    awake ??= returned;
    membership.abort();
  });
  function stop() {
    isStopped = true;
    membership.abort();
    stopWatching();
    options.signal?.removeEventListener('abort', stop);
  }
  options.signal?.addEventListener('abort', stop);
  if (options.signal?.aborted) stop();

  function emit(result: Result) {
    try {
      if (!isStopped) listener?.(result);
    } catch (error) {
      console.error(error);
    }
  }

  const revalidate = () => session.announce({ depth: 0, cause: 'reconnect' });
  /** Tabs that do not subscribe rely on its events too. */
  const revalidateEverywhere = async () =>
    (await session.send('reconnected', {}).catch(ignore)) || revalidate();

  /** A switch of networks drops connections without ever being offline, so any notice ends the wait. */
  const backOff = () =>
    pause(backoffDelay(trouble.failures - 1, delay, MAX_DELAY_MS), membership.signal, (wake) =>
      monitor.subscribe(() => monitor.isOnline() && wake()),
    );

  function noteLoss(end: End) {
    if ('exception' in end) emit({ ...failure(end.exception), isLast: false });
    trouble.failures++;
    hasGap = true;
  }

  async function onEnd(end: End) {
    switch (end.kind) {
      case 'over':
        emit(failure(end.exception, end.errors));
        return stop();
      case 'lost':
        noteLoss(end);
        // It keeps its lock meanwhile, so that ten tabs try no more often than one.
        return backOff();
      case 'credentials-outdated':
        // New ones get one try, since headers that differ on every call always look new.
        emit({ ...failure(end.exception), isLast: trouble.wasDenied });
        if (trouble.wasDenied) stop();
        trouble.wasDenied = hasGap = true;
        return;
      case 'user-changed':
        membership.abort();
        membership = new AbortController();
        // So that the last user's event does not stay on screen.
        emit({ ...failure(coded('ABORTED', 'The user changed.')), isLast: false });
        // Headers that differ on every call look like a new user each time.
        if (trouble.userChanges++ < 2) return;
        trouble.failures++;
        return backOff();
      case 'rewrite-refused':
        mayRewrite = false;
        return;
      case 'interrupted':
        hasGap = true;
        return revalidate();
    }
  }

  async function run() {
    while (!isStopped) {
      const startedAt = Date.now();
      const end = await join(context, {
        document,
        options,
        signal: membership.signal,
        mayRewrite,
        hasGap: () => hasGap,
        onEvent(result) {
          trouble = noTrouble();
          emit(result);
        },
        onLost: noteLoss,
        onOpen(tellsOfGap) {
          if (tellsOfGap) void revalidateEverywhere();
          hasGap = false;
        },
      });
      if (Date.now() - startedAt > STEADY_MS && !hasGap) trouble = noTrouble();
      await onEnd(end);
      membership.abort();
      await awake;
      if (awake && !isStopped) await onEnd({ kind: 'interrupted' });
      [awake, membership] = [undefined, new AbortController()];
    }
  }

  void run();
  return stop;
}

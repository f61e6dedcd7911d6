/** Hands events to the cache, whose worker may die with them in hand. */

import type { Operations } from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import type { Session } from '../transport/session.js';

const ATTEMPTS = 3;
const PATIENCE_MS = 3000;

/** Gives their texts as the app asked for them. Undefined if the cache did not take them. */
export function ingest(
  { send }: Session,
  message: Operations['ingestEvents'][0],
): Promise<string[] | 'user-changed' | undefined> {
  let timer: ReturnType<typeof setTimeout>;
  return new Promise<Awaited<ReturnType<typeof ingest>>>((resolve) => {
    const attempt = (left: number) => {
      if (!left) return resolve(undefined);
      // A worker that died says nothing, and writing the events twice in a row does no harm.
      timer = setTimeout(attempt, PATIENCE_MS, left - 1);
      send('ingestEvents', message).then(resolve, ({ code }) =>
        resolve(code === 'user-changed' ? code : undefined),
      );
    };
    attempt(ATTEMPTS);
  }).finally(() => clearTimeout(timer));
}

/** Whether an added field has failed, as a key does that this user may not read. */
export const hasFailedAddition = (event: Untyped, prefix: string | undefined): boolean =>
  !!prefix &&
  Array.isArray(event?.errors) &&
  event.errors.some((error: Untyped) => `${error?.path}`.includes(prefix));

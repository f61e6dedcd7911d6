/** Tells the cache who the user is: `setScope`, `logout`, and `changeUser`, which wraps a login. */

import { LOGIN_LOCK } from '../core/wire/index.js';
import { coded, type Untyped } from './result.js';
import { ignore } from './transport/link.js';
import { type Session, sessionOf } from './transport/session.js';
import type { Client } from './types.js';

/** How long a login waits for one in another tab, which may hang. */
const TURN_MS = 3000;

/** Where there is a cache, watches learn of the change from it. */
export function nameUser(session: Session, op: 'setScope' | 'logout', args: Untyped): Promise<void> {
  session.named = args;
  const delivered = session.deliver(op, args);
  // The page's memory shows nothing until it has been read again, for the new user.
  session.announce({ depth: 1 });
  return delivered.finally(
    async () => (await session.confirmed()) || session.announce({ depth: 0, cause: 'user' }),
  );
}

/** Runs `work` under the lock, or without it once `signal` gives up the wait. */
async function withLock(name: string, work: () => Promise<void>, signal?: AbortSignal): Promise<void> {
  let done: Promise<void> | undefined;
  await globalThis.navigator?.locks?.request(name, { signal }, () => (done = work())).catch(ignore);
  return done ?? work();
}

/**
 * While `logIn` runs, no tab sends from the outbox, and for its first seconds every request passes the cache by. It
 * returns the user's name, or undefined for nobody, which then becomes the scope. If it throws, the last user stays.
 */
export async function changeUser(
  client: Client,
  logIn: () => string | undefined | Promise<string | undefined>,
): Promise<void> {
  const session = sessionOf(client);
  if (typeof logIn !== 'function')
    throw coded('invalid-option', "changeUser needs a function that logs in, and returns the user's name.");
  const id = `${Math.random()}`;
  // A broken cache must not stop a login. The worker keeps the step in memory if its store refuses it.
  const report = (step: 'begin' | 'fail') => session.deliver('changeUser', { id, step }).catch(ignore);

  async function run() {
    await report('begin');
    let name: string | undefined;
    try {
      name = await logIn();
    } catch (error) {
      await report('fail');
      throw error;
    }
    // The cookie has changed, so the last user's name must not outlast one that is refused.
    const isValid = name === undefined || name === null || (typeof name === 'string' && name !== '');
    await nameUser(session, 'setScope', { name: (isValid && name) || undefined, change: id });
    if (!isValid)
      throw coded('invalid-scope', `A scope is text that names a user; got ${JSON.stringify(name)}.`);
  }
  // The second lock tells the worker if this tab closes.
  await withLock(LOGIN_LOCK, () => withLock(`${LOGIN_LOCK} ${id}`, run), AbortSignal.timeout(TURN_MS));
}

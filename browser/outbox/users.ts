/** Changes of user. The scope changes only between attempts, so none checks one user and goes out as another. */

import { within } from '../../core/support/timeout.js';
import { createTurns } from '../../core/support/turns.js';
import type { Caller, Message, Notice, OutboxNotice } from '../../core/wire/index.js';
import { resume } from './actions.js';
import { onlyIds } from './changes.js';
import { isUnsent, liveOf } from './entry.js';
import { ignore, type Queue } from './queue.js';
import type { Sender } from './sender.js';

/** How long `logout` lets a request finish, which spares a repeat, and how long an aborted one may take to end. */
const GRACE_MS = 1000;

type UserMessage = Message<'setScope' | 'logout' | 'changeUser'>;

/** By database: who logged out last. The question about them may come to another core of this worker. */
const leavers = new Map<string, string>();

/** `haltPeers` has the other cores end any attempt that is not for this scope. */
export function createUsers(
  name: string,
  queue: Queue,
  sender: Sender,
  haltPeers: (scope: string | undefined) => void,
  notify: (notice: Partial<OutboxNotice>) => void,
) {
  const { journal, fault } = queue;
  const inOrder = createTurns();

  async function commit(message: UserMessage, next: string | undefined) {
    await within(queue.update().catch(fault), GRACE_MS);
    const isLogout = message.op === 'logout';
    const leaver = isLogout && journal.entries[0] && (await queue.scopeOf(message).catch(ignore));
    if (leaver) leavers.set(name, leaver);
    const send = () => queue.call(message.op, message);
    if (!journal.entries.some((entry) => isUnsent(entry) && entry.scope !== next)) return send();
    const halt = () => {
      sender.halt(next);
      haltPeers(next);
    };
    const timer = setTimeout(halt, message.op === 'setScope' ? 0 : GRACE_MS);
    return sender.between(send, 2 * GRACE_MS).finally(() => clearTimeout(timer));
  }

  async function change(message: UserMessage) {
    const isNamed = message.op !== 'changeUser';
    const next = message.op === 'setScope' ? message.name : undefined;
    const release = sender.suspend();
    sender.halt(next, message.op !== 'setScope');
    const reply = await inOrder(() => commit(message, next)).finally(() => {
      release();
      notify(isNamed ? { user: { name: next } } : {});
    });
    if (isNamed && journal.entries[0]) queue.provideHeaders();
    proceed(next);
    return reply;
  }

  /** A login ends this user's pause. Nothing waits for it, so a broken outbox cannot fail the login. */
  function proceed(scope: string | undefined) {
    if (journal.entries[0]) queue.update(resume(scope)).then(() => sender.start('now'), fault);
  }

  async function onLogin() {
    queue.provideHeaders();
    notify({ isUrgent: true });
    const paused = journal.entries.find(({ status }) => status === 'paused');
    proceed(paused && (await queue.scopeOf(paused)));
  }

  return {
    change,

    /** For the core's notices. */
    hear(notice: Notice) {
      if (notice.type === 'change' && (notice.user || notice.login) && journal.entries[0])
        onLogin().catch(fault);
    },

    /** An entry belongs to whoever was the user when its message came. */
    scopeOf: (caller: Caller & { own?: string | undefined }, seen: string | undefined) =>
      inOrder(async () => {
        const { url, headers, credentials, offline, page, own } = caller;
        const user = await queue.call('user', { url, headers, credentials, offline, page });
        // The store was wiped, and the login has outlived it. Either the name is lost, or that this page gave it.
        const isLost = seen && user.name !== seen && (await queue.userOf(caller)).isUnnamed;
        const isUnproven = own && user.name === own && user.standing === 'unconfirmed' && !user.query;
        if (!isLost && !isUnproven) return user.name;
        const name = isLost ? seen : own;
        await queue.call('setScope', { name, page });
        sender.start('now');
        return name;
      }),

    /** Erases the results of the user who left, and counts what will be sent on their return. */
    async afterLogout(discard: boolean | undefined) {
      const leaver = leavers.get(name);
      leavers.delete(name);
      if (queue.gate) await queue.gate;
      // If it is not known who left, any entry may be theirs.
      const unsent = liveOf(journal.entries).filter((entry) => entry.scope === (leaver ?? entry.scope));
      if (leaver) {
        const erased = queue.update((changes, entries) => {
          for (const entry of entries.filter(({ scope }) => scope === leaver)) {
            if (discard) changes.set(entry.id, null);
            else if (!isUnsent(entry)) changes.set(entry.id, entry.creates.length ? onlyIds(entry) : null);
          }
        });
        await (discard ? erased : within(erased.catch(fault), GRACE_MS));
      }
      return { unsent: unsent.length };
    },
  };
}

/** Answers a page's messages to the outbox. Each sees the current user's entries, and no others. */

import { GqlboxError, messageOf } from '../../core/support/error.js';
import { within } from '../../core/support/timeout.js';
import type { EntryView, OutboxMessage } from '../../core/wire/index.js';
import { cancelled, newEntry, prune, withDraft } from './changes.js';
import { type Entry, idsOf, isUnsent, stuckOf } from './entry.js';
import type { Change } from './journal.js';
import { digestOf } from './offers.js';
import type { Queue } from './queue.js';
import type { Sender } from './sender.js';

/** Well within what a page waits for a reply. */
const WAIT_MS = 10_000;

const describe = (error: unknown) => `${(error as Error | undefined)?.name}: ${messageOf(error)}`;

export const resume =
  (scope: string | undefined): Change =>
  (changes, entries) => {
    for (const entry of entries)
      if (entry.scope === scope && entry.status === 'paused')
        changes.set(entry.id, { ...entry, status: 'queued' });
  };

export async function act(
  queue: Queue,
  sender: Sender,
  message: Exclude<OutboxMessage, { action: 'offer' }>,
  scope: string | undefined,
  ignoreHeaders: readonly string[] | undefined,
): Promise<unknown> {
  const own = (entries = queue.journal.entries) => entries.filter((entry) => entry.scope === scope);
  const update: Queue['update'] = (...args) =>
    queue.update(...args).catch((cause) => {
      if (cause instanceof GqlboxError) throw cause;
      throw new GqlboxError(
        'outbox-storage',
        `The outbox's database failed, and nothing was changed. ${describe(cause)}`,
        { cause },
      );
    });

  function viewsOf(ids?: string[]): EntryView[] {
    const stuck = stuckOf(queue.journal.entries);
    const wanted = new Set(ids);
    return own()
      .map(sender.withUnsaved)
      .filter((entry) => (ids ? wanted.has(entry.id) : isUnsent(entry)))
      .map((entry) => {
        const isParked = /^(queued|paused)/.test(entry.status) && stuck.has(entry);
        return {
          ...entry,
          status: sender.sendingId() === entry.id ? 'sending' : isParked ? 'parked' : entry.status,
        };
      });
  }

  function find(id: string, entries?: readonly Entry[]): Entry {
    const entry = own(entries).find((each) => each.id === id && isUnsent(each));
    if (entry) return entry;
    throw new GqlboxError('outbox-unknown-entry', `The current user has no unsent entry ${id}.`);
  }

  if (message.action === 'add') {
    const { draft } = message;
    if (!scope)
      throw new GqlboxError(
        'outbox-no-scope',
        'Queueing needs a named user: give the worker a `user` query, call client.setScope(name), or with no login set `user: false`.',
      );
    const entry = newEntry(draft, message, scope, ignoreHeaders);
    await update((changes, entries) => {
      // A page that got no reply sends the same entry again.
      if (entries.some(({ id }) => id === draft.id)) return;
      prune(changes, entries);
      const place = (entries.at(-1)?.place ?? 0) + 1;
      changes.set(draft.id, withDraft({ ...entry, place }, draft, entries));
    }, entry);
    queue.provideHeaders(message.headers);
    sender.forget();
    sender.start();
    return viewsOf([draft.id])[0];
  }

  // Memory knows what was delivered, even while the database is being cleared under it.
  if (/^(list|ids|send)$/.test(message.action))
    await queue.update().catch((cause) => {
      if (queue.journal.entries[0]) return queue.fault(cause);
      throw new GqlboxError('outbox-storage', `The outbox's database cannot be read. ${describe(cause)}`, {
        cause,
      });
    });
  else await update();
  switch (message.action) {
    case 'list':
      return viewsOf(message.ids);
    case 'ids':
      return [...idsOf(own())];
    case 'send': {
      const { cause, wait } = message;
      const paused = own().find(({ status }) => status === 'paused');
      const canLend =
        paused && !message.offline && (message.own ?? scope) === scope && message.url === paused.url;
      const isRenewed =
        canLend && paused.refusedWith?.includes(await digestOf(paused, message.headers)) === false;
      const resumes = paused && (cause === 'flush' || isRenewed);
      if (resumes) await update(resume(scope));
      if (cause) sender.forget();
      // Another tab may still hold the refused credentials, and be quicker to offer them.
      if (isRenewed && message.isOnline)
        sender.offers.keep(paused, { headers: message.headers, isOnline: true, page: message.page });
      sender.offers.askAgain();
      const sending =
        cause || !wait
          ? sender.start(cause === 'flush' ? 'forced' : cause ? 'now' : 'due')
          : sender.running();
      if (wait && sending) await within(sending, WAIT_MS);
      return {
        scope,
        isDue: queue.heads().some((entry) => entry.scope === scope),
        isBusy: !!sender.running(),
        isPaused: !!paused && !resumes,
        isRefused: !!canLend && !resumes,
      };
    }
    case 'cancel':
    case 'retry':
    case 'edit': {
      const draft = message.action === 'edit' ? message.draft : undefined;
      const { id } = draft ?? (message as { id: string });
      const old = find(id);
      const change: Change = (changes, entries) => {
        const entry = find(id, entries);
        const retried =
          message.action === 'retry' ? { ...entry, status: 'queued' as const } : cancelled(entry);
        changes.set(id, draft ? withDraft(entry, draft, entries) : retried);
      };
      await sender.unlessSending(id, () => update(change, draft && { ...old, ...draft }));
      // Its optimistic result no longer covers what it may have done.
      if (message.action !== 'retry' && (old.isOut || (old.mayHaveRun ?? old.attempts > 0)))
        await queue.invalidateAll(old).catch(queue.fault);
      sender.forget();
      sender.start('now');
      return message.action === 'cancel' ? null : viewsOf([id])[0];
    }
    default:
      throw new GqlboxError(
        'unknown-message',
        `The outbox does not know "${(message as OutboxMessage).action}".`,
      );
  }
}

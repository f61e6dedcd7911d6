/** Wraps a core with the outbox. It needs no service worker, so a core in a page uses it too. */

import { GqlboxError, messageOf } from '../../core/error.js';
import type { CacheOptions } from '../../core/index.js';
import { within } from '../../core/support/timeout.js';
import {
  type CacheHandle,
  type Caller,
  type Message,
  type Notice,
  type OutboxMessage,
  type OutboxNotice,
  type Port,
  PROTOCOL,
} from '../../core/wire/index.js';
import { act, resume } from './actions.js';
import { onlyIds } from './changes.js';
import { idsOf, isUnsent } from './entry.js';
import { createJournal } from './journal.js';
import { createQueue, createTurns, ignore } from './queue.js';
import { createSender, type SenderOptions } from './sender.js';
import { type RealId, translate, translateRequest } from './translate.js';

export interface OutboxSettings extends SenderOptions {
  /** Of its database and its locks. Default `gqlbox-outbox`. */
  readonly name?: string | undefined;
}

export interface HostOptions extends Pick<CacheOptions, 'scope' | 'onEvent'> {
  readonly outbox?: OutboxSettings | undefined;
  /** The endpoints that this core serves. Default: all. */
  readonly matches?: ((url: URL) => boolean) | undefined;
  /** An entry was queued or put back in line. */
  readonly onQueued?: (() => void) | undefined;
}

export interface OutboxHost extends CacheHandle {
  /** Sends what is due, and says whether anything is left to try again. `force` ends a backoff. */
  send(force?: boolean): Promise<boolean>;
  /** Nothing is being sent. */
  idle(): Promise<void> | undefined;
  close(): Promise<void>;
}

/** How long `logout` lets a request finish, which spares a repeat, and how long an aborted one may take to end. */
const GRACE_MS = 1000;

export function withOutbox(cache: CacheHandle, options: HostOptions = {}): OutboxHost {
  const { name = 'gqlbox-outbox', ...settings } = options.outbox ?? {};
  const { classify = ignore, timeout = 1 } = settings;
  if (typeof classify !== 'function' || !(timeout > 0 && timeout < 2 ** 30))
    throw new GqlboxError(
      'invalid-option',
      'outbox.classify must be a function, and outbox.timeout positive milliseconds.',
    );

  const listeners = new Set<(notice: Notice) => void>();
  const notify = (notice: Partial<OutboxNotice>) => {
    const whole: Notice | OutboxNotice = { ...notice, gqlbox: PROTOCOL, type: 'outbox' };
    for (const listener of [...listeners]) listener(whole as unknown as Notice);
  };
  const fault = (error: unknown) =>
    options.onEvent?.({ type: 'fault', code: 'outbox', message: messageOf(error) });
  const refresh = () => queue.hold(queue.update()).catch(fault);
  // To the other cores on this database: other worker versions, and pages that run their own.
  let peers = globalThis.BroadcastChannel && (new BroadcastChannel(name) as BroadcastChannel | undefined);
  const journal = createJournal(name, refresh, () =>
    fault('A damaged entry is left as it is, and is not sent.'),
  );
  const owns = ({ url }: Caller) => options.matches?.(new URL(url)) ?? true;
  const queue = createQueue(journal, cache.port, { owns, fault }, (changed) => {
    peers?.postMessage({});
    notify({ changed });
  });
  const sender = createSender(name, cache, queue, notify, { ...settings, derivesScope: !!options.scope });
  if (peers) peers.onmessage = ({ data }) => (data.halt ? sender.halt(data.scope) : refresh());
  // In Node, an open channel would keep the process alive.
  (peers as { unref?(): void } | undefined)?.unref?.();
  refresh();

  /** An entry belongs to whoever was the user when its message came. */
  const inOrder = createTurns();
  let left: number | undefined;
  let known: [entries: unknown, hasIds: boolean, scope?: string, ids?: Map<string, string>] = [
    undefined,
    false,
  ];

  /** Undefined, at no cost, unless some temporary id has a real one. */
  async function realIdFor(caller: () => Caller): Promise<RealId | undefined> {
    const { entries } = journal;
    if (known[0] !== entries) known = [entries, entries.some(({ ids }) => ids?.length)];
    const scope = known[1] && (await queue.scopeOf(caller()).catch(ignore));
    if (!scope) return undefined;
    if (known[0] !== entries || known[2] !== scope)
      known = [entries, true, scope, idsOf(entries.filter((entry) => entry.scope === scope))];
    const [, , , ids] = known;
    return (id) => ids?.get(id);
  }

  /** The scope changes only while no attempt is under way, so none checks one user and goes out as another. */
  async function changeUser(message: Message<'setScope' | 'logout'> & { discard?: boolean }) {
    const isLogout = message.op === 'logout';
    const next = isLogout ? undefined : message.name;
    const halt = () => {
      sender.halt(next);
      peers?.postMessage({ halt: true, scope: next });
    };
    await within(queue.update().catch(fault), GRACE_MS);
    const old = isLogout && journal.entries[0] && (await queue.scopeOf(message).catch(ignore));
    const commit = () => cache.port.send(message);
    const timer = setTimeout(halt, isLogout ? GRACE_MS : 0);
    try {
      const mayBeSending = journal.entries.some((entry) => isUnsent(entry) && entry.scope !== next);
      await (mayBeSending ? sender.between(commit, 2 * GRACE_MS) : commit());
    } finally {
      clearTimeout(timer);
      notify({});
    }
    if (!journal.entries[0]) return;
    queue.lend();
    if (!isLogout) {
      // A login ends a pause. Nothing waits for this, so a broken outbox cannot fail it.
      queue.update(resume(next)).then(() => sender.start(false, true), fault);
    } else if (old) {
      left = journal.entries.filter((entry) => entry.scope === old && isUnsent(entry)).length;
      const erased = queue.update((changes, entries) => {
        for (const entry of entries.filter(({ scope }) => scope === old)) {
          if (message.discard) changes.set(entry.id, null);
          else if (!isUnsent(entry)) changes.set(entry.id, entry.ids?.length ? onlyIds(entry) : null);
        }
      });
      await (message.discard ? erased : within(erased.catch(fault), GRACE_MS));
    }
  }

  async function answer(message: OutboxMessage) {
    if (message.action === 'offer') return sender.offer(message);
    if (!(message as { action?: string }).action) {
      // If it is not known who left, every entry may be theirs.
      const unsent = left ?? journal.entries.filter(isUnsent).length;
      left = undefined;
      return { unsent };
    }
    const scope = 'scope' in message ? message.scope : await inOrder(() => queue.scopeOf(message));
    const reply = await act(queue, sender, message, scope);
    if (/^(add|edit|retry)$/.test(message.action)) options.onQueued?.();
    return reply;
  }

  async function send(
    message: Message | (OutboxMessage & { gqlbox: number }),
    isRepeat?: boolean,
  ): Promise<unknown> {
    if (message.gqlbox !== PROTOCOL) return cache.port.send(message as Message);
    if (message.op === 'outbox') return answer(message);
    if (message.op === 'setScope' || message.op === 'logout') {
      sender.halt('name' in message ? message.name : undefined, message.op === 'logout');
      return inOrder(() => changeUser(message));
    }
    if (!('url' in message) || message.op === 'hello') return cache.port.send(message);
    if (queue.gate) await queue.gate;
    if (!journal.entries[0]) return cache.port.send(message);
    queue.lend(message.headers);
    await queue.gate;
    const { holds } = queue;
    const realId = await realIdFor(() => message);
    const reply = await cache.port.send(realId ? translate(message, realId) : message);
    // An entry ended during the read, which may have seen its result without the layers above it.
    return message.op === 'read' && holds !== queue.holds && !isRepeat ? send(message, true) : reply;
  }

  return {
    async handle(request) {
      if (queue.gate) await queue.gate;
      if (!journal.entries[0]) return cache.handle(request);
      const { url, headers, credentials } = request;
      queue.lend(headers);
      await queue.gate;
      const realId = await realIdFor(() => ({ url, headers: [...headers], credentials }));
      return cache.handle(realId ? await translateRequest(request, realId) : request);
    },
    port: {
      send: ((message: Message) => send(message)) as Port['send'],
      subscribe(listener) {
        const unsubscribe = cache.port.subscribe(listener);
        listeners.add(listener);
        return () => {
          listeners.delete(listener);
          unsubscribe();
        };
      },
    },
    async send(force) {
      await sender.start(force);
      return sender.heads().length > 0;
    },
    idle: sender.running,
    async close() {
      peers?.close();
      peers = undefined;
      await sender.stop();
      await queue.update().catch(ignore);
      journal.close();
    },
  };
}

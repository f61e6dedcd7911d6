/** Wraps a core with the outbox. It needs no service worker, so a core in a page uses it too. */

import { readMany } from '../../core/graph/port/read-many.js';
import type { CacheOptions } from '../../core/index.js';
import { GqlboxError, messageOf } from '../../core/support/error.js';
import { ensure } from '../../core/support/maps.js';
import { once } from '../../core/support/once.js';
import { within } from '../../core/support/timeout.js';
import {
  type AfterLogoutMessage,
  type CacheHandle,
  type Caller,
  type Message,
  type Notice,
  type OutboxMessage,
  type OutboxNotice,
  type Port,
  PROTOCOL,
} from '../../core/wire/index.js';
import { type Channel, openChannel } from '../channel.js';
import { act } from './actions.js';
import { coalesce, coalesceChanges } from './coalesce.js';
import type { DeliveryOptions } from './delivery.js';
import { liveOf } from './entry.js';
import { createJournal } from './journal.js';
import { createOffers } from './offers.js';
import { createQueue, ignore } from './queue.js';
import { createSender } from './sender.js';
import { createTempIds } from './temp-ids.js';
import { createUsers } from './users.js';

export interface OutboxSettings extends DeliveryOptions {
  /** Of its database and its locks. Default `gqlbox-outbox`. */
  readonly name?: string | undefined;
}

export interface HostOptions extends Pick<CacheOptions, 'scope' | 'onEvent' | 'ignoreHeaders'> {
  readonly outbox?: OutboxSettings | undefined;
  /** The endpoints that this core serves. Default: all. */
  readonly matches?: ((url: URL) => boolean) | undefined;
  /** An entry was queued or put back in line, or a page has connected while some are waiting. */
  readonly onQueued?: (() => void) | undefined;
}

export interface OutboxHost extends CacheHandle {
  /** Loads the entries, and makes itself known to pages. Call it before anything else; again does nothing. */
  open(): void;
  /** Sends what is due, and says whether anything is left to try again. `now` ends a backoff. */
  send(now?: boolean): Promise<boolean>;
  /** Waits while entries are being sent, but not for so long that a worker's event would time out. */
  idle(): Promise<void> | undefined;
  /** Ends an attempt that has not gone out yet, so that a new worker need not wait for it. */
  makeWay(): void;
  close(): Promise<void>;
}

/** With more entries in line than this, watches follow their progress in steps. */
const MANY = 20;
const IDLE_MS = 60_000;
const MAKE_WAY_MS = 2000;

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
  const notifyOfProgress = coalesce(notify, ({ ask, isUrgent }) => !ask && !isUrgent && isBusy());
  const fault = (error: unknown) =>
    options.onEvent?.({ type: 'fault', code: 'outbox', message: messageOf(error) });
  const refresh = () => queue.track(queue.update()).catch(fault);
  // To the other cores on this database: other worker versions, and pages that run their own.
  let peers: Channel<{ halt?: true; scope?: string | undefined }> | undefined;
  const journal = createJournal(name, refresh, () =>
    fault('A damaged entry is left as it is, and is not sent.'),
  );
  const owned = new Map<string, boolean>();
  const owns = ({ url }: Caller) => ensure(owned, url, () => options.matches?.(new URL(url)) ?? true);
  const queue = createQueue(journal, cache.port, { owns, fault }, () => {
    peers?.post({});
    notifyOfProgress({});
  });
  const sender = createSender(
    { name, cache, queue, offers: createOffers(notify), notify: notifyOfProgress },
    {
      ...settings,
      derivesScope: !!options.scope,
    },
  );
  const users = createUsers(name, queue, sender, (scope) => peers?.post({ halt: true, scope }), notify);
  const open = once(() => {
    peers = openChannel(name, ({ halt, scope }) => (halt ? sender.halt(scope) : refresh()), refresh);
    cache.port.subscribe(users.hear);
    // Open pages know who the user is, if the store no longer does.
    refresh().then(() => notify({ isUrgent: true }));
  });

  const tempIds = createTempIds(queue, cache, () => !!sender.sendingId());

  let adding = 0;
  let isLong = false;
  /** A queue that was long counts as such to its end, or its last entries would each refresh the watches. */
  function isBusy() {
    const { length } = liveOf(journal.entries);
    isLong = length > (isLong ? 0 : MANY);
    return isLong && !!(adding || sender.sendingId() || queue.gate);
  }

  async function answer(message: OutboxMessage | AfterLogoutMessage) {
    if (!message.action) return users.afterLogout(message.discard);
    if (message.action === 'offer') return sender.offers.take(message);
    const scope =
      'scope' in message
        ? message.scope
        : await users.scopeOf(message, options.scope ? undefined : message.seen);
    const adds = Number(message.action === 'add');
    adding += adds;
    const reply = await act(queue, sender, message, scope, options.ignoreHeaders).finally(() => {
      adding -= adds;
    });
    const isReconnect = message.action === 'send' && message.cause && queue.heads().length > 0;
    if (isReconnect || /^(add|edit|retry)$/.test(message.action)) options.onQueued?.();
    if (message.action !== 'send') return reply;
    return { ...(reply as object), named: (await queue.userOf(message)).named };
  }

  async function send(
    message: Message | ((OutboxMessage | AfterLogoutMessage) & { gqlbox: number }),
    isRepeat?: boolean,
  ): Promise<unknown> {
    if (message.gqlbox !== PROTOCOL) return cache.port.send(message as Message);
    if (message.op === 'readMany') return readMany(send, message);
    if (message.op === 'outbox') return answer(message);
    if (message.op === 'setScope' || message.op === 'logout' || message.op === 'changeUser')
      return users.change(message);
    if (!('url' in message) || message.op === 'hello' || message.op === 'user')
      return cache.port.send(message);
    if (queue.gate) await queue.gate;
    if (!journal.entries[0]) return cache.port.send(message);
    queue.provideHeaders(message.headers);
    await queue.gate;
    const { holds } = queue;
    const reply = await cache.port.send(await tempIds.prepare(message));
    // An entry ended during the read, which may have seen its result without the layers above it.
    return message.op === 'read' && holds !== queue.holds && !isRepeat ? send(message, true) : reply;
  }

  return {
    open,
    async handle(request, from) {
      if (queue.gate) await queue.gate;
      if (!journal.entries[0]) return cache.handle(request, from);
      queue.provideHeaders(request.headers);
      await queue.gate;
      return tempIds.handle(request, from);
    },
    port: {
      send: ((message: Message) => send(message)) as Port['send'],
      subscribe(listener) {
        const unsubscribe = cache.port.subscribe(
          coalesceChanges((notice) => listeners.has(listener) && listener(notice), isBusy),
        );
        listeners.add(listener);
        return () => {
          listeners.delete(listener);
          unsubscribe();
        };
      },
    },
    async send(now) {
      await sender.start(now ? 'now' : 'due');
      return queue.heads().length > 0;
    },
    idle() {
      const running = sender.running();
      return running && within(running, IDLE_MS);
    },
    async makeWay() {
      const release = sender.suspend();
      sender.halt(undefined, true, 'A new worker is taking over.');
      await sender.running();
      release();
      // If this worker is still here by then, it goes on.
      setTimeout(sender.start, MAKE_WAY_MS, 'due');
    },
    async close() {
      peers?.close();
      await sender.stop();
      await queue.update().catch(ignore);
      journal.close();
    },
  };
}

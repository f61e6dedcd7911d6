/** The way to the cache, in the service worker or in process: messages there, and changes back. */

import { createTurns } from '../../core/support/turns.js';
import type { ChangeNotice, FeedPosition } from '../../core/wire/index.js';
import {
  type CacheHandle,
  CHANNEL,
  type HostOperations,
  type LastingNotice,
  type Message,
  type Notice,
  PROTOCOL,
} from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import { UserTurns } from './user-turns.js';
import { NO_REPLY, post, workerContainer } from './worker.js';

export interface Change extends Partial<Pick<ChangeNotice, 'source' | 'commit'>> {
  /** Left out, anything may have changed. */
  changed?: Int32Array | undefined;
  /** How many fetches by watches led to it. */
  depth: number;
  /** The user changed, the network or the tab is back, the app wants watches to fetch, or the page is left. */
  cause?: 'user' | 'reconnect' | 'focus' | 'refresh' | 'away' | undefined;
}

export type Send = <Op extends keyof HostOperations>(
  op: Op,
  args: HostOperations[Op][0],
) => Promise<HostOperations[Op][1] | undefined>;

export interface Link {
  /** Whether requests pass through the cache, so that hints are safe to send. It never rejects. */
  confirmed(): Promise<boolean>;
  /** Whether the worker has turned out to be of another version. */
  isMismatched(): boolean;
  /** Gives undefined where there is no cache. */
  send: Send;
  /** As `send`, but ahead of what is still to be delivered, which may itself be waiting for this. */
  exchange: Send;
  /** For what must not be lost: it is kept until a worker takes it, and later calls wait for it. */
  deliver<Op extends keyof HostOperations>(
    op: Op,
    args: HostOperations[Op][0] | Promise<HostOperations[Op][0]>,
  ): Promise<void>;
  /** Returns its undo. */
  listen(listener: (change: Change) => void): () => void;
  /** Tells this client's listeners. */
  announce(change: Change): void;
  /** After a write of this client's: makes sure that its listeners have heard, since a reply can overtake a broadcast. */
  catchUp(): Promise<void>;
  /** Epoch milliseconds at which the client was made, or the network or a subscription was last back. */
  onlineSince(): number;
  close(): void;
}

export const ignore = () => {};

export function createLink(url: string, cache: CacheHandle | undefined): Link {
  const container = cache ? undefined : workerContainer();
  const listeners = new Set<(change: Change) => void>();
  /** The number that each source's next notice should have. */
  const sequences = new Map<string, number>();
  /** Only of the time in which this page has listened. */
  const turns = new UserTurns();
  const closing = new AbortController();
  /** A late one found no worker at first, so this page has already acted on it. */
  const owed: { op: keyof HostOperations; args: object; isLate?: boolean }[] = [];
  let isDeliveringLate = false;
  const deliveries = createTurns();
  let confirmedWorker: ServiceWorker | undefined;
  let silentWorker: ServiceWorker | undefined;
  /** By worker, since a new one may take over while the last is still being waited for. */
  const greetings = new Map<ServiceWorker, Promise<void>>();
  let mismatchedWorker: ServiceWorker | undefined;
  let channel: BroadcastChannel | undefined;
  let isAway = false;
  let onlineSince = Date.now();
  let disconnect: (() => void) | undefined;

  /** A page that is not controlled yet can still talk to the active worker. */
  const findWorker = async () =>
    container?.controller ?? (await container?.getRegistration().catch(ignore))?.active;

  async function exchange(op: keyof HostOperations, args: object): Promise<Untyped> {
    const message = { ...(await args), gqlbox: PROTOCOL, op } as Message;
    turns.noteSent(message);
    const worker = await findWorker();
    if (!worker) return cache?.port.send(message);
    const reply: Untyped = await post(worker, message, op === 'hello' || worker === silentWorker);
    // A reply can overtake its notice, and a frozen page misses some.
    const hasSeenAny = !turns.isEmpty;
    if (isNewUser(reply?.turn) && reply.turn && hasSeenAny) announce({ depth: 0, cause: 'user' });
    return reply;
  }

  const isMismatched = () => !!mismatchedWorker && mismatchedWorker === container?.controller;

  const isNewUser = (turn: string | undefined) =>
    turn !== undefined && listeners.size > 0 && turns.take(turn) && !isDeliveringLate;

  function flush(): Promise<void> {
    return deliveries(async () => {
      while (owed[0] && (cache || (await findWorker()))) {
        const entry = owed.shift() as (typeof owed)[0];
        isDeliveringLate = entry.isLate === true;
        try {
          await exchange(entry.op, entry.args);
        } catch (error) {
          if ((error as Untyped).code === NO_REPLY) owed.unshift(entry);
          throw error;
        } finally {
          isDeliveringLate = false;
        }
      }
      for (const entry of owed) entry.isLate = true;
    });
  }

  const greet = (worker: ServiceWorker) =>
    exchange('hello', { url, headers: [] })
      .then((reply) => {
        if (worker !== container?.controller) return;
        silentWorker = undefined;
        if (!reply) mismatchedWorker = worker;
        else if (reply.confirmed) confirmedWorker = worker;
        return flush();
      })
      .catch(() => {
        if (worker === container?.controller) silentWorker = worker;
      })
      .finally(() => greetings.delete(worker));

  async function confirmed() {
    await deliveries.idle();
    const worker = container?.controller;
    if (worker && worker !== confirmedWorker && worker !== mismatchedWorker) {
      if (!greetings.has(worker)) greetings.set(worker, greet(worker));
      // A worker without gqlbox never answers, and should delay one call only.
      if (worker !== silentWorker) await greetings.get(worker);
    }
    return worker ? worker === confirmedWorker : !!cache;
  }

  function announce(change: Change) {
    if (change.cause === 'reconnect') onlineSince = Date.now() + 1;
    for (const listener of [...listeners]) listener(change);
  }

  function hear(notice: Notice | LastingNotice) {
    if (notice.type !== 'change') return;
    if (notice.gqlbox !== PROTOCOL) {
      if (isMismatched() && notice.cause) announce({ depth: 0, cause: notice.cause });
      return;
    }
    // A source's first notice is no gap, since nothing is greater than undefined.
    const isGap = notice.sequence > (sequences.get(notice.source) as number);
    sequences.set(notice.source, notice.sequence + 1);
    const cause = isNewUser(notice.turn)
      ? 'user'
      : notice.login
        ? 'refresh'
        : notice.reconnect && 'reconnect';
    announce({ ...notice, cause, changed: isGap ? undefined : notice.changed });
  }

  const sendIfConfirmed: Send = async (op, args) =>
    container && (await confirmed()) ? exchange(op, args).catch(ignore) : undefined;

  /** The cookie may have changed meanwhile, so the cache asks who the user is. */
  function onShown() {
    void (cache ? exchange('shown', {}).catch(ignore) : sendIfConfirmed('shown', {}));
    announce({ depth: 1, cause: 'focus' });
  }

  /** Listens only while it must: a page whose channel gets a message is dropped from the back/forward cache. */
  function connect(isWanted: unknown) {
    if (isWanted && !isAway) {
      disconnect ??= cache?.port.subscribe(hear);
      channel ??= container && new BroadcastChannel(CHANNEL);
      if (channel) channel.onmessage = ({ data }) => hear(data);
    } else {
      disconnect?.();
      channel?.close();
      disconnect = channel = undefined;
    }
  }

  // A frozen or restored page has missed notices, so anything may have changed.
  const reactions: Record<string, (event: Event) => void> = {
    online: () => announce({ depth: 0, cause: 'reconnect' }),
    visibilitychange: () => document.hidden || onShown(),
    pageshow(event) {
      const wasAway = isAway;
      isAway = false;
      connect(listeners.size);
      if ((event as PageTransitionEvent).persisted) onShown();
      else if (wasAway) announce({ depth: 1 });
    },
    pagehide() {
      isAway = true;
      connect(false);
      announce({ depth: 1, cause: 'away' });
    },
  };
  for (const [type, listener] of Object.entries(reactions)) {
    // Not by the `signal` option: in an app's tests, jsdom refuses the signals that Node's `fetch` needs.
    globalThis.window?.addEventListener(type, listener);
    closing.signal.addEventListener('abort', () => globalThis.window?.removeEventListener(type, listener));
  }
  // The greeting is then over by the time that the app has rendered and asks.
  if (container?.controller) void confirmed();
  container?.ready.then(flush).catch(ignore);
  container?.addEventListener(
    'controllerchange',
    () => {
      flush().catch(ignore);
      announce({ depth: 0 });
    },
    closing,
  );

  return {
    announce,
    onlineSince: () => onlineSince,
    confirmed,
    exchange,
    async catchUp() {
      if (!listeners.size || !(await confirmed())) return;
      const { source, sequence }: Partial<FeedPosition> = await exchange('hello', { url, headers: [] }).catch(
        () => ({}),
      );
      if (!((sequences.get(source as string) as number) > (sequence as number))) announce({ depth: 1 });
    },
    close() {
      closing.abort();
      listeners.clear();
      connect(false);
    },
    isMismatched,
    send: (op, args) => confirmed().then(() => exchange(op, args)),
    deliver(op, args) {
      owed.push({ op, args });
      return flush();
    },
    listen(listener) {
      if (listeners.size === 0) {
        turns.forget();
        confirmed().then(() => (turns.isEmpty ? sendIfConfirmed('hello', { url, headers: [] }) : undefined));
      }
      connect(!closing.signal.aborted && listeners.add(listener));
      return () => listeners.delete(listener) && connect(listeners.size);
    },
  };
}

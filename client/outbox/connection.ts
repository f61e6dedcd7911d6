/** The page's line to the outbox: it sends messages, hears notices, provides headers and keeps sending alive. */

import {
  type Caller,
  CHANNEL,
  type Notice,
  type OutboxActions,
  type OutboxNotice,
} from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import { coded } from '../result.js';
import { firstWorker } from '../transport/first-visit.js';
import { ignore } from '../transport/link.js';
import type { NetworkMonitor } from '../transport/network.js';
import type { Session } from '../transport/session.js';
import { NO_REPLY, workerContainer } from '../transport/worker.js';
import { createHush } from './hush.js';

/** A worker that is stopped takes its timers with it, so a page with entries due calls on it this often. */
const WAKE_MS = 3000;
/** While an entry is paused, each call shows the worker whether the credentials have changed. */
const PAUSED_WAKE_MS = 1000;

export type Connection = ReturnType<typeof connect>;

/** `isAwaited` says whether the app waits for a result, which a silent worker must not leave open. */
export function connect(session: Session, monitor: NetworkMonitor, isAwaited: () => boolean) {
  const { cache, url: given } = session.config;
  const url = new URL(given, globalThis.location?.href).href;
  const listeners = new Set<() => void>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** The user's name, and the one from `setScope`, as last heard. */
  let last: { scope?: string | undefined; named?: string | undefined } = {};
  /** How many notices have named the user. A reply that crosses one is older. */
  let notices = 0;
  let wasReached = false;
  let isClosed = false;
  let isDue = false;
  const container = cache ? undefined : workerContainer();
  const hush = createHush(
    container,
    () => isDue,
    () => wake('reconnect'),
  );

  async function send<Action extends keyof OutboxActions>(
    action: Action,
    args: OutboxActions[Action][0],
    caller?: Caller,
  ): Promise<OutboxActions[Action][1]> {
    const message = { ...(caller ?? (await session.caller())), ...args, action, seen: last.named };
    if (/^(add|edit|retry|cancel)$/.test(action) || 'wait' in args) hush.end();
    if (!wasReached) await firstWorker(container);
    const post = (): Promise<Untyped> => session.send('outbox', message);
    const reply = await post().catch((error) => {
      // These do the same when repeated, and the worker may have died with one in hand.
      if (error.code === NO_REPLY && /^(add|list|ids|send)$/.test(action)) return post();
      if (error.code !== 'unknown-message') throw error;
    });
    wasReached ||= reply !== undefined;
    if (reply !== undefined) return reply;
    throw coded(
      'outbox-unavailable',
      'The outbox needs the service worker, or inPageCache from gqlbox/in-page.',
    );
  }

  function tell() {
    for (const listener of [...listeners]) listener();
  }

  function wakeSoon(ms = WAKE_MS) {
    if (!isClosed) timer ??= setTimeout(wake, ms);
  }

  async function wake(cause?: 'reconnect') {
    clearTimeout(timer);
    timer = undefined;
    if (isClosed || hush.isOn()) return;
    try {
      const caller = await session.caller();
      const heard = notices;
      const isOnline = monitor.isOnline();
      const reply = await send('send', { cause, own: session.named?.name, isOnline }, caller);
      isDue = reply.isDue || !!reply.isPaused;
      if (heard === notices) last = reply;
      if (reply.isPaused && isOnline) wakeSoon(PAUSED_WAKE_MS);
      else if ((reply.isDue && isOnline) || isAwaited()) wakeSoon();
      if (reply.isRefused && isOnline) void renew(caller);
    } catch (error) {
      if ((error as Untyped)?.code !== 'outbox-unavailable') wakeSoon();
    }
    // A notice may have been missed: the page was frozen, or the worker died before it could send one.
    tell();
  }

  async function renew({ headers }: Caller) {
    if (await session.renew?.(headers)) await wake();
  }

  /** A page that has named another user holds that user's credentials. */
  const isFor = (scope: string) => (session.named?.name ?? scope) === scope;

  async function offer(ask: NonNullable<OutboxNotice['ask']>) {
    if (ask.url !== url || !isFor(ask.scope)) return;
    const caller = await session.caller();
    if (isFor(ask.scope) && !caller.offline)
      await send('offer', { ticket: ask.ticket, isOnline: monitor.isOnline() }, caller);
  }

  function hear(notice: Notice | OutboxNotice) {
    if (notice.type !== 'outbox' || hush.isOn()) return;
    isDue ||= !!notice.ask;
    if (notice.ask) return void offer(notice.ask).catch(ignore);
    if (notice.user) {
      last = { scope: notice.user.name, named: notice.user.name };
      notices++;
    }
    if (notice.isUrgent) wake();
    else wakeSoon();
    tell();
  }

  let channel: BroadcastChannel | undefined;
  function open() {
    channel ??= container && new BroadcastChannel(CHANNEL);
    if (channel) channel.onmessage = ({ data }) => hear(data);
  }
  // A page whose channel gets a message is dropped from the back/forward cache.
  function shut() {
    channel?.close();
    channel = undefined;
  }
  const undos = [cache?.port.subscribe(hear)];
  /** Not by the `signal` option: in an app's tests, jsdom refuses the signals that Node's `fetch` needs. */
  function on(target: Partial<EventTarget> | undefined, type: string, listener: () => void) {
    target?.addEventListener?.(type, listener);
    undos.push(() => target?.removeEventListener?.(type, listener));
  }
  const reconnect = () => wake('reconnect');
  undos.push(monitor.subscribe(() => monitor.isOnline() && reconnect()));
  for (const type of ['pageshow', 'visibilitychange']) on(globalThis, type, () => wake());
  on(container, 'controllerchange', reconnect);
  on(globalThis, 'pageshow', open);
  on(globalThis, 'pagehide', shut);
  open();
  reconnect();

  return {
    send,
    wakeSoon,
    wasReached: () => wasReached,
    listen(listener: () => void) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    /** What it returns says, later, who the user was at this call, if this client has changed it since. */
    ownerNow(): () => { scope?: string | undefined } {
      const { named } = session;
      const scope = named ? named.name : last.scope;
      return () => (session.named === named ? {} : { scope });
    },
    close() {
      isClosed = true;
      hush.end();
      clearTimeout(timer);
      for (const undo of undos.splice(0)) undo?.();
      shut();
      listeners.clear();
    },
  };
}

/** Decides when entries are sent: one at a time, in order, and not while the user changes. */

import { isLoginHeader } from '../../core/http/request/identity.js';
import { GqlboxError } from '../../core/support/error.js';
import { within } from '../../core/support/timeout.js';
import { createBackoff } from './backoff.js';
import {
  createDelivery,
  type DeliveryOptions,
  type Host,
  type Progress,
  type Round,
  type Turn,
} from './delivery.js';
import { liveOf } from './entry.js';
import { withLock } from './locks.js';
import { ignore } from './queue.js';

/** `due` waits for a backoff to end, `now` ends it, and `forced` also tries if the device says that it is offline. */
export type Urgency = 'due' | 'now' | 'forced';

/** Closing a series takes a commit, so a shorter line is sent without one. */
const MIN_SERIES = 5;

export type Sender = ReturnType<typeof createSender>;

/** With `derivesScope`, the scope comes from a request's headers, and is known only once a page has given them. */
export function createSender(host: Host, options: DeliveryOptions & { derivesScope: boolean }) {
  const { name, queue, offers } = host;
  const delivery = createDelivery(host, options);
  const backoff = createBackoff(() => start('now'));
  /** The calls to `start` that no round has served yet. */
  const requests = new Set<Urgency>();
  /** While there is one, no attempt begins. */
  const suspensions = new Set<object>();
  let running: Promise<void> | undefined;
  let stepping: Promise<Progress> | undefined;
  let turn: Turn | undefined;

  const setSeries = (isOpen: boolean) => queue.call('series', { isOpen }).catch(ignore);

  /** Deals with the current user's first entry. */
  async function step(round: Round): Promise<Progress> {
    await delivery.recover();
    const all = queue.heads();
    const { scope, named } = (all[0] && (await queue.userOf(all[0]))) ?? {};
    const own = all.filter((entry) => entry.scope === scope);
    await setSeries(
      liveOf(queue.journal.entries).filter((entry) => entry.scope === scope).length >= MIN_SERIES,
    );
    // The `user` query may name a token, which only a page has.
    const others = all.filter(
      ({ withheld }) => options.derivesScope || (!named && withheld.some(isLoginHeader)),
    );
    for (const entry of own.length ? own : others) {
      if (suspensions.size) return 'stop';
      turn = { entry, controller: new AbortController() };
      const progress = await delivery.deliver(turn, round).finally(() => (turn = undefined));
      if (progress !== 'skip') return progress;
    }
    return round.isPageless ? {} : 'stop';
  }

  async function drain(round: Round) {
    await queue.update();
    while (delivery.hasUnsaved() || queue.heads().length) {
      stepping = withLock(name, () => step(round));
      const progress = await stepping;
      if (typeof progress === 'object') return backoff.begin(progress);
      if (progress !== 'next') return;
      backoff.reset();
    }
  }

  const isDue = () =>
    requests.has('now') || requests.has('forced') || (requests.size && !backoff.isWaiting());

  async function run() {
    while (isDue() && !suspensions.size) {
      const round = { isForced: requests.has('forced') };
      requests.clear();
      backoff.cancel();
      await drain(round).catch((error) => {
        queue.fault(error);
        backoff.begin();
      });
      await setSeries(false);
    }
    running = undefined;
  }

  function start(urgency: Urgency = 'due'): Promise<void> {
    requests.add(urgency);
    running ??= Promise.resolve().then(run);
    return running;
  }

  return {
    start,
    offers,
    forget: delivery.forget,
    withUnsaved: delivery.withUnsaved,
    running: () => running,
    sendingId: () => turn?.isSent && turn.entry.id,
    /** Ends the attempt under way, unless it is for `scope`. If `gently`, only one that has not gone out yet. */
    halt(scope: string | undefined, gently?: boolean, why = 'The user changed.') {
      delivery.forget();
      if (turn?.entry.scope !== scope && !(gently && turn?.isSent)) turn?.controller.abort(new Error(why));
    },
    /** No attempt begins until what it returns is called. */
    suspend() {
      const suspension = {};
      suspensions.add(suspension);
      delivery.forget();
      return () => void suspensions.delete(suspension);
    },
    /** Runs `work` once no core is sending, or after `ms`. */
    async between<Value>(work: () => Promise<Value>, ms: number): Promise<Value> {
      let done: Promise<Value> | undefined;
      const once = () => (done ??= work());
      await within(
        Promise.allSettled([stepping]).then(() => withLock(name, once)),
        ms,
      );
      return once();
    },
    /** Runs `work` unless the entry is on its way. */
    unlessSending: (id: string, work: () => Promise<void>) =>
      withLock(
        name + id,
        (isHeld) => {
          if (isHeld && !(turn?.isSent && turn.entry.id === id)) return work();
          throw new GqlboxError('outbox-sending', `The entry ${id} is being sent.`);
        },
        { ifAvailable: true },
      ),
    async stop() {
      suspensions.add({});
      turn?.controller.abort();
      await running;
      backoff.cancel();
    },
  };
}

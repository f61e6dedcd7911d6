/** The way to the cache, in the service worker or in process: messages there, and changes back. */

import {
  type CacheHandle,
  CHANNEL,
  type Message,
  type Notice,
  type Operations,
  PROTOCOL,
} from '../core/wire/index.js';
import { post, workerContainer } from './worker.js';

export interface Change {
  /** Left out, anything may have changed. */
  changed?: Int32Array | undefined;
  /** How many fetches by watches led to it. */
  depth: number;
  /** Set when the page itself knows that the user changed, or that the network is back. */
  cause?: 'user' | 'reconnect';
}

export type Send = <Op extends keyof Operations>(
  op: Op,
  args: Operations[Op][0],
) => Promise<Operations[Op][1] | undefined>;

export interface Link {
  /** Whether requests pass through the cache, so that hints are safe to send. It never rejects. */
  confirmed(): Promise<boolean>;
  /** Gives undefined where there is no cache. */
  send: Send;
  /** For what must not be lost: it is kept until a worker takes it, and later calls wait for it. */
  deliver<Op extends keyof Operations>(
    op: Op,
    args: Operations[Op][0] | Promise<Operations[Op][0]>,
  ): Promise<void>;
  /** Returns its undo. */
  listen(listener: (change: Change) => void): () => void;
  /** Tells this client's listeners. */
  announce(change: Change): void;
}

const ROUNDS = 8;
export const ignore = () => {};

export function createLink(url: string, cache: CacheHandle | undefined): Link {
  const container = cache ? undefined : workerContainer();
  const listeners = new Set<(change: Change) => void>();
  const owed: [keyof Operations, object][] = [];
  let delivered: Promise<unknown> = Promise.resolve();
  let confirmedWorker: ServiceWorker | undefined;
  let silentWorker: ServiceWorker | undefined;
  let disconnect = ignore;

  /** A page that is not controlled yet can still talk to the active worker. */
  const findWorker = async () =>
    container?.controller ?? (await container?.getRegistration().catch(ignore))?.active;

  async function exchange(op: keyof Operations, args: object, repeatable = op === 'read') {
    const message = { ...args, gqlbox: PROTOCOL, op } as Message;
    if (cache) return cache.port.send(message);
    const worker = await findWorker();
    const rounds = op === 'hello' || worker === silentWorker ? 1 : ROUNDS;
    return worker ? post(worker, message, rounds, repeatable) : undefined;
  }

  function flush(): Promise<void> {
    const done = delivered.then(async () => {
      while (owed[0] && (cache || (await findWorker()))) {
        const entry = owed[0];
        owed.shift();
        await exchange(entry[0], await entry[1], true).catch((error) => {
          if (error.code === 'no-reply') owed.unshift(entry);
          throw error;
        });
      }
    });
    delivered = done.catch(ignore);
    return done;
  }

  function announce(change: Change) {
    for (const listener of [...listeners]) listener(change);
  }

  function connect(): () => void {
    const sequences = new Map<string, number>();
    const hear = (notice: Notice) => {
      if (notice?.gqlbox !== PROTOCOL || notice.type !== 'change') return;
      const { source, sequence, depth } = notice;
      const isGap = sequence > (sequences.get(source) ?? sequence) + 1;
      sequences.set(source, sequence);
      announce(isGap ? { depth } : notice);
    };
    const undo = new AbortController();
    // A frozen or restored page has missed notices.
    for (const type of ['pageshow', 'visibilitychange']) {
      globalThis.addEventListener?.(type, () => globalThis.document?.hidden || announce({ depth: 1 }), {
        signal: undo.signal,
      });
    }
    const unsubscribe = cache?.port.subscribe(hear);
    const channel = container && globalThis.BroadcastChannel && new BroadcastChannel(CHANNEL);
    if (channel) channel.onmessage = (event) => hear(event.data);
    return () => {
      undo.abort();
      unsubscribe?.();
      channel?.close();
    };
  }

  container?.ready.then(flush).catch(ignore);
  container?.addEventListener('controllerchange', () => {
    flush();
    announce({ depth: 0 });
  });

  return {
    announce,
    async confirmed() {
      await delivered;
      const worker = container?.controller;
      if (worker && (worker !== confirmedWorker || owed[0])) {
        const asking = exchange('hello', { url, headers: [] })
          .then(async (reply) => {
            silentWorker = undefined;
            await flush();
            if ((reply as Operations['hello'][1]).confirmed) confirmedWorker = worker;
          })
          .catch(() => {
            silentWorker = worker;
          });
        // A worker without gqlbox never answers, and should delay one call only.
        if (worker !== silentWorker) await asking;
      }
      return !!cache || (!!worker && worker === confirmedWorker && !owed[0]);
    },
    send: (async (op, args) => {
      await delivered;
      return exchange(op, args);
    }) as Send,
    deliver(op, args) {
      owed.push([op, args]);
      return flush();
    },
    listen(listener) {
      if (!listeners.size) disconnect = connect();
      listeners.add(listener);
      return () => {
        if (listeners.delete(listener) && !listeners.size) disconnect();
      };
    },
  };
}

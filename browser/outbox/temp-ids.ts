/** Temporary ids in the app's own requests and messages: replaced once real, and kept from the origin until then. */

import { sleep } from '../../core/support/timeout.js';
import type { CacheHandle, Caller, DocumentCall } from '../../core/wire/index.js';
import { creatorsOf, type Entry, idsOf } from './entry.js';
import { keptLocal, lookUpsOf } from './pending.js';
import { ignore, type Queue } from './queue.js';
import { callOf, translate, translateRequest } from './translate.js';

/** How long a request that the cache cannot answer waits for the real id while nothing is being sent, and how often it looks. */
const WAIT_MS = 5000;
const LOOK_MS = 50;

interface Ids {
  readonly real: Map<string, string>;
  readonly creators: Map<string, Entry>;
}

export function createTempIds(queue: Queue, cache: CacheHandle, isSending: () => boolean) {
  const { journal } = queue;
  let known: { entries?: readonly Entry[]; hasIds?: boolean; scope?: string; ids?: Ids } = {};

  /** Undefined, at no cost, unless some entry has a temporary id. */
  async function idsFor(caller: () => Caller): Promise<Ids | undefined> {
    if (known.entries !== journal.entries)
      known = { entries: journal.entries, hasIds: journal.entries.some(({ creates }) => creates.length) };
    const scope = known.hasIds && (await queue.scopeOf(caller()).catch(ignore));
    if (!scope) return undefined;
    const { entries } = journal;
    if (known.entries !== entries || known.scope !== scope) {
      const real = idsOf(entries.filter((entry) => entry.scope === scope));
      known = { entries, hasIds: true, scope, ids: { real, creators: creatorsOf(entries, scope) } };
    }
    return known.ids;
  }

  /** Says whether the call needs an id that is still to come, and if so makes its record readable. */
  async function isPending(call: Omit<DocumentCall, keyof Caller>, { creators }: Ids): Promise<boolean> {
    let isFound = false;
    translate({ variables: call.variables }, (id) => {
      isFound ||= creators.has(id);
      return undefined;
    });
    for (const [entry, lookUp] of isFound ? lookUpsOf(call, (id) => creators.get(id)) : [])
      await queue.attach(entry, lookUp).catch(queue.fault);
    return isFound;
  }

  return {
    async prepare<Message extends Caller & { op: string }>(message: Message): Promise<Message> {
      const ids = await idsFor(() => message);
      if (ids && message.op === 'read') await isPending(message as Message & DocumentCall, ids);
      return ids ? translate(message, (id) => ids.real.get(id)) : message;
    },

    async handle(request: Request, from: Parameters<CacheHandle['handle']>[1]): Promise<Response> {
      const { url, headers, credentials, signal } = request;
      const caller = () => ({ url, headers: [...headers], credentials });
      let ids = await idsFor(caller);
      if (!ids) return cache.handle(request, from);
      const call = await callOf(request);
      const translated = (given: Request) => translateRequest(given, call.params, (id) => ids?.real.get(id));
      if (await isPending(call, ids)) {
        const local = await cache.handle(translated(keptLocal(request))).catch(ignore);
        if (local) return local;
        const { scope } = known;
        for (let start = Date.now(); ids && (await isPending(call, ids)); ids = await idsFor(caller)) {
          signal.throwIfAborted();
          if (isSending()) start = Date.now();
          if (Date.now() - start > WAIT_MS)
            throw new TypeError('The request needs the id of a record whose create is still in the outbox.');
          await sleep(LOOK_MS);
          await queue.gate;
        }
        if ((await queue.scopeOf(caller())) !== scope) throw new TypeError('The user changed.');
      }
      return cache.handle(translated(request), from);
    },
  };
}

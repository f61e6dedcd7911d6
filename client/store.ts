/** `client.store`: reading and writing the cache by hand. */

import type { Update, WriteCall } from '../core/wire/index.js';
import type { Document } from './document.js';
import type { Untyped } from './result.js';
import type { PrepareOptions, Session } from './transport/session.js';
import type { ClientStore, FragmentOptions } from './types.js';
import type { Memory } from './watch/memory.js';
import { createWatch } from './watch/watch.js';

export const onFragment = <Options extends Partial<FragmentOptions>>(options: Options) => ({
  ...options,
  fragment: { key: options.key, name: options.fragmentName },
});

/** Gives the keys that changed, or false if the data was not as the call expected. */
export async function sendWrite(
  { send, unpublished, catchUp }: Session,
  call: WriteCall,
): Promise<string[] | false> {
  const reply = await send('write', call);
  if (reply === false) return 'expect' in call ? false : [];
  for (const number of reply?.unpublished ?? []) unpublished.add(number);
  if (!reply?.unpublished.length) await catchUp();
  return reply?.keys ?? [];
}

export function createStore(session: Session, memory: Memory): ClientStore {
  const { send, prepare, caller, unpublished, catchUp } = session;

  async function read(document: Document, options: PrepareOptions = {}): Promise<Untyped> {
    const [call, codec] = await prepare(document, options);
    const reply = await send('read', call);
    return reply?.data && codec.parse(reply.data, 'data');
  }

  async function write(document: Document, options: PrepareOptions & { data: unknown }) {
    const [call, codec] = await prepare(document, options);
    return (await sendWrite(session, { ...call, data: codec.stringify(options.data, 'data') })) || [];
  }

  const update = async (change: Update) =>
    send('update', { ...(await caller()), updates: [change] }).finally(catchUp);

  return {
    readOperation: read,
    writeOperation: write,
    readFragment: (fragment, options) => read(fragment, onFragment(options)),
    writeFragment: (fragment, options) => write(fragment, onFragment(options)),
    watchFragment: (fragment, options, listener) =>
      createWatch(memory, fragment, { ...onFragment(options), fetchPolicy: 'cache-only' }, listener),
    evict: (key, target) => update({ evict: { ...target, key } }),
    invalidate: (key, target) => update({ invalidate: { ...target, key } }),
    async publish() {
      const all = [...unpublished];
      unpublished.clear();
      if (all.length) await session.deliver('publish', { unpublished: all }).finally(catchUp);
    },
    clear() {
      const cleared = session.deliver('clear', {});
      session.announce({ depth: 1 });
      return cleared;
    },
    dump: async () => send('dump', await caller()),
  };
}

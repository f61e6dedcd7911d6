/** `client.store`: reading and writing the cache by hand. */

import type { Update } from '../core/wire/index.js';
import type { Document } from './document.js';
import type { PrepareOptions, Session, SessionRead } from './session.js';
import type { ClientStore, FragmentOptions, Untyped, Updater } from './types.js';
import { createWatch } from './watch.js';

const onFragment = <Options extends Partial<FragmentOptions>>(options: Options) => ({
  ...options,
  fragment: { key: options.key, name: options.fragmentName },
});

export function createStore(session: Session): ClientStore {
  const { send } = session;

  async function read(document: Document, options: SessionRead = {}): Promise<Untyped> {
    const [reply, codec] = await session.read(document, options);
    return reply?.data && codec.parse(reply.data, 'data');
  }

  async function write(document: Document, options: PrepareOptions & { data: unknown }) {
    const [call, codec] = await session.prepare(document, options);
    await send('write', { ...call, data: codec.stringify(options.data, 'data') });
  }

  async function modify(document: Document, options: PrepareOptions, updater: Updater<Untyped>) {
    const [reply, codec, call] = await session.read(document, options);
    const expect = reply?.data ?? null;
    const next = updater(expect ? codec.parse(expect, 'data') : undefined);
    if (next === undefined) return;
    const written = await send('write', { ...call, data: codec.stringify(next, 'data'), expect });
    // Another writer came first.
    if (written === false) await modify(document, options, updater);
  }

  const update = async (change: Update) => send('update', { ...(await session.caller()), updates: [change] });

  return {
    readOperation: read,
    writeOperation: write,
    updateOperation: modify,
    readFragment: (fragment, options) => read(fragment, onFragment(options)),
    writeFragment: (fragment, options) => write(fragment, onFragment(options)),
    updateFragment: (fragment, options, updater) => modify(fragment, onFragment(options), updater),
    watchFragment: (fragment, options, listener) =>
      createWatch(session, fragment, { ...onFragment(options), fetchPolicy: 'cache-only' }, listener),
    evict: (key, target) => update({ evict: { ...target, key } }),
    invalidate: (key, target) => update({ invalidate: { ...target, key } }),
    clear: () => session.deliver('clear', {}),
    dump: async () => (await send('dump', await session.caller())) ?? { records: {}, responses: [] },
  };
}

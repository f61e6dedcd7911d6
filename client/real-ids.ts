/** A mutation that names a record by its temporary id waits for the create, and is sent with the real id. */

import { looksTemporary } from '../core/wire/index.js';
import type { Document } from './document.js';
import { coded, failure, type Result, type Untyped } from './result.js';
import { ignore } from './transport/link.js';
import type { Session } from './transport/session.js';
import type { MutateOptions } from './types.js';
import { isPlain, mapFields } from './watch/share.js';

type Mutate = (document: Document, options?: MutateOptions<Untyped, Untyped>) => Promise<Result>;

/** A component may hold a temporary id for a while after its create has ended. */
const KEPT_IDS = 100;

/** `path` leads from the top to each leaf. */
const mapLeaves = (
  value: Untyped,
  map: (leaf: Untyped, path: string[]) => unknown,
  path: string[] = [],
): Untyped =>
  isPlain(value) ? mapFields(value, (field, key) => mapLeaves(field, map, [...path, key])) : map(value, path);

export function withRealIds(session: Session, mutate: Mutate): Mutate {
  /** By temporary id. It gives undefined if the create failed. */
  const realIds = new Map<unknown, Promise<unknown>>();

  async function mutateLater(document: Document, options: Untyped, needed: Map<unknown, unknown>) {
    // Its optimistic result shows in the meantime.
    const layer = { id: `${Math.random()}` };
    const staged = session
      .prepare(document, options)
      .then(([call, codec]) => {
        const optimistic = codec.stringify(options.optimistic, 'data');
        return session.send('stage', { ...call, ...layer, optimistic, updates: options.updates });
      })
      .catch(ignore);
    for (const [id, real] of needed) needed.set(id, await real);
    void staged.then(() => session.send('unstage', layer)).catch(ignore);
    for (const [id, real] of needed)
      if (real == null)
        return failure(coded('ABORTED', `It was not sent, since the create of ${id} failed.`));
    const { variables, optimistic, updates } = options;
    const replaced = mapLeaves({ variables, optimistic, updates }, (leaf) => needed.get(leaf) ?? leaf);
    return mutate(document, { ...options, ...replaced });
  }

  return (document, options = {}) => {
    const given = new Set<unknown>();
    const created = new Map<string, string[]>();
    try {
      mapLeaves(options.variables, (leaf) => given.add(leaf));
      mapLeaves(options.optimistic, (leaf, path) => {
        if (path.at(-1) === 'id' && looksTemporary(leaf) && !given.has(leaf) && !created.has(leaf))
          created.set(leaf, path);
      });
    } catch {
      // They are no JSON, which the call itself reports.
    }
    const needed = new Map([...realIds].filter(([id]) => given.has(id)));
    const result = needed.size ? mutateLater(document, options, needed) : mutate(document, options);
    for (const [id, path] of created) {
      realIds.delete(id);
      // The outbox keeps track of its own creates.
      if (options.offline) continue;
      const real = result.then(({ data }) => path.reduce((value: Untyped, key) => value?.[key], data));
      realIds.set(id, real);
      // The app may give the id to another try.
      void real.then((value) => value ?? (realIds.get(id) === real && realIds.delete(id)));
    }
    for (const [id] of realIds) if (realIds.size > KEPT_IDS) realIds.delete(id);
    return result;
  };
}

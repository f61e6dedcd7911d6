/** An entry as it is stored, and what follows from the order of entries. */

import { ensure } from '../../core/support/maps.js';
import type { Caller, Draft, Setback } from '../../core/wire/index.js';

export interface Entry extends Draft, Caller {
  /** Rises with each entry. */
  place: number;
  scope: string;
  key: string;
  status: 'queued' | 'paused' | 'failed' | 'done';
  queuedAt: number;
  attempts: number;
  /** Only those that choose a media type, a tenant, a language or the like. */
  headers: [string, string][];
  /** The names of the other headers. Their values must come from a page. */
  withheld: string[];
  /** The temporary ids in its variables that have no real id yet. */
  needs: string[];
  /** How often real ids have been put into it. */
  rewrites: number;
  /** It has left, and its answer is not on disk. Only noted if it is sent once. */
  isOut?: boolean | undefined;
  /** Some attempt may have changed the origin's data. The first releases did not note it. */
  mayHaveRun?: boolean | undefined;
  /** While paused: digests of the credentials that the origin has refused. */
  refusedWith?: string[] | undefined;
  outcome?: Setback | undefined;
  /** Once done: each temporary id, with the JSON text of the real one. */
  ids?: [string, string][] | undefined;
}

/** A row that fails this is left as it is, and not sent. */
export function isEntry(row: unknown): row is Entry {
  const entry = Object(row) as Entry;
  const { id, scope, key, url, query, variables, headers, withheld, needs, files, creates, ids = [] } = entry;
  return (
    entry.place > 0 &&
    /^(queued|paused|failed|done)$/.test(entry.status) &&
    [id, scope, key, url, query, variables].every((text) => typeof text === 'string') &&
    [headers, withheld, needs, files, creates, ids].every(Array.isArray)
  );
}

export const isUnsent = ({ status }: Entry): boolean => status !== 'done';
export const createdBy = ({ creates }: Entry): string[] => creates.map(({ id }) => `${id}`);

const liveLists = new WeakMap<object, { live: Entry[]; stuck: Set<Entry> }>();

function sortOut(entries: readonly Entry[]) {
  const known = liveLists.get(entries);
  if (known) return known;
  const [live, stuck] = [[] as Entry[], new Set<Entry>()];
  /** By user, the ids that a live entry creates. */
  const coming = new Map<string, Set<string>>();
  for (const entry of entries) {
    if (!isUnsent(entry)) continue;
    const ids = ensure(coming, entry.scope, () => new Set());
    const isLive = entry.status !== 'failed' && entry.needs.every((id) => ids.has(id));
    if (isLive) live.push(entry);
    else stuck.add(entry);
    for (const { id } of entry.creates) ids[isLive ? 'add' : 'delete'](`${id}`);
  }
  liveLists.set(entries, { live, stuck });
  return { live, stuck };
}

/** The entries that can be sent in their turn. */
export const liveOf = (entries: readonly Entry[]): readonly Entry[] => sortOut(entries).live;

/** The other unsent ones: they have failed, or need an id that is not coming. */
export const stuckOf = (entries: readonly Entry[]): ReadonlySet<Entry> => sortOut(entries).stuck;

/** One user's temporary ids whose create is in line, each with that entry. */
export function creatorsOf(entries: readonly Entry[], scope: string): Map<string, Entry> {
  const creators = new Map<string, Entry>();
  for (const entry of liveOf(entries))
    if (entry.scope === scope) for (const id of createdBy(entry)) creators.set(id, entry);
  return creators;
}

/** One user's temporary ids that have a real one. An id that a later entry uses anew has none yet. */
export function idsOf(entries: readonly Entry[]): Map<string, string> {
  const ids = new Map<string, string>();
  for (const entry of entries) {
    for (const id of createdBy(entry)) ids.delete(id);
    for (const [id, real] of entry.ids ?? []) ids.set(id, real);
  }
  return ids;
}

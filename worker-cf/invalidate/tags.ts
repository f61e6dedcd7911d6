/**
 * Tags form a tree: an entity, above it "any of its type", above that one of a few groups of types. A change
 * marks its tag and all above it, so an answer may watch whichever level fits its budget of keys.
 */

import { quickHash } from '../../core/support/hash.js';
import { ensure } from '../../core/support/maps.js';
import type { RequestIo } from '../io.js';

/** When the oldest part of an answer was asked of the origin. */
export interface Fetched {
  /** Epoch milliseconds. */
  readonly time: number;
  /** Every invalidation in the object's log up to this number came before. */
  readonly sequence: number;
  /** This isolate fetched all of it, which a store that allows some lag may count as a check. */
  readonly isOwn: boolean;
}

/** What ends a cached answer. */
export interface Watched {
  readonly tags: readonly string[];
  /** It holds values that may be computed from any type but this one. */
  readonly computedBesides: string | undefined;
}

/** What a mutation or a purge marks. */
export interface Marked {
  readonly tags: readonly string[];
  /** It may have changed anything that this caller can see. */
  readonly caller?: string | undefined;
}

export interface Effort {
  /** How often a write to KV is tried again. Default: for as long as the runtime allows. */
  readonly retries?: number;
  /** Milliseconds after which the rest is left to the background. */
  readonly timeout?: number;
}

/** Where each tag's last invalidation lives. */
export interface TagStore {
  /** How far this isolate knows the object's log. Undefined without an object. */
  readonly sequence: number | undefined;
  /** False if the cache must not be used now. Never rejects. */
  isReady(io: RequestIo): Promise<boolean>;
  /** Rejects if that cannot be told. */
  isInvalidated(watched: Watched, caller: string, fetched: Fetched, io: RequestIo): Promise<boolean>;
  /** Whether the store took them all in time. This isolate obeys them whatever came of it. Never rejects. */
  invalidate(marked: Marked, io: RequestIo, effort: Effort): Promise<boolean>;
}

/** Clocks differ, so a fetch counts as later than an invalidation only by more than this. */
export const SKEW_MS = 100;

/** Root fields and the origin's tags are handled as entities of these types, which no schema can have. */
export const ROOT_FIELDS = '.';
export const ORIGIN_TAGS = '#';
export const UNKNOWN_TYPE = '';
/** So are the ids that a mutation names without saying of what. */
export const SOME_TYPE = '?';
/** And the types of the entities whose values may be computed from others. Null: from any, their own too. */
export const COMPUTED = '+';
const CALLERS = '@';
/** As an id: which objects of the type there are, and which of them a field picks. */
export const MEMBERS = '*';

export const EVERYTHING = 'all';
/** Any mutation that has no rule marks this, and the members of each type that it returned. */
export const MUTATED = 'mutated';
const GROUPS = Array.from({ length: 8 }, (_, index) => `group ${index}`);
/** `MUTATED` and the caller's own. */
const RESERVED_TAGS = 2;
/** The fewest tags that any answer can be reduced to. */
export const MIN_TAGS = GROUPS.length + 1 + RESERVED_TAGS;

const groupOf = (type: string) => `group ${(quickHash(type) >>> 0) % GROUPS.length}`;
const anyOf = (type: string) => `any ${type}`;
const allOf = (type: string) => `type ${type}`;
const entity = (type: string, id: string) => (id === MEMBERS ? membersOf(type) : `entity ${type} ${id}`);
export const membersOf = (type: string): string => `members ${type}`;
export const isMembersTag = (tag: string): boolean => tag.startsWith(membersOf(''));

/** For credentials, addresses and arguments, which must not be stored. Two that come out alike invalidate each other. */
export const blurred = (text: string): string => (quickHash(text) >>> 0).toString(36);
export const callerTag = (caller: string): string => entity(CALLERS, caller);
/** Stands for the callers that the log has had no room for. */
export const EARLIER_CALLERS = allOf(CALLERS);

/** For an entity's tag: the one for its whole type, which every answer that watches the entity watches too. */
export function typeTagAbove(tag: string): string | undefined {
  const type = /^entity (\S+) /.exec(tag)?.[1];
  return type === undefined || type === ROOT_FIELDS ? undefined : allOf(type);
}

/** What an answer holds, or what a change touched: ids by type. Null stands for any object of the type. */
export class ObjectSet extends Map<string, Set<string> | null> {
  add(type: string, id?: string): void {
    if (id === undefined) this.set(type, null);
    else ensure(this, type, () => new Set<string>())?.add(id);
  }
}

/** `budget` is how many tags a store may have to read for the answer. */
export function watchedFor(given: ObjectSet, budget: number): Watched {
  const objects = new ObjectSet(given);
  const owners = objects.get(COMPUTED);
  objects.delete(COMPUTED);
  const tags = tagsToWatch(objects, budget - RESERVED_TAGS);
  if (owners === undefined || owners?.size === 1) return { tags, computedBesides: [...(owners ?? [])][0] };
  return { tags: [...tags, MUTATED], computedBesides: undefined };
}

/** The most precise tags, `budget` at most, of which a change to any of the objects marks one. */
function tagsToWatch(objects: ObjectSet, budget: number): string[] {
  if (objects.has(UNKNOWN_TYPE)) return [EVERYTHING, ...GROUPS];
  const byType = Array.from(objects, ([type, ids]) => {
    if (!ids || ids.size >= budget) return { type, tags: [anyOf(type)] };
    const tags = Array.from(ids, (id) => entity(type, id));
    return { type, tags: type === ROOT_FIELDS ? tags : [allOf(type), ...tags] };
  });
  let count = byType.reduce((sum, { tags }) => sum + tags.length, 1);
  const groups = new Map<string, string[]>();
  for (const { type, tags } of byType.sort((a, b) => b.tags.length - a.tags.length)) {
    const kept = count > budget && tags.length > 1 ? [anyOf(type)] : tags;
    count -= tags.length - kept.length;
    ensure(groups, groupOf(type), () => []).push(...kept);
  }
  const watched = [EVERYTHING];
  for (const [group, tags] of [...groups].sort(([, a], [, b]) => b.length - a.length)) {
    const kept = count > budget && tags.length > 1 ? [group] : tags;
    count -= tags.length - kept.length;
    watched.push(...kept);
  }
  return watched;
}

/** Past `maxEntities`, the types with the most ids are marked as a whole. */
export function tagsToMark(changed: ObjectSet, maxEntities: number): string[] {
  const marked = new Set<string>();
  let room = maxEntities;
  for (const [type, ids] of [...changed].sort(([, a], [, b]) => (a?.size ?? 0) - (b?.size ?? 0))) {
    if (type === ROOT_FIELDS && !ids) return [EVERYTHING];
    if (ids && (ids.size <= room || type === ROOT_FIELDS)) {
      room -= ids.size;
      for (const id of ids) marked.add(entity(type, id));
    } else marked.add(allOf(type));
    marked.add(anyOf(type)).add(groupOf(type));
  }
  return [...marked];
}

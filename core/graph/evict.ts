/** Removes an entity, a field or a type. A reference to what is gone reads as a miss. */

import type { Row } from '../contracts/store.js';
import type { Order } from '../contracts/time.js';
import { argumentsText, DIGEST_MARK, nameOf } from '../document/field-keys.js';
import { includesArguments, isRootRecordKey, ROOT } from '../records/keys.js';
import { without } from '../records/merge.js';
import { isTagOf, tags } from '../records/tags.js';
import { type Eviction, withOrder } from '../records/updates.js';
import { Fields, type Value, Variants } from '../records/values.js';
import { WholeResponse } from '../records/whole-response.js';
import { parseObject, stringifyExact } from '../support/exact-json.js';
import type { Database } from './database.js';
import type { Space } from './space.js';

/** Far below what a ledger holds, since a full one makes everything stale. */
const MAX_ROOT_MARKS = 100;

const isEntity = (owner: string) => owner !== ROOT && !isTagOf('type', owner);

/** An entity goes at once. Anything else is marked stale, and goes when `found` names its rows. */
export function evict(space: Space, eviction: Eviction, order: Order, found?: readonly string[]): void {
  const { owner, field, args } = eviction;
  const scope = owner === ROOT && field !== undefined ? tags.field(field) : owner;
  // The first of these only says that some eviction came after an answer was sent.
  const marks = [tags.evicted(tags.unknown), tags.evicted(scope)];
  if (isEntity(owner)) {
    // No key leads to a copy of it, so all that may be one goes stale.
    const type = space.get(owner)?.shape.type ?? owner.slice(0, owner.indexOf(':'));
    marks.push(tags.unknown, tags.copies(''), tags.copies(type));
  }
  // They tell a root field that was evicted from one that was never fetched.
  marks.push(...(found ?? []).filter(isRootRecordKey).slice(0, MAX_ROOT_MARKS).map(tags.evicted));
  if (field === undefined) space.mark([...marks, owner || tags.everything], order);
  else
    space.mark(
      marks,
      order,
      withOrder([{ action: 'stale', owner, field, args: stringifyExact(args, true), item: null }], order),
    );

  for (const key of found ?? (isEntity(owner) ? [owner] : [])) {
    const row = space.get<Row>(key);
    const left = row && remainder(key, row, eviction);
    if (row && left !== row) space.put(key, left ?? null);
  }
}

export async function findEvicted(database: Database, space: string, eviction: Eviction): Promise<string[]> {
  const keys: string[] = [];
  if (isEntity(eviction.owner)) return keys;
  await database.idle();
  for await (const rows of database.store.scan(space)) {
    for (const [key, row] of rows) if (remainder(key, row, eviction) !== row) keys.push(key);
  }
  return keys;
}

/** The row itself if the eviction does not touch it. */
function remainder(key: string, row: Row, eviction: Eviction): Row | null {
  if (row instanceof WholeResponse) {
    return [...row.claims].some(([other, claim]) => remainder(other, claim, eviction) !== claim) ? null : row;
  }
  if (!(row instanceof Fields)) return row;
  const { owner, field, args } = eviction;
  const isNamed = (fieldKey: string) =>
    nameOf(fieldKey) === field &&
    (fieldKey.includes(DIGEST_MARK) || includesArguments(parseObject(argumentsText(fieldKey)) ?? {}, args));
  const isOwner = (object: Fields) => owner === tags.type(object.shape.type);
  const isOwn = owner === ROOT ? isRootRecordKey(key) : key === owner || isOwner(row);
  if (isOwn && field === undefined) return null;

  /** An object without a key cannot be taken out of its parent, so the parent's field goes. */
  const holdsEvicted = (value: Value): boolean => {
    if (value instanceof Variants) return value.items.some(({ link }) => holdsEvicted(link));
    if (!(value instanceof Fields)) return Array.isArray(value) && value.some(holdsEvicted);
    return (
      (isOwner(value) && (field === undefined || value.shape.keys.some(isNamed))) ||
      value.values.some(holdsEvicted)
    );
  };
  const isDropped = (fieldKey: string) => (isOwn && isNamed(fieldKey)) || holdsEvicted(row.get(fieldKey));
  if (!row.shape.keys.some(isDropped)) return row;
  return isRootRecordKey(key) ? null : without(row, isDropped);
}

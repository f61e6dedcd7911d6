/** After a query's records are merged: keeps what they replaced, and learns which fields differ by path. */

import type { Operation, PlanField, Selection } from '../../contracts/plan.js';
import type { Order } from '../../contracts/time.js';
import type { Facts } from '../../document/facts.js';
import { ensure } from '../../support/maps.js';
import { type Resolve, relate } from '../compare.js';
import { ROOT, rootRecordKey } from '../keys.js';
import { epochOf, OPTIMISTIC_ORDER, timeOf } from '../stamp.js';
import { Disputed, Fields, type Value, Variants } from '../values.js';
import { stepOf } from './path.js';
import { isOwn, toVersion, type Version, versionsOf } from './versions.js';

export interface QueryWrite {
  readonly operation: Operation;
  readonly records: ReadonlyMap<string, Fields>;
  readonly order: Order;
  /** The store's records before this write, and after it. */
  readonly before: Resolve;
  readonly after: Resolve;
  readonly facts: Facts;
  /** The query was sent because another one had contradicted its watch. */
  readonly isEcho: boolean;
  /** What is known of the paths of the query that had this order. */
  pathsAt(order: Order): string;
}

/** One field of one record, and each path that led to it, with the order at which that path was last fetched. */
interface Sighting {
  readonly key: string;
  readonly field: PlanField;
  readonly paths: Map<string, Order>;
}

/** A value that returns later than this may as well have changed twice, so it says nothing of other entities. */
const PROMPT_MS = 10_000;
const NEVER = OPTIMISTIC_ORDER;

/** The fields whose versions have changed. Only the records that `concerns` names are looked at. */
export function newVersions(
  write: QueryWrite,
  concerns: (key: string, record: Fields) => boolean,
): [key: string, fieldKey: string, versions: readonly Version[]][] {
  return sightingsOf(write, concerns).flatMap((sighting) => {
    const versions = versionsAfter(write, sighting);
    return versions ? [[sighting.key, sighting.field.key, versions]] : [];
  });
}

function sightingsOf(
  { operation, records, before, facts }: QueryWrite,
  concerns: (key: string, record: Fields) => boolean,
): Sighting[] {
  const sightings = new Map<string, Sighting>();
  /** By path, the records met there. Aliases of one field share a path, and may select different things. */
  const visited = new Map<Selection, Map<string, Set<string>>>();

  function visitFields(key: string, fields: readonly PlanField[], path: string, fetchedAt: Order): void {
    const record = records.get(key);
    if (!record) return;
    const stored = before(key);
    const byPath = concerns(key, record) && facts.fieldsByPath(record.shape.type);
    for (const field of fields) {
      if (field.slot < 0) continue;
      if (byPath && (byPath.has(field.name) || mayGetVersion(stored, record, field.key)))
        sight(key, field).paths.set(path, fetchedAt);
      if (!field.selection) continue;
      const linkedAt = orderOf(stored, field.key) ?? NEVER;
      const since = path && linkedAt !== NEVER && (fetchedAt < linkedAt || fetchedAt === NEVER);
      visit(record.get(field.key), field.selection, path + stepOf(field), since ? fetchedAt : linkedAt);
    }
  }

  const sight = (key: string, field: PlanField) =>
    ensure(sightings, `${key} ${field.key}`, () => ({ key, field, paths: new Map() }));

  function visit(value: Value, selection: Selection, path: string, fetchedAt: Order): void {
    if (Array.isArray(value)) for (const item of value) visit(item, selection, path, fetchedAt);
    else if (value instanceof Variants)
      for (const { link } of value.items) visit(link, selection, path, fetchedAt);
    else if (value instanceof Fields) {
      for (const field of selection.planFor(value.shape.type).fields)
        if (field.selection) visit(value.get(field.key), field.selection, path + stepOf(field), fetchedAt);
    } else if (typeof value === 'string' && value !== ROOT) {
      const paths = ensure(visited, selection, () => new Map<string, Set<string>>());
      const keys = ensure(paths, path, () => new Set<string>());
      if (keys.has(value)) return;
      keys.add(value);
      visitFields(value, selection.planFor(records.get(value)?.shape.type ?? '').fields, path, fetchedAt);
    }
  }

  const { root } = operation;
  for (const field of root.planFor(root.impliedType()).fields)
    visitFields(rootRecordKey(field.key), [field], '', NEVER);
  return [...sightings.values()];
}

/** Most fields of a changed record are as they were, and the same on every path. */
function mayGetVersion(stored: Fields | null | undefined, record: Fields, fieldKey: string): boolean {
  const old = stored?.get(fieldKey);
  return (old !== undefined && old !== record.get(fieldKey)) || versionsOf(stored, fieldKey).some(isOwn);
}

function orderOf(record: Fields | null | undefined, fieldKey: string): Order | undefined {
  const slot = record?.shape.slotOf(fieldKey);
  return slot === undefined ? undefined : record?.stampAt(slot).order;
}

function versionsAfter(write: QueryWrite, { key, field, paths }: Sighting): readonly Version[] | undefined {
  const { records, before, after, facts, order, isEcho } = write;
  const [record, stored] = [records.get(key) as Fields, before(key)];
  const [value, old] = [record.get(field.key), stored?.get(field.key)];
  if (value === undefined || value instanceof Disputed || old instanceof Disputed) return undefined;
  const stamp = record.stampAt(record.shape.slotOf(field.key) as number);
  const oldStamp = old === undefined ? undefined : stored?.stampAt(stored.shape.slotOf(field.key) as number);
  const differs = (other: Value) => relate(other, value, after) === 'contradicts';
  const isContradicted = oldStamp !== undefined && differs(old);
  const versions = versionsOf(stored, field.key);
  // A root field has only one path, and the pages of a list are read where they are stored.
  const hasPaths = !paths.has('') && !field.list && !field.isPaged;

  const isRepeatOf = ({ link, stamp: { order: confirmedAt, replacedAt = '' } }: Version) =>
    epochOf(replacedAt) === epochOf(order) &&
    [...paths.values()].some((fetchedAt) => fetchedAt <= confirmedAt && fetchedAt < replacedAt) &&
    !differs(link);
  const isLate = oldStamp !== undefined && order < oldStamp.order;
  const repeated = hasPaths && isContradicted && !isLate ? versions.find(isRepeatOf) : undefined;
  const { type } = record.shape;
  if (repeated && timeOf(order) - timeOf(repeated.stamp.replacedAt ?? '') < PROMPT_MS)
    facts.learnByPath(type, field.name);

  if (hasPaths && (repeated || versions.some(isOwn) || facts.fieldsByPath(type).has(field.name))) {
    // The paths that were fetched before there were any versions of their own go on with what they had.
    const former = oldStamp && !versions.some(isOwn) ? [toVersion(old, oldStamp)] : [];
    const kept = versions.filter((each) => !paths.has(each.stamp.path ?? '') || each.stamp.order > order);
    const own = [...paths.keys()].filter((path) => !kept.some((each) => each.stamp.path === path));
    return [...kept, ...former, ...own.map((path) => toVersion(value, { ...stamp, path }))];
  }
  // A mutation in between explains a late answer, and has its own consequences.
  if (!isContradicted || (isLate && epochOf(order) !== epochOf(oldStamp.order))) return undefined;

  const [loser, loserStamp, replacedAt] = isLate ? [value, stamp, oldStamp.order] : [old, oldStamp, order];
  const replacedVia = !hasPaths ? '' : isLate ? write.pathsAt(replacedAt) : [...paths.keys()].join('');
  const note = { ...loserStamp, replacedVia, replacedAt, isEcho: isEcho || undefined };
  // Of the values that one path keeps replacing, the first is for its siblings and the last for the watches.
  const [, second] = versions.filter(
    (each) => each.stamp.replacedVia === replacedVia && !each.stamp.isEcho === !isEcho,
  );
  return [...versions.filter((each) => each !== second), toVersion(hasPaths ? loser : null, note)];
}

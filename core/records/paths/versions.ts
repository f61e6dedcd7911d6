/**
 * One id can have different values on different paths, as a member has a role in each firm. A record holds each
 * field's latest value. Beside it, it keeps versions: what a query replaced, and what each path gave once the
 * field is known to differ by path.
 */

import type { Order, Stamp } from '../../contracts/time.js';
import { versionsKey } from '../../document/field-keys.js';
import { shapeOf } from '../../document/shape.js';
import { without } from '../merge.js';
import { Fields, type Link, type Value, Variants } from '../values.js';

/** The stamp that the value came with, and one of two notes. */
export interface VersionStamp extends Stamp {
  /** The value is this path's own. */
  readonly path?: string | undefined;
  /** A query contradicted it: through these paths, at this order. */
  readonly replacedVia?: string | undefined;
  readonly replacedAt?: Order | undefined;
  /** That is no reason for a watch to ask again, since the query was itself sent for such a reason. */
  readonly isEcho?: boolean | undefined;
}

export interface Version {
  /** Null in place of a value that no path may go back to. */
  readonly link: Link;
  readonly stamp: VersionStamp;
}

const MAX_VERSIONS = 32;

export const isOwn = ({ stamp }: Version): boolean => stamp.path !== undefined;

/** Oldest first. */
export function versionsOf(record: Fields | null | undefined, fieldKey: string): readonly Version[] {
  const versions = record?.shape.hasVersions && record.get(versionsKey(fieldKey));
  return versions instanceof Variants ? versions.items : [];
}

export const toVersion = (value: Value, stamp: VersionStamp): Version => ({ link: value as Link, stamp });

export function withVersions(record: Fields, fieldKey: string, versions: readonly Version[]): Fields {
  const sorted = versions.toSorted((a, b) => (a.stamp.order < b.stamp.order ? -1 : 1));
  const value = new Variants(sorted.slice(-MAX_VERSIONS), '');
  return withField(record, versionsKey(fieldKey), value, record.stampAt(0));
}

/** What a mutation or the app writes reaches every path. Where paths differed, only the origin can sort them out. */
export function withoutVersions(record: Fields, written: Fields): Fields {
  return written.shape.keys.reduce((result, fieldKey) => {
    const versions = versionsOf(result, fieldKey);
    if (versions.length === 0 || written.get(fieldKey) === undefined) return result;
    const rest = without(result, (key) => key === versionsKey(fieldKey));
    if (!versions.some(isOwn)) return rest;
    return withField(rest, fieldKey, rest.get(fieldKey), { ...written.stampAt(0), stale: true });
  }, record);
}

export function withField(record: Fields, fieldKey: string, value: Value, stamp: Stamp): Fields {
  const isNew = record.shape.slotOf(fieldKey) === undefined;
  const shape = isNew ? record.shape.union(shapeOf('', [fieldKey])) : record.shape;
  const values = shape.keys.map((key, slot) => (key === fieldKey ? value : record.values[slot]));
  const stamps = shape.keys.map((key, slot) => (key === fieldKey ? stamp : record.stampAt(slot)));
  return new Fields(shape, values, stamps, record.mergeable, record.pinned);
}

/** Tells a record that was only fetched again from one that has changed. */

import type { Stamp } from '../../contracts/time.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import { Fields, type Value } from '../../records/values.js';
import { RawJson } from '../../support/exact-json.js';

/** The same values with the same lifetimes. Any that were fetched again were so both times between `since` and `now`. */
export function isOnlyRefetched(old: Value, next: Value, since: number, now: number): boolean {
  if (old === next) return true;
  if (old instanceof RawJson) return next instanceof RawJson && old.text === next.text;
  const areOnlyRefetched = (a: readonly Value[], b: readonly Value[]) =>
    a.length === b.length && a.every((value, index) => isOnlyRefetched(value, b[index], since, now));
  if (Array.isArray(old)) return Array.isArray(next) && areOnlyRefetched(old, next);
  if (!(old instanceof Fields && next instanceof Fields) || old.shape !== next.shape) return false;
  const isLater = (a: Stamp, b: Stamp) =>
    a.order <= b.order && b.order < OPTIMISTIC_ORDER && since <= a.time && a.time <= b.time && b.time <= now;
  return (
    areOnlyRefetched(old.values, next.values) &&
    old.values.every((_, slot) => {
      const [a, b] = [old.stampAt(slot), next.stampAt(slot)];
      return a === b || (isLater(a, b) && termsOf(a) === termsOf(b));
    })
  );
}

const termsOf = ({ order, time, by, ...terms }: Stamp) => JSON.stringify(terms);

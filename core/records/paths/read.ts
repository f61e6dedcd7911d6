/** Chooses, among a record's versions, what the path that a read came by should see. */

import type { Plan } from '../../contracts/plan.js';
import type { Freshness, Order } from '../../contracts/time.js';
import type { Via } from '../read/source.js';
import { later, OPTIMISTIC_ORDER } from '../stamp.js';
import type { Fields } from '../values.js';
import { isSibling, stepOf } from './path.js';
import { isOwn, type Version, versionsOf, withField } from './versions.js';

/** The record as this path sees it. A fragment has no path, and sees the latest values. */
export function onPath(record: Fields, plan: Plan, via: Via, sum: Freshness): Fields {
  let [path, fetchedAt] = ['', OPTIMISTIC_ORDER];
  for (let step: Via | undefined = via; step; step = step.frame.via) {
    path = stepOf(step.field) + path;
    if (step.stamp.order < fetchedAt) fetchedAt = step.stamp.order;
    // It starts at a fragment's entity, and not at the root.
    if (!step.frame.via && step.frame.record) return record;
  }
  return plan.fields.reduce((seen, { key }) => {
    const versions = versionsOf(record, key);
    const slot = record.shape.slotOf(key);
    if (versions.length === 0 || slot === undefined) return seen;
    noteContradictions(versions, sum);
    const latest = record.stampAt(slot);
    if (latest.order === fetchedAt || latest.order >= OPTIMISTIC_ORDER) return seen;

    const replaced = versions.filter((each) => !isOwn(each) && each.stamp.order >= fetchedAt);
    if (versions.some(isOwn)) {
      const version = versions.find(({ stamp }) => stamp.path === path) ?? replaced[0];
      return withField(seen, key, version?.link, version?.stamp ?? latest);
    }
    const kept = keptFromSiblings(replaced, path);
    return kept ? withField(seen, key, kept.link, { ...kept.stamp, stale: true }) : seen;
  }, record);
}

/** A newer value reaches this path, unless it came through the same field with other arguments. */
function keptFromSiblings(replaced: readonly Version[], path: string): Version | undefined {
  return replaced[replaced.findLastIndex(({ stamp }) => !isSibling(path, stamp.replacedVia ?? '')) + 1];
}

/** A field that is known to differ by path contradicts nobody. */
export function noteContradictions(versions: readonly Version[], sum: Freshness): void {
  if (versions.some(isOwn)) return;
  sum.contradictedAt = versions.reduce<Order>(
    (order, { stamp }) => (stamp.isEcho ? order : later(order, stamp.order)),
    sum.contradictedAt,
  );
}

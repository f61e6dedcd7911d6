/** Tells whether a mutation, or a subscription's event, may have changed more than its answer shows. */

import type { PlanField } from '../../contracts/plan.js';
import { valueAt } from '../../document/plan.js';
import type { EndedMutation } from '../../graph/hooks.js';
import { isObject } from '../../support/exact-json.js';
import { outermostEntities, speaksOfCreating, speaksOfDeleting } from '../lists/mutation-kind.js';

export function callsForRevalidation({ operation, payload, staged, before }: EndedMutation): boolean {
  if (!operation) return true;
  if (staged?.updates) return false;
  const { root, document } = payload?.operation ?? operation;
  const type = payload ? root.typeOf(payload.data) : root.impliedType();
  const undeclared = root.planFor(type).fields.filter(({ slot, rule }) => slot >= 0 && !rule?.updates);
  if (document.kind !== 'subscription') return undeclared.length > 0;

  const looksLikeCreateOrDelete = (field: PlanField) => {
    const value = payload && valueAt(payload.data, field);
    return (
      [field.name, ...labelsOf(value)].some((name) => speaksOfCreating(name) || speaksOfDeleting(name)) ||
      outermostEntities(value, payload?.links).some((key) => !before.get(key))
    );
  };
  return undeclared.some(looksLikeCreateOrDelete);
}

/** An event may say what happened in an enum, as `action: DELETED` does, or in the name of a field that is set. */
function labelsOf(event: unknown): string[] {
  return Object.entries(isObject(event) ? event : {}).flatMap(([name, value]) => {
    if (typeof value === 'string' && /^[A-Z_]+$/.test(value)) return value;
    return value && !/(at|by|on)$/i.test(name) ? name : [];
  });
}

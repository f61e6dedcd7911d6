/** Finds the record key of an object in a response. */

import type { Plan, PlanField, Selection } from '../../contracts/plan.js';
import { callOf, DEFAULT_KEY_PATHS } from '../../document/field-keys.js';
import { valueAt } from '../../document/plan.js';
import { isObject, type JsonObject, own } from '../../support/exact-json.js';
import { entityKey, idText, keyFromId } from '../keys.js';

/** Entities stay entities below an embedded field, unless its arguments may be what sets their values apart. */
export const keepsCopies = ({ rule, argsText, list }: PlanField): boolean =>
  rule?.embedded === true && argsText !== '{}' && !list;

/**
 * A fixed mock ignores the cache's aliases, and has its key under the field's own name. This gives a copy with those
 * aliases filled in. A name that the document uses stands only for what it selects there.
 */
export function withPlainKeys(plan: Plan, selection: Selection, object: JsonObject): JsonObject {
  let filled = object;
  for (const { name, responseKey } of plan.addedKeys)
    if (object[responseKey] === undefined && !selection.selects(name))
      filled = { ...filled, [responseKey]: own(object, name) };
  return filled;
}

/** `byHand`: the app wrote the data, so a key field counts even where the document does not select it. */
export function identify(
  plan: Plan,
  selection: Selection,
  object: JsonObject,
  globalIds: boolean,
  byHand: boolean,
): string | undefined {
  const { type, rule, id } = plan;
  if (!type) return undefined;
  if (rule?.keyPaths === undefined && !rule?.key && (id || !byHand)) {
    // A fixed mock may give an `id` that was not asked.
    const text = idText(id ? object[id.responseKey] : selection.selects('id') ? undefined : object.id);
    return text === undefined ? undefined : keyFromId(type, text, globalIds);
  }
  if (!byHand && !rule?.keyPaths && !rule?.key) return undefined;
  const paths = rule?.keyPaths || DEFAULT_KEY_PATHS;
  const named = byRealName(plan, object, rule?.key ? undefined : paths);
  if (byHand) {
    for (const [name = ''] of paths) {
      if (!plan.fields.some(({ responseKey }) => responseKey === name)) named[name] ??= own(object, name);
    }
  }
  return entityKey(type, named, rule, globalIds);
}

/** The fields without arguments, freed of their aliases. With `paths`, only those. */
function byRealName(
  plan: Plan,
  object: JsonObject,
  paths: readonly (readonly string[])[] | undefined,
  named: JsonObject = Object.create(null),
): JsonObject {
  for (const field of plan.fields) {
    const { name, selection } = field;
    const below = paths?.filter(([first]) => first === name).map((path) => path.slice(1));
    const value = valueAt(object, field);
    if (callOf(field.key) !== name || below?.length === 0 || value === undefined) continue;
    if (!selection) named[name] = value;
    else if (isObject(value)) {
      const known = named[name];
      named[name] = byRealName(
        selection.planFor(selection.typeOf(value)),
        value,
        below,
        isObject(known) ? known : undefined,
      );
    }
  }
  return named;
}

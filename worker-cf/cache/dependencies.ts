/** Finds what an answer depends on besides the entities in it: who is in its lists, what its nulls lack, and aggregates. */

import type { Operation, PlanField, Selection } from '../../core/contracts/plan.js';
import { idOf, idText, rootRecordKey } from '../../core/records/keys.js';
import type { Naming } from '../../core/records/normalize/types.js';
import { Fields, type Value, Variants } from '../../core/records/values.js';
import { isObject, type JsonObject } from '../../core/support/exact-json.js';
import { ensure } from '../../core/support/maps.js';
import { ID_NAME } from '../invalidate/ids.js';
import { blurred, COMPUTED, MEMBERS, type ObjectSet, SOME_TYPE } from '../invalidate/tags.js';
import { rootFieldsOf } from '../root-fields.js';

const AGGREGATE_WORD = /(^|_)(count|total|sum|avg|average|aggregate|stats|num|number_of|latest|newest)(_|$)/i;
const DECIMAL = /^-?\d+(\.\d+)?$/;
/** These change only with the list that they describe. */
const PAGING_FIELDS = ['pageInfo', 'cursor'];

const isAggregateName = (name: string) => AGGREGATE_WORD.test(name.replace(/(?=[A-Z])/g, '_'));
const isText = (value: Value) => typeof value === 'string' && !DECIMAL.test(value);

/** `owner` is the type of the entity that a value belongs to. One that belongs to none may sum up anything. */
export function addDependencies(
  objects: ObjectSet,
  operation: Operation,
  recordOf: (key: string) => Fields | undefined,
  { rules, facts }: Naming,
): void {
  const picked = new Set<Selection>();
  const aggregates = new Map<string, boolean>();

  function visitField(field: PlanField, value: Value, owner: string | undefined): void {
    const { name, selection } = field;
    if (field.slot < 0 || PAGING_FIELDS.includes(name)) return;
    // A redirect gives a value that no record holds.
    if (value === undefined || ensure(aggregates, name, () => isAggregateName(name))) objects.add(COMPUTED);
    if (selection) {
      if (!isLookUp(field, value)) addMembers(selection);
      visitLink(selection, value, owner);
    } else if (!owner || !(isText(value) || ID_NAME.test(name))) objects.add(COMPUTED, owner);
  }

  function visitLink(selection: Selection, link: Value, owner: string | undefined): void {
    const items = link instanceof Variants ? link.items.map((item) => item.link) : link;
    if (Array.isArray(items)) for (const item of items) visitLink(selection, item, owner);
    const object = typeof link === 'string' ? recordOf(link) : link;
    if (!(object instanceof Fields)) return;
    const { type } = object.shape;
    const isEntity = typeof link === 'string' || facts.hasId(type);
    const own = type === facts.rootType('query') ? undefined : isEntity ? type : owner;
    if (picked.has(selection)) objects.add(type, MEMBERS);
    for (const field of selection.planFor(type).fields) visitField(field, object.get(field.key), own);
  }

  /** A field that is given an entity's key gives that entity for as long as it exists. */
  function isLookUp({ args }: PlanField, link: Value): boolean {
    if (typeof link !== 'string') return false;
    const [type, id] = [recordOf(link)?.shape.type ?? '', idOf(link)];
    const [[keyName = 'id'] = []] = rules.type(type)?.keyPaths || [];
    if (!hasArgument(args, [keyName, `${type}${keyName}`, `${type}_${keyName}`], id)) return false;
    // A mutation's arguments are searched only for ids.
    objects.add(SOME_TYPE, ID_NAME.test(keyName) ? blurred(id) : MEMBERS);
    return true;
  }

  function addMembers(selection: Selection): void {
    if (picked.has(selection)) return;
    picked.add(selection);
    const { declared, field = '' } = selection.place;
    const seen = facts.returns(field);
    const named = selection.typeConditions.flatMap((type) => [type, ...facts.members(type)]);
    const possible = declared ? rules.schema?.possibleTypes(declared) : undefined;
    for (const type of [SOME_TYPE, ...(possible ?? [...seen, ...named])]) objects.add(type, MEMBERS);
    if (!possible && seen.size === 0) objects.add(COMPUTED);
  }

  for (const field of rootFieldsOf(operation))
    visitField(field, recordOf(rootRecordKey(field.key))?.get(field.key), undefined);
}

function hasArgument(args: JsonObject, names: readonly string[], id: string): boolean {
  return Object.entries(args).some(([name, value]) =>
    isObject(value)
      ? hasArgument(value, names, id)
      : idText(value) === id && names.some((known) => known.toLowerCase() === name.toLowerCase()),
  );
}

/** Turns what a mutation declares (add, remove, delete, invalidate, evict) into ledger entries and evictions. */

import type { Operation, PlanField, Selection } from '../contracts/plan.js';
import type { Order } from '../contracts/time.js';
import { valueAt } from '../document/plan.js';
import { GqlboxError } from '../support/error.js';
import { isObject, type JsonObject, stringifyExact } from '../support/exact-json.js';
import type { EntityKey, Item, SortedPlace, Target, Update } from '../wire/index.js';
import { targetOf } from '../wire/index.js';
import { entityKey, idText, keyFromId, ROOT } from './keys.js';
import { ANY, type Edit } from './ledger.js';
import type { Naming } from './normalize/types.js';
import { tags } from './tags.js';
import type { Link } from './values.js';

export interface Eviction {
  /** A record key, the root, or a type's tag. */
  readonly owner: string;
  readonly field: string | undefined;
  readonly args: JsonObject;
}

export interface Effects {
  /** To mark stale. */
  readonly tags: string[];
  readonly edits: Omit<Edit, 'order'>[];
  readonly evictions: Eviction[];
}

/** A mutation's result, for the updates that point into it. */
export interface Payload {
  readonly operation: Operation;
  readonly data: JsonObject;
  readonly links: ReadonlyMap<unknown, Link> | undefined;
  readonly failed: boolean;
}

const invalid = (message: string) => new GqlboxError('invalid-update', message);

/** The root, an entity's record key, or with `__typename` alone the type's tag. */
export function ownerOf(key: EntityKey | undefined, { rules, facts, globalIds }: Naming): string {
  if (key === undefined) return ROOT;
  const type = isObject(key) ? key.__typename : undefined;
  if (typeof type !== 'string') throw invalid(`A key needs a __typename; got ${stringifyExact(key)}.`);
  if (type === 'Query' || type === facts.rootType('query')) return ROOT;
  const found = entityKey(type, key, rules.type(type), globalIds);
  if (found !== undefined) return found;
  if (Object.keys(key).length === 1) return tags.type(type);
  const paths = rules.type(type)?.keyPaths ?? [['id']];
  const needs = paths ? `is keyed by ${paths.map((path) => path.join('.')).join(', ')}` : 'has no key';
  throw invalid(`${type} ${needs}, so ${stringifyExact(key)} names nothing.`);
}

export const withOrder = (edits: Effects['edits'], order: Order): Edit[] =>
  edits.map((edit) => ({ ...edit, order }));

/** With a payload, the policies of its root fields apply as well. */
export function effectsOf(updates: readonly Update[], naming: Naming, payload?: Payload): Effects {
  const effects: Effects = { tags: [], edits: [], evictions: [] };
  const edit = (
    action: Edit['action'],
    { key, field, args }: Target,
    item: Link = null,
    { edge, sort }: { edge?: JsonObject; sort?: SortedPlace } = {},
  ) => {
    if (typeof field !== 'string') throw invalid(`An update must name the field that holds the list.`);
    const owner = ownerOf(key, naming);
    effects.edits.push({
      action,
      owner,
      field,
      args: stringifyExact(args ?? {}, true),
      item,
      edge: edge && stringifyExact(edge),
      sort,
    });
  };

  // A bare 0, or `count: 0`, may be how many went or how many are left.
  const isUnsure = Object.values(payload?.data ?? {}).some(
    (value) => (isObject(value) ? value.count : value) === 0,
  );

  function apply(update: Update, succeeded: boolean, at: (path: string) => unknown): void {
    const linksOf = (item: Item, orIds: boolean): Link[] => {
      if (typeof item !== 'string') return succeeded ? [ownerOf(item, naming)] : [];
      return [at(item)].flat().flatMap((value): Link[] => {
        const link = payload?.links?.get(value);
        if (link !== undefined) return [link];
        const id = orIds && typeof value !== 'boolean' && !isObject(value) ? idText(value) : undefined;
        return id === undefined ? [] : [keyFromId('', id, true)];
      });
    };
    // What a path leads to has gone, even if another field failed.
    const isRemoved = (item: Item) => succeeded || (typeof item === 'string' && payload?.failed);
    checkTarget(targetOf(update), naming);
    if ('add' in update) {
      const { at: place = 'end' } = update;
      const [action, sort] = typeof place === 'string' ? [place, undefined] : (['end', place] as const);
      if (
        sort
          ? typeof sort.by !== 'string' || !/^(asc|desc)$/.test(sort.order ?? 'asc')
          : !/^(start|end)$/.test(action)
      )
        throw invalid(
          `at must be 'start', 'end' or { by, order: 'asc' | 'desc' }; got ${stringifyExact(place)}.`,
        );
      const items = linksOf(update.add, false);
      for (const item of action === 'start' ? items.reverse() : items)
        edit(action, update.to, item, { edge: update.edge, sort });
    } else if ('remove' in update) {
      if (isUnsure && !succeeded) edit('stale', update.from);
      for (const item of isRemoved(update.remove) ? linksOf(update.remove, true) : [])
        edit('remove', update.from, item);
    } else if ('delete' in update) {
      if (isUnsure && !succeeded) effects.tags.push(tags.everything);
      for (const item of isRemoved(update.delete) ? linksOf(update.delete, true) : []) {
        // Of a bare id or an object without a key, it cannot be told which entity it is.
        if (typeof item !== 'string' || (item.startsWith(':') && !naming.globalIds))
          effects.tags.push(tags.everything);
        else {
          effects.edits.push({ action: 'remove', owner: ANY, field: ANY, args: '{}', item });
          effects.evictions.push({ owner: item, field: undefined, args: {} });
        }
      }
    } else if ('invalidate' in update) {
      const target = update.invalidate;
      if (target.field !== undefined) edit('stale', target);
      else effects.tags.push(ownerOf(target.key, naming) || tags.everything);
    } else if ('evict' in update) {
      const { key, field, args = {} } = update.evict;
      if (succeeded || isUnsure) effects.evictions.push({ owner: ownerOf(key, naming), field, args });
    } else
      throw invalid(
        `An update needs add, remove, delete, invalidate or evict; got ${stringifyExact(update)}.`,
      );
  }

  const isSuccess = (value: unknown, { selection }: PlanField) =>
    !payload?.failed && !saysNothingChanged(value, selection);
  if (!payload) {
    for (const update of updates) apply(update, true, () => undefined);
    return effects;
  }
  const { operation, data } = payload;
  const { fields } = operation.root.planFor(operation.root.typeOf(data));
  const succeeded = fields.some((field) => field.slot >= 0 && isSuccess(valueAt(data, field), field));
  for (const update of updates)
    apply(update, succeeded, (path) => follow(data, operation.root, path, 'responseKey'));
  for (const field of fields) {
    const result = valueAt(data, field);
    for (const update of policyUpdates(field, result))
      apply(update, isSuccess(result, field), (path) => follow(result, field.selection, path, 'name'));
  }
  return effects;
}

const COUNT =
  /^(affected_?rows|rows_?affected|(deleted|removed|affected)_?count|num_?(deleted|uids)|count|nodes_?deleted)$/i;
const FLAG = /^(ok|success|deleted|removed)$/i;
const USER_ERRORS = /^(user_?)?errors$/i;

/** As `false`, `0`, `{ affected_rows: 0 }`, `{ ok: false }` and `{ userErrors: [...] }` do. An entity's own fields say nothing of that. */
function saysNothingChanged(value: unknown, selection: Selection | undefined): boolean {
  if (!isObject(value)) return value === null || value === undefined || value === false || value === 0;
  const isRefusal = ([name, item]: [string, unknown]) =>
    (item === 0 && COUNT.test(name)) ||
    (item === false && FLAG.test(name)) ||
    (Array.isArray(item) && (item.length > 0 ? USER_ERRORS.test(name) : name === 'returning'));
  const entries = selection
    ? selection
        .partialPlan(selection.typeOf(value), value)
        .fields.map((field): [string, unknown] => [field.name, valueAt(value, field)])
    : Object.entries(value);
  return !entries.some(([name]) => name === 'id') && entries.some(isRefusal);
}

/** A name that the schema lacks is only reported, since the mutation must go on. */
function checkTarget({ key, field }: Target, { rules: { schema }, onFault }: Naming): void {
  const type = key?.__typename ?? 'Query';
  const owner = type === 'Query' ? schema?.rootType('query') : type;
  if (typeof field === 'string' && owner && schema?.kindOf(owner) && !schema.fieldType(owner, field))
    onFault?.('invalid-update', `An update names the field ${field}, which ${owner} does not have.`);
}

/** What a mutation's root field declares in its policy. A function would only trip over the null of one that failed. */
export function policyUpdates({ rule, args }: PlanField, result: unknown): readonly Update[] {
  if (typeof rule?.updates !== 'function') return rule?.updates ?? [];
  return result === null || result === undefined ? [] : rule.updates({ args, result });
}

/** A call's paths go by its own aliases; a policy's go by real names, since it serves every document. */
function follow(
  start: unknown,
  from: Selection | undefined,
  path: string,
  by: 'name' | 'responseKey',
): unknown {
  let [value, selection] = [start, from];
  for (const step of path.split('.').filter(Boolean)) {
    if (!isObject(value) || !selection) return undefined;
    const field = selection
      .partialPlan(selection.typeOf(value), value)
      .fields.find((candidate) => candidate[by] === step);
    if (!field) throw invalid(`An update points at "${path}", but the mutation does not select "${step}".`);
    [value, selection] = [valueAt(value, field), field.selection];
  }
  return value;
}

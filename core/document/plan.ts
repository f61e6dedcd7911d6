/** What to read or write on an object of one concrete type: a flat list of fields, with their storage keys. */

import type { FieldNode } from '../contracts/document.js';
import type { Plan, PlanField, Selection } from '../contracts/plan.js';
import type { FieldRule, TypeRule } from '../contracts/rules.js';
import type { JsonObject } from '../support/exact-json.js';
import { parseObject } from '../support/exact-json.js';
import { ensure } from '../support/maps.js';
import { CONTEXT_ARGS, hasPageArgument, lastStepOf, valueAtPath, withoutPaths } from './arguments.js';
import {
  type ArgumentKeys,
  contextKey,
  DEFAULT_KEY_PATHS,
  fieldCall,
  keyText,
  linkKey,
  pagesKey,
  SEALED,
} from './field-keys.js';
import { bindArguments } from './inputs.js';
import { holdsPassword, isPasswordName, isSecretName } from './secrets.js';
import { shapeOf } from './shape.js';

export interface PlanSource {
  readonly type: string;
  readonly rule: TypeRule | undefined;
  readonly variables: JsonObject;
  readonly keys: ArgumentKeys;
  readonly nodes: readonly FieldNode[];
  readonly undecided: string | undefined;
  fieldRule(name: string): FieldRule | undefined;
  fieldType(name: string): string | undefined;
  readonly context: string;
  select(name: string, nodes: readonly FieldNode[], context: string): Selection;
}

export const TYPENAME = '__typename';
const ADDED_ALIAS = /^_g\d+_\d+$/;

export function compilePlan(source: PlanSource): Plan {
  const { type, rule, variables, keys, undecided } = source;
  const groups = new Map<string, FieldNode[]>();
  for (const node of source.nodes) ensure(groups, node.responseKey, () => []).push(node);

  const slots = new Map<string, number>();
  const slotOf = (key: string) => ensure(slots, key, () => slots.size);
  // An entity is the same one in every language.
  const contextOf = (name: string) =>
    !source.context ||
    name === TYPENAME ||
    (rule?.keyPaths || DEFAULT_KEY_PATHS).some(([first]) => first === name)
      ? ''
      : source.context;
  const keyOf = (node: FieldNode, argsText = keys.of(node.args), mark = '') => {
    const call =
      fieldCall(node.name, argsText) + keys.ofDirectives(node.directives) + mark + contextOf(node.name);
    return node.set ? linkKey(call) : call;
  };

  let ambiguous = false;
  const fields = [...groups.values()].map((nodes): PlanField => {
    const node = nodes[0] as FieldNode;
    const { name, responseKey } = node;
    const argsText = keys.of(node.args);
    const clearKey = keyOf(node, argsText);
    ambiguous ||= nodes.some((other) => other !== node && keyOf(other) !== clearKey);
    const args = bindArguments(node.args, variables);
    const fieldRule = withSecrecy(source.fieldRule(name), rule, node, args);
    const key = fieldRule?.isSealed ? keyOf(node, argsText, SEALED) : clearKey;
    const isPlain = !node.set && !fieldRule && !slots.has(key);
    const slot = key === TYPENAME ? -1 : slotOf(key);
    let list: PlanField['list'];
    if (fieldRule?.pagination) {
      const pageArgs = fieldRule.pagination.args(args);
      const filters = { ...node.args, value: withoutPaths(node.args.value, pageArgs) };
      const isNested = pageArgs.some((path) => path.includes('.'));
      const filtersText = isNested ? keyText(withoutPaths(args, pageArgs)) : keys.of(filters);
      const listKey = pagesKey(
        fieldCall(name, filtersText) + keys.ofDirectives(node.directives) + contextOf(name),
      );
      list = { key: listKey, slot: slotOf(listKey), pageArgs };
    }
    return {
      name,
      responseKey,
      label: node.label,
      key,
      formerKey: key === clearKey ? keys.formerKey(key, name, args) : () => clearKey,
      slot,
      args,
      argsText,
      declared: source.fieldType(name),
      rule: fieldRule,
      selection: node.set && source.select(name, nodes, nestedContext(source.context, args, fieldRule)),
      list,
      isPaged: node.set !== undefined && argsText !== '{}' && hasPageArgument(args),
      input: node.args,
      isPlain,
      shadows: responseKey in Object.prototype,
    };
  });
  const id = fields.find((field) => field.key === 'id');
  const addedKeys = fields.filter(({ slot, responseKey }) => slot >= 0 && ADDED_ALIAS.test(responseKey));
  return { type, rule, fields, shape: shapeOf(type, [...slots.keys()]), id, addedKeys, undecided, ambiguous };
}

/** A secret, and all that a password unlocks, is stored only if a policy says so. */
function withSecrecy(
  own: FieldRule | undefined,
  type: TypeRule | undefined,
  { name, set }: FieldNode,
  args: JsonObject,
): FieldRule | undefined {
  if ((own?.store ?? (type?.store || undefined)) !== undefined) return own;
  if (isPasswordName(name) || holdsPassword(args)) return { ...own, store: false };
  return isSecretName(name) ? { ...own, store: false, isSealed: !set } : own;
}

/** The context of the objects below a field. An argument overrides one of its name from further up. */
function nestedContext(above: string, args: JsonObject, rule: FieldRule | undefined): string {
  if (rule?.contextArgs === false || !(rule?.contextArgs || CONTEXT_ARGS.some((name) => name in args)))
    return above;
  const given = [...CONTEXT_ARGS, ...(rule?.contextArgs ?? [])]
    .map((path) => [lastStepOf(path), valueAtPath(args, path) ?? undefined] as const)
    .filter(([, value]) => value !== undefined);
  return given.length > 0
    ? contextKey(keyText({ ...parseObject(above), ...Object.fromEntries(given) }))
    : above;
}

export function valueAt(object: JsonObject, field: PlanField): unknown {
  return field.shadows && !Object.hasOwn(object, field.responseKey) ? undefined : object[field.responseKey];
}

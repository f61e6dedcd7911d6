/** The keys and redirects that `check` suggests. */

import type { FieldNode } from 'graphql';
import type { FieldShape } from '../core/features/policies/compiled-schema.js';
import { type CheckedPolicies, keyFieldsOf } from './check-policies.js';
import type { Finding } from './findings.js';

export type Advice = Pick<Finding, 'severity' | 'check' | 'message'>;

export const TURN_ON_INFER = 'leave `infer` on';

const ID_LIKE = /^(_id|pk|uu?id|guid|isbn|sku|(database|internal|node)_?id)$/i;

const simplified = (name: string) => name.replaceAll('_', '').toLowerCase();

export const extensionOf = ({ schema }: CheckedPolicies, type: string, directive: string): string =>
  `extend ${schema.kindOf(type) === 'interface' ? 'interface' : 'type'} ${type} ${directive}`;

export function adviseKey(context: CheckedPolicies, type: string): Advice | undefined {
  const { schema, rules, keys } = context;
  const rule = rules.type(type);
  const fields = schema.fields(type);
  if (schema.kindOf(type) !== 'object' || fields.has('id')) return undefined;
  if (rule?.keyPaths !== undefined || rule?.key || rule?.embedded) return undefined;

  const candidates = [...fields]
    .filter(([name]) => ID_LIKE.test(name) || simplified(name) === simplified(`${type}id`))
    .filter(([, shape]) => schema.kindOf(shape.type) === 'leaf');
  // An object whose key is null is no entity.
  const [likeliest] = candidates.find(([, { declared }]) => declared.endsWith('!')) ?? candidates[0] ?? [];
  const owner = [type, ...schema.interfacesOf(type)].find((name) => Object.hasOwn(keys, name));
  const key = owner ? keys[owner]?.join(' ') : likeliest;
  if (!key) return undefined;
  const extension = extensionOf(context, type, `@typePolicy(keyFields: "${key}")`);
  const remedy = owner
    ? `Its @key names \`${key}\`: add \`${extension}\`, or ${TURN_ON_INFER}.`
    : `If \`${key}\` identifies it, add \`${extension}\`.`;
  return {
    severity: likeliest ? 'warning' : 'note',
    check: 'key',
    message: `${type} has no \`id\` and no key fields, so its copies do not update each other. ${remedy}`,
  };
}

/** For a field of the query root whose only arguments here are named after the key of what it returns. */
export function adviseRedirect(
  context: CheckedPolicies,
  type: string,
  node: FieldNode,
  shape: FieldShape,
): Advice | undefined {
  const { schema, rules } = context;
  const field = node.name.value;
  if (type !== schema.rootType('query') || rules.field(type, field)?.redirect) return undefined;
  const keys = [...schema.possibleTypes(shape.type)].map(
    (name) => !rules.type(name)?.embedded && keyFieldsOf(context, name),
  );
  const [key] = keys;
  if (!key || key.length === 0 || keys.some((other) => `${other}` !== `${key}`)) return undefined;

  const given = (node.arguments ?? []).map(({ name }) => name.value);
  const keyArgs = key.flatMap((part) => {
    const names = [part, shape.type + part].map((name) => simplified(name) + (shape.isList ? 's' : ''));
    const fits = (arg: string) => {
      const slot = shape.args.get(arg);
      return slot?.isList === shape.isList && schema.kindOf(slot.type) === 'leaf';
    };
    return given.find((arg) => names.includes(simplified(arg)) && fits(arg)) ?? [];
  });
  // Any other argument may change the answer, and a redirect would pass over it.
  if (keyArgs.length !== key.length || shape.args.size !== key.length) return undefined;
  const extension = extensionOf(
    context,
    type,
    `@fieldPolicy(forField: "${field}", keyArgs: "${keyArgs.join(' ')}")`,
  );
  return {
    severity: 'note',
    check: 'redirect',
    message: `${type}.${field}(${keyArgs.join(':, ')}:) could be answered from a cached ${shape.type}. If it always takes the key, and never a slug, add \`${extension}\`.`,
  };
}

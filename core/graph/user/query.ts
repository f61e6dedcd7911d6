/** Finds the `user` query among an app's own, and reads the user's name from an answer. */

import type { Operation, PlanField, Selection } from '../../contracts/plan.js';
import { parseDocument } from '../../document/document.js';
import type { Facts } from '../../document/facts.js';
import { TYPENAME, valueAt } from '../../document/plan.js';
import { errorsOf, pathOf } from '../../records/normalize/annotations.js';
import { GqlboxError, messageOf } from '../../support/error.js';
import { isObject, type JsonObject, stringifyExact } from '../../support/exact-json.js';
import { loginErrorOf, loginRefusalOf } from '../../wire/index.js';

/** A name, null for nobody, or `doubt` after an error. */
export type UserAnswer = { readonly name: string | null } | 'doubt';

const USER_FIELD =
  /^(me|viewer|whoami|self|(get)?(current|active|authenticated|authed|loggedin|signedin)(user|customer|item|account|member|person|admin(istrator)?))$/i;

export const isUserField = ({ name, argsText, selection }: PlanField): boolean =>
  selection !== undefined && argsText === '{}' && USER_FIELD.test(name.replaceAll('_', ''));

export const rootFieldsOf = ({ root }: Operation): readonly PlanField[] =>
  root.planFor(root.impliedType()).fields;

/** Throws unless the option is false, left out, or a query of one root field that takes no variables. */
export function checkUserOption(user: unknown): void {
  if (user === undefined || user === false) return;
  try {
    if (typeof user !== 'string') throw new Error(`Got ${String(user)}.`);
    const { kind, variables, set } = parseDocument(user, undefined);
    if (kind !== 'query' || variables.length > 0 || set.items.length !== 1 || !set.items[0]?.name)
      throw new Error(`Got ${user}.`);
  } catch (cause) {
    const rule =
      "user must be false, or a query of one root field with no variables, such as '{ me { id } }'.";
    throw new GqlboxError('invalid-option', `${rule} ${messageOf(cause)}`, { cause });
  }
}

/** The text of a query for the caller's key, if this answer shows that there is one. */
export function findUserQuery(operation: Operation, data: JsonObject, facts: Facts): string | undefined {
  for (const field of rootFieldsOf(operation).filter(isUserField)) {
    const [value, { selection, name }] = [valueAt(data, field), field];
    if (!selection || !isObject(value)) continue;
    const type = selection.typeOf(value);
    // A `Viewer` has the same id for everyone.
    if (type ? type === 'Viewer' || type === facts.rootType('query') : name === 'viewer') continue;
    const { id, rule } = selection.partialPlan(type, value);
    const paths = rule?.keyPaths ?? ((id || facts.hasId(type)) && [['id']]);
    if (!paths || paths.length === 0) continue;
    const keys = paths.map((path) => path.reduceRight((inner, outer) => `${outer} { ${inner} }`)).join(' ');
    // A union has no fields of its own.
    const mayBeUnion = type && selection.typeConditions.length > 0;
    return `{ ${name} { ${mayBeUnion ? `... on ${type} { ${keys} }` : keys} } }`;
  }
  return undefined;
}

const fieldsOf = (selection: Selection, object: JsonObject) =>
  selection.partialPlan(selection.typeOf(object), object).fields;

/** The scalars that `wanted` selects, from a value that was asked for as `given`. One that it lacks is undefined. */
function scalarsOf(wanted: PlanField, given: PlanField | undefined, value: unknown): unknown[] {
  const [selection, other] = [wanted.selection, given?.selection];
  if (!selection || value === null) return [value];
  if (Array.isArray(value)) return value.flatMap((item) => scalarsOf(wanted, given, item));
  if (!other || !isObject(value)) return [undefined];
  const known = fieldsOf(other, value);
  const type = other.typeOf(value) || (selection.typeConditions[0] ?? '');
  const fields = selection.partialPlan(type, value).fields.filter(({ name }) => name !== TYPENAME);
  if (fields.length === 0) return [undefined];
  return fields.flatMap((field) => {
    const same = known.find(({ key }) => key === field.key);
    return scalarsOf(field, same, same && valueAt(value, same));
  });
}

/** What the answer to `sent` says of the field that the `user` query asks for. Undefined if nothing. */
export function userIn(
  query: Operation,
  sent: Operation,
  status: number,
  parse: () => JsonObject | undefined,
): UserAnswer | undefined {
  const [wanted] = rootFieldsOf(query);
  const given = rootFieldsOf(sent).find(({ key }) => key === wanted?.key);
  if (!wanted || !given) return undefined;
  const result = parse();
  const value = isObject(result?.data) ? valueAt(result.data, given) : undefined;
  const errors = errorsOf(result ?? {}).filter((error) => pathOf(error)[0] === given.responseKey);
  const scalars = scalarsOf(wanted, given, value);
  const isNull = scalars.length > 0 && scalars.every((scalar) => scalar === null);
  if (!isNull && !scalars.includes(undefined)) return { name: nameOf(scalars) };
  if (value && !isNull) return undefined;
  if (errors.length > 0)
    return errors.every((error) => pathOf(error).length === 1 && loginErrorOf(error)) ? NOBODY : 'doubt';
  if (isNull) return NOBODY;
  // A `FORBIDDEN` that is not on this field may be about another.
  const refusal = loginRefusalOf(status, result);
  const isAlone = rootFieldsOf(sent).every((field) => field === given || field.name === TYPENAME);
  return refusal === 'unauthenticated' || (refusal && isAlone && result?.errors) ? NOBODY : undefined;
}

const NOBODY = { name: null };

/** A lone id stands as it is, so that it equals the name that an app would give `setScope`. */
function nameOf(scalars: unknown[]): string {
  const value = scalars.length === 1 ? scalars[0] : scalars;
  return typeof value === 'string' && value ? value : stringifyExact(value);
}

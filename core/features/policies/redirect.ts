/** Answers a field that was never fetched from the entities that its policy points to. */

import type { PlanField } from '../../contracts/plan.js';
import { hasDirectives, linkKey } from '../../document/field-keys.js';
import { entityKey } from '../../records/keys.js';
import { fromPlain } from '../../records/plain.js';
import type { ReadOptions, RecordSource, Redirected } from '../../records/read/source.js';
import { Fields, type Value } from '../../records/values.js';
import type { JsonObject } from '../../support/exact-json.js';
import type { Miss } from '../../wire/index.js';

/** Above every real order and below an optimistic one: a redirect is computed now, so no mark makes it stale. */
const JUST_NOW = '}';

export function redirect(
  field: PlanField,
  source: RecordSource,
  options: ReadOptions,
): Redirected | undefined {
  const { rules, globalIds, facts, now } = options;
  // A directive for the origin may change what the field gives.
  if (hasDirectives(field.key)) return undefined;

  /** It may name an interface or union, and then leads on only if just one of its types has that key. */
  function locate(object: JsonObject, type: string): string | null {
    const possible = rules.schema?.kindOf(type) ? [...rules.schema.possibleTypes(type)] : [type];
    const keys = new Set(
      possible.flatMap((name) => entityKey(name, object, rules.type(name), globalIds) ?? []),
    );
    const found = [...keys].filter((key) => {
      source.observe?.(key);
      const known = source.get(key)?.shape.type;
      return known !== undefined && (possible.includes(known) || facts.matches(known, type) !== false);
    });
    return found.length === 1 ? (found[0] ?? null) : null;
  }

  const stamp = { order: JUST_NOW, time: now };
  const { rule, args, selection } = field;
  const resolve = (plain: unknown) => fromPlain(plain ?? undefined, selection, stamp, locate);
  const plain = rule?.redirect?.({ args });

  // A wrapper with the same key as the entity may be another's by chance, so it must be seen to hold this one.
  const wrapper = plain && rule?.ownWrapper && resolve(rule.ownWrapper({ args }));
  if (typeof wrapper === 'string') {
    const holds = ([name, entity]: [string, JsonObject]) => {
      source.observe?.(wrapper, linkKey(name));
      const known = source.get(wrapper)?.get(linkKey(name));
      return typeof known === 'string' && known === locate(entity, String(entity.__typename));
    };
    if (Object.entries(plain as Record<string, JsonObject>).every(holds)) return { value: wrapper, stamp };
  }
  const value = resolve(plain);
  return value === undefined ? undefined : { value, stamp, miss: unknownOfWrapper(field, value, plain) };
}

/** Names the first field that the query asks of a wrapper, and that the redirect does not give. */
function unknownOfWrapper({ name, selection }: PlanField, value: Value, plain: unknown): Miss | undefined {
  const [[wrapper], [given]] = [[value].flat(), [plain].flat()];
  if (!(wrapper instanceof Fields)) return undefined;
  const unknown = selection
    ?.planFor(wrapper.shape.type)
    .fields.find(({ slot, name }) => slot >= 0 && !Object.hasOwn(given as object, name));
  if (!unknown) return undefined;
  const object = wrapper.shape.type || 'The wrapper';
  return {
    reason: 'absent',
    object,
    field: unknown.name,
    message: `${object} has no cached field ${unknown.name}: the redirect of ${name} knows only what it wraps.`,
    fix: `Leave ${unknown.name} out of this query, or fetch ${name} once with these arguments.`,
  };
}

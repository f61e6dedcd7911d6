/** Runs the cache's own checks of policies, and gathers every fault with its line. */

import type { CompiledSchema } from '../core/contracts/options.js';
import type { Rules } from '../core/contracts/rules.js';
import { openSchema, type SchemaShape } from '../core/features/policies/compiled-schema.js';
import { copiesFault } from '../core/features/policies/embedded.js';
import { coordinateOf, type Place, type Report } from '../core/features/policies/faults.js';
import { inferenceFor } from '../core/features/policies/infer.js';
import { linkRules } from '../core/features/policies/link-rules.js';
import { collectSettings } from '../core/features/policies/settings.js';
import type { Finding, Position } from './findings.js';
import type { LoadedPolicies } from './load-policies.js';
import type { LoadedSchema } from './load-schema.js';

export interface CheckedPolicies {
  readonly schema: SchemaShape;
  readonly rules: Pick<Rules, 'type' | 'field'>;
  readonly findings: readonly Finding[];
  /** What `@key` names, whether or not it is inferred. */
  readonly keys: NonNullable<CompiledSchema['keys']>;
  readonly infers: boolean;
  /** Whether a field's policy says `pagination: false`. */
  isUnpaged(type: string, field: string): boolean;
}

interface Sources {
  readonly compiled: CompiledSchema;
  readonly origins: LoadedSchema['origins'];
  readonly code?: LoadedPolicies | undefined;
  /** False where the app may have key fields in code that was not given. */
  readonly isComplete: boolean;
}

/** Undefined for a type that is no entity. Empty for a singleton, and where a function makes the key. */
export function keyFieldsOf(
  { schema, rules }: Pick<CheckedPolicies, 'schema' | 'rules'>,
  type: string,
): string[] | undefined {
  const { key, keyPaths = schema.fields(type).has('id') && [['id']] } = rules.type(type) ?? {};
  return key ? [] : keyPaths ? keyPaths.map((path) => path.join('.')) : undefined;
}

export function checkPolicies({ compiled, origins, code, isComplete }: Sources): CheckedPolicies {
  const schema = openSchema(compiled);
  const findings: Finding[] = [];
  const reporter =
    (locate: (place: Place) => readonly Position[], severity: Finding['severity'] = 'error'): Report =>
    (fault, place) => {
      const excuse =
        severity === 'warning' ? ' Policies in code may settle this: `gqlbox check --policies` tells.' : '';
      const message = `${coordinateOf(place[0], place[1])}: ${fault}${excuse}`;
      for (const position of locate(place))
        findings.push({ ...position, severity, check: 'policy', message });
    };

  /** A wrong name is wrong in each directive that uses it. */
  const inDirectives = (wanted: Place) =>
    origins
      .filter(({ place }) => wanted.every((name, index) => name === place[index] || (!name && !wanted[2])))
      .map(({ position }) => position);
  const inCode = (place: Place) => (code ? [code.locate(place)] : []);
  collectSettings([compiled.policies], schema, reporter(inDirectives));
  const fromCode = collectSettings([code?.policies], schema, reporter(inCode));

  /** The source whose setting won: code before directives, a type before its interfaces. */
  function inEither([type, field, setting]: Place): readonly Position[] {
    for (const owner of [type, ...schema.interfacesOf(type)]) {
      const settings = fromCode.get(owner)?.get(field);
      if (settings && (!setting || setting in settings)) {
        const written = Object.keys(code?.policies ?? {}).find((name) => schema.realName(name) === owner);
        return inCode([written ?? owner, field, setting]);
      }
      const positions = inDirectives([owner, field, setting]);
      if (positions.length) return positions.slice(-1);
    }
    // A union's settings go to the fields that return it.
    const returned = schema.fieldType(type, field) ?? '';
    if (schema.kindOf(returned) === 'union') return inEither([returned, '', setting]);
    throw new TypeError(`No source declares ${coordinateOf(type, field)}.`);
  }
  const table = collectSettings([compiled.policies, code?.policies], schema, () => {});
  const { keys = {}, infer: infers = true } = compiled;
  const inference = infers ? inferenceFor(compiled, schema) : undefined;
  const rules = linkRules(table, schema, reporter(inEither, isComplete ? 'error' : 'warning'), inference);
  for (const [type, field = ''] of rules.declared) {
    const rule = rules.field(type, field);
    const shape = schema.fields(type).get(field);
    if (!rule?.embedded || rule.pagination || !shape?.args.size) continue;
    const copied = [...schema.possibleTypes(shape.type)].find(
      (name) => !rules.type(name)?.embedded && keyFieldsOf({ schema, rules }, name),
    );
    // `compile` goes on, since the cache does.
    if (copied && isComplete) reporter(inEither)(copiesFault(copied), [type, field, 'embedded']);
  }
  const isUnpaged = (type: string, field: string) =>
    [type, ...schema.interfacesOf(type)].some((owner) => table.get(owner)?.get(field)?.pagination === false);
  return { schema, rules, findings, keys, infers, isUnpaged };
}

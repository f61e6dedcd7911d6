/** How a feature plugs into the cache. */

import type { CacheOptions, CompiledSchema, CoreOptions } from '../contracts/options.js';
import type { Policies } from '../contracts/policies.js';
import type { Rules } from '../contracts/rules.js';
import type { Graph } from '../graph/graph.js';
import type { Messages } from '../graph/port/context.js';
import type { Core } from '../pipeline/core.js';
import { GqlboxError } from '../support/error.js';
import { wideHash } from '../support/hash.js';

export interface Feature {
  readonly name:
    | 'lists'
    | 'optimistic'
    | 'watches'
    | 'store'
    | 'policies'
    | 'sdl'
    | 'protocols'
    | 'outbox'
    | 'inspection';
  compileSchema?(sdl: string): CompiledSchema;
  compileRules?(schema: CompiledSchema | undefined, policies: Policies | undefined, infer?: boolean): Rules;
  /** Fills its slots: in `graph.hooks`, in `core`, and among the port's `messages`. */
  attach?(graph: Graph, messages: Messages, core: Core): void;
}

const NO_RULES: Rules = {
  schema: undefined,
  declared: [],
  type: () => undefined,
  field: () => undefined,
  fingerprint: wideHash(''),
};

/** Throws if the options ask for what only an absent feature does. */
export function rulesFor(options: CoreOptions, features: readonly Feature[]): Rules {
  const need = (name: Feature['name'], option: string, given: unknown) => {
    const feature = features.find((each) => each.name === name);
    if (!feature && given !== undefined && given !== false)
      throw new GqlboxError('missing-feature', `${option} needs \`${name}\` among the features.`);
    return feature;
  };
  const { schema, policies, manifest, askForDocuments, outbox, infer, inferUpdates, httpMaxBytes } =
    options as CacheOptions & {
      outbox?: unknown;
    };
  need('lists', '`inferUpdates`', inferUpdates);
  need('protocols', '`manifest` or `askForDocuments`', manifest ?? askForDocuments);
  need('optimistic', 'The outbox', need('outbox', '`outbox`', outbox));
  const compiled =
    typeof schema === 'string'
      ? need('sdl', 'A `schema` given as text', schema)?.compileSchema?.(schema)
      : schema;
  const mayInfer = need('lists', '`infer`', infer ?? compiled?.infer) !== undefined;
  need('store', '`httpMaxBytes`', httpMaxBytes);
  const rules =
    need('policies', '`schema` or `policies`', schema ?? policies)?.compileRules?.(
      compiled,
      policies,
      mayInfer && infer,
    ) ?? NO_RULES;
  for (const [type, field = ''] of rules.declared) {
    const rule = rules.field(type, field);
    need('lists', `The policy for ${type}.${field}`, rule?.pagination ?? rule?.updates);
  }
  return rules;
}

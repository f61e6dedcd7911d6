/** The schema and policies: keys, redirects, lifetimes, and which fields are paginated. */

import type { DocumentNode } from 'graphql';
import type { CompiledSchema } from '../../contracts/options.js';
import type { Policies } from '../../contracts/policies.js';
import type { Rules } from '../../contracts/rules.js';
import type { GraphqlSyntaxError } from '../../document/tokens.js';
import { documentOf } from '../../graph/port/context.js';
import { GqlboxError, messageOf } from '../../support/error.js';
import type { Feature } from '../feature.js';
import { compileSdl } from './compile-sdl.js';
import { openSchema } from './compiled-schema.js';
import { watchForCopies } from './embedded.js';
import { coordinateOf, type Report } from './faults.js';
import { fingerprintOf } from './fingerprint.js';
import { inferenceFor } from './infer.js';
import { linkRules } from './link-rules.js';
import { parseSdl } from './parse-sdl.js';
import { redirect } from './redirect.js';
import { scalarMapOf } from './scalars.js';
import { collectSettings } from './settings.js';
import { watchForUnused } from './unused.js';

const fail: Report = (message, [type, field]) => {
  throw new GqlboxError('invalid-policy', `Policy for ${coordinateOf(type, field)}: ${message}`);
};

export function compileSchema(text: string): CompiledSchema {
  let document: DocumentNode;
  try {
    document = parseSdl(text);
  } catch (cause) {
    const { line } = cause as GraphqlSyntaxError;
    throw new GqlboxError('invalid-schema', `\`schema\` is not SDL, at line ${line}: ${messageOf(cause)}`, {
      cause,
    });
  }
  return compileSdl(document, { fault: fail });
}

/** Throws at the first fault in either. */
export function compileRules(
  compiled: CompiledSchema | undefined,
  given: Policies | undefined,
  asked = compiled?.infer,
): Rules {
  const infer = asked ?? Boolean(compiled);
  if (typeof infer !== 'boolean' || (infer && !compiled))
    throw new GqlboxError(
      'invalid-option',
      `infer must be true or false, and needs a \`schema\`; got ${infer}.`,
    );
  const shape = compiled === undefined ? undefined : openSchema(compiled);
  const table = collectSettings([compiled?.policies, given], shape, fail);
  const inference = infer && compiled && shape ? inferenceFor(compiled, shape) : undefined;
  // Connections are stored alike either way, so by default only an inferred key makes stored data unusable.
  const changesKeys = infer && Object.values(compiled?.keys ?? {}).some((fields) => `${fields}` !== 'id');
  const rules = linkRules(table, shape, fail, inference);
  return { ...rules, fingerprint: fingerprintOf(compiled, table, asked ?? changesKeys) };
}

export const policies: Feature = {
  name: 'policies',
  compileRules,
  attach({ hooks, config, events }, messages) {
    const { schema } = config.rules;
    hooks.redirect = redirect;
    const watchers = [watchForUnused(config, events), watchForCopies(config.rules, events)];
    hooks.onNormalized = (normalized) => {
      for (const watcher of watchers) watcher?.(normalized);
    };
    messages.scalars = async (context, call) => schema && scalarMapOf(documentOf(context, call), schema);
  },
};

/** Only for a `schema` given as text. The Vite plugin and the CLI compile it at build time instead. */
export const sdl: Feature = { name: 'sdl', compileSchema };

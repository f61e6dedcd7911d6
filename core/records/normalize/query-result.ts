/** Turns the origin's answer to a query into what a backend writes. */

import type { QueryAnswer } from '../../contracts/backend.js';
import type { Operation } from '../../contracts/plan.js';
import { namesSecret } from '../../document/secrets.js';
import { isObject, stringifyExact } from '../../support/exact-json.js';
import type { Annotations } from './annotations.js';
import { annotationsOf } from './annotations.js';
import { normalize } from './normalize.js';
import type { Naming, Normalized, Path } from './types.js';

export interface QueryResult extends Pick<QueryAnswer, 'stamp' | 'headers' | 'isPartial'> {
  /** As the app asked it. */
  readonly operation: Operation;
  readonly normalized: Normalized;
  readonly annotations: Annotations;
  /** Set where records will not give the answer back, or were not wanted: it belongs in the HTTP tier. */
  readonly whole: ReturnType<QueryAnswer['whole']> | undefined;
  /** It is or would be a whole response, so its root fields must not make later queries hit. */
  readonly isWhole: boolean;
}

export interface QueryContext extends Naming {
  readonly operation: Operation;
  readonly path?: Path | undefined;
  /** A max age of 0 in `extensions.cacheControl` counts. */
  readonly strict: boolean;
  readonly wholeOnly: boolean;
  onFault(code: string, error: unknown): void;
}

/** Undefined if there is nothing to write. */
export function readQueryAnswer(answer: QueryAnswer, context: QueryContext): QueryResult | undefined {
  const { sent, stamp, headers, isPartial } = answer;
  const { operation, rules, onFault } = context;
  const result = answer.result();
  // With `hasNext`, more is to come, in a form that one JSON body cannot hold.
  if (!isObject(result?.data) || result.hasNext === true) return undefined;
  const annotations = annotationsOf(result, context.strict);
  let normalized: Normalized;
  try {
    // A field that is still to come must not teach that its fragment does not apply.
    normalized = normalize(sent, result.data, {
      ...context,
      stamp,
      annotations,
      source: isPartial ? 'partial' : 'origin',
    });
  } catch (error) {
    // A policy's own function may throw, and the app must still get its answer.
    return void onFault('normalize', error);
  }
  const { disputed, gap, secret, contradiction } = normalized;
  if (contradiction)
    return void onFault(
      'schema-mismatch',
      `In the origin's answer, ${contradiction}, so it is not stored. Is the schema out of date?`,
    );

  const isWhole = disputed || (gap !== undefined && !isPartial) || context.wholeOnly;
  const mayHideSecrets =
    gap !== undefined &&
    rules.declared.some(
      ([type, field]) => (field ? rules.field(type, field) : rules.type(type))?.store === false,
    );
  const isKept = isWhole && !isPartial && !secret && !mayHideSecrets && !annotations.hasErrors;
  const whole = isKept && !hasSecretNames(operation, result.data) ? answer.whole() : undefined;
  return { normalized, annotations, operation, stamp, headers, isWhole, isPartial, whole };
}

/** A whole response is stored with its document and variables. Of a persisted query, only the data may tell. */
function hasSecretNames({ document, variables }: Operation, data: unknown): boolean {
  const keys = stringifyExact([variables, data]).match(/"\w+":/g) ?? [];
  return namesSecret(document.text + [...new Set(keys)].join());
}

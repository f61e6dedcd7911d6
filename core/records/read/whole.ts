/** The HTTP tier's logic: making a whole response's row, and telling whether it still answers. */

import type { Operation } from '../../contracts/plan.js';
import type { Freshness } from '../../contracts/time.js';
import { stringifyExact } from '../../support/exact-json.js';
import { ensure } from '../../support/maps.js';
import { relate } from '../compare.js';
import { isRootRecordKey } from '../keys.js';
import type { QueryResult } from '../normalize/query-result.js';
import { later } from '../stamp.js';
import { tags } from '../tags.js';
import { Pages } from '../values.js';
import { WholeResponse } from '../whole-response.js';
import { freshnessOf } from './freshness.js';
import type { ReadOptions, RecordSource } from './source.js';

const requests = new WeakMap<Operation, string>();

/** The same for requests that ask the same, in any process. */
export function requestOf(operation: Operation): string {
  const { document, variables } = operation;
  return ensure(
    requests,
    operation,
    () => `${document.name ?? ''}\n${stringifyExact(variables, true)}\n${document.text}`,
  );
}

export function toWholeResponse(
  { operation, normalized, annotations, stamp }: QueryResult,
  whole: NonNullable<QueryResult['whole']>,
  pinned = false,
): WholeResponse {
  const { records, plans, unkeyed, gap } = normalized;
  const marks = new Set([tags.everything, ...Array.from(unkeyed, tags.copies)]);
  if (gap !== undefined || [...records.keys()].every(isRootRecordKey)) marks.add(tags.unknown);
  const maxAges: (number | undefined)[] = [];
  for (const { type, rule, fields } of plans.keys()) {
    marks.add(tags.type(type));
    maxAges.push(rule?.maxAge);
    for (const field of fields) {
      marks.add(tags.field(field.name));
      maxAges.push(field.rule?.maxAge);
    }
  }
  const entry = {
    ...whole,
    request: requestOf(operation),
    operationName: operation.document.name,
    stamp: { ...stamp, maxAge: shortest([stamp.maxAge, annotations.maxAge]) },
    maxAge: shortest(maxAges),
    tags: [...marks],
  };
  return new WholeResponse(entry, records, pinned);
}

/** Undefined if a record has changed since, or is gone and so may have. */
export function freshnessOfWhole(
  { entry, claims }: WholeResponse,
  source: RecordSource,
  options: ReadOptions,
): Freshness | undefined {
  const { ledger, observe, get } = source;
  let staleBefore = later(options.staleBefore ?? '', options.wholeStaleBefore?.(entry, source));
  for (const tag of [...entry.tags, ...claims.keys()]) {
    observe?.(tag);
    staleBefore = later(staleBefore, ledger.marks.get(tag));
  }
  let holds = true;
  for (const [key, claim] of claims) {
    const record = get(key);
    if (!record) holds = false;
    for (const [fieldKey, value] of record ? claim.entries() : []) {
      observe?.(key, fieldKey);
      const slot = record?.shape.slotOf(fieldKey);
      if (!record || slot === undefined) holds = false;
      // To agree is not enough: a value in between may have contradicted it.
      else if (record.stampAt(slot).order > entry.stamp.order && !(value instanceof Pages))
        holds &&= relate(record.values[slot], value, get) === 'covers';
    }
  }
  if (!holds) return undefined;
  return freshnessOf(entry.stamp, shortest([entry.maxAge, options.lifetimes.maxAge]), staleBefore, options);
}

function shortest(maxAges: readonly (number | undefined)[]): number | undefined {
  return maxAges.reduce((a, b) => (a === undefined || (b !== undefined && b < a) ? b : a), undefined);
}

/** Reads an operation from records, and notes what the answer holds. */

import type { Operation, PlanField } from '../../core/contracts/plan.js';
import type { Lifetimes } from '../../core/contracts/time.js';
import { isLinkKey } from '../../core/document/field-keys.js';
import { redirect } from '../../core/features/policies/redirect.js';
import { idOf, isRootRecordKey, rootRecordKey } from '../../core/records/keys.js';
import { Ledger } from '../../core/records/ledger.js';
import { readOperation } from '../../core/records/read/reader.js';
import type { Reading, ReadOptions } from '../../core/records/read/source.js';
import { tags } from '../../core/records/tags.js';
import type { Fields, Value } from '../../core/records/values.js';
import { COMPUTED, ObjectSet, ROOT_FIELDS, UNKNOWN_TYPE } from '../invalidate/tags.js';
import type { Isolate } from '../isolate.js';
import { rootFieldsOf } from '../root-fields.js';
import { addDependencies } from './dependencies.js';
import { EmptyFields } from './empty-fields.js';

interface Inspection extends Pick<Reading, 'bytes' | 'miss' | 'freshness' | 'staleAt'> {
  readonly objects: ObjectSet;
  /** Every type in it is declared public, and so is each field that has no object to speak for it. */
  readonly isPublic: boolean;
  /** Every root field is declared public, so that which objects it returns does not depend on the caller. */
  readonly hasPublicRoots: boolean;
}

const COPIES = tags.copies('');

export function readOptionsOf({ config, naming }: Isolate, lifetimes: Lifetimes = config): ReadOptions {
  return { ...naming, redirect, now: config.now(), lifetimes };
}

export function inspect(
  operation: Operation,
  recordOf: (key: string) => Fields | undefined,
  options: ReadOptions,
): Inspection {
  const objects = new ObjectSet();
  const get = (key: string) => {
    const record = recordOf(key);
    if (record && !isRootRecordKey(key)) objects.add(record.shape.type, idOf(key));
    return record ?? null;
  };
  const emptyFields = new EmptyFields(operation.document.text);
  const observe = (key: string, fieldKey?: string) => {
    if (fieldKey !== undefined) {
      const record = isLinkKey(fieldKey) && recordOf(key);
      if (record) emptyFields.note(record, fieldKey);
    } else if (key.startsWith(COPIES)) objects.add(key.slice(COPIES.length));
  };
  const { bytes, miss, freshness, staleAt } = readOperation(
    operation,
    { get, observe, ledger: Ledger.EMPTY },
    options,
  );

  const root = operation.root.planFor(operation.root.impliedType());
  const fields = rootFieldsOf(operation);
  const isDeclared = ({ rule }: PlanField) => (rule?.scope ?? root.rule?.scope) === 'public';
  const bare = fields.filter(
    ({ key, selection }) => !selection || isEmpty(recordOf(rootRecordKey(key))?.get(key)),
  );
  const { rules } = options;
  const isPublicType = (type: string) => rules.type(type)?.scope === 'public';
  let isPublic = bare.every(isDeclared) && [...objects.keys()].every(isPublicType);
  // The root may also turn up below a field, with any of its own.
  if (objects.has(options.facts.rootType('query') ?? 'Query')) objects.add(ROOT_FIELDS);
  for (const { name } of fields) objects.add(ROOT_FIELDS, name);
  for (const [parent, name] of emptyFields.list()) {
    const declared = rules.schema?.fieldType(parent, name);
    const possible = declared ? rules.schema?.possibleTypes(declared) : undefined;
    // The types seen so far may not be all that it can give.
    isPublic &&=
      rules.field(parent, name)?.scope === 'public' || [...(possible ?? [UNKNOWN_TYPE])].every(isPublicType);
  }
  // A root field that gave no object goes with any change to the types that it might have given.
  for (const { selection } of bare) {
    const { declared, field = '' } = selection?.place ?? {};
    const types = (declared && rules.schema?.possibleTypes(declared)) || options.facts.returns(field);
    for (const type of types) objects.add(type);
  }
  // Of an answer that cannot be read back, nothing tells what it depends on.
  if (miss) objects.add(COMPUTED);
  else addDependencies(objects, operation, recordOf, options);
  return { bytes, miss, freshness, staleAt, objects, isPublic, hasPublicRoots: fields.every(isDeclared) };
}

function isEmpty(value: Value): boolean {
  return Array.isArray(value) ? value.every(isEmpty) : value === null || value === undefined;
}

/** Decides whether a query's result may be kept, for whom, and for how long. */

import type { Freshness } from '../../core/contracts/time.js';
import { idOf, isRootRecordKey } from '../../core/records/keys.js';
import { Ledger } from '../../core/records/ledger.js';
import type { Annotations } from '../../core/records/normalize/annotations.js';
import type { QueryResult } from '../../core/records/normalize/query-result.js';
import type { Normalized } from '../../core/records/normalize/types.js';
import { addPart, freshnessOf, newFreshness } from '../../core/records/read/freshness.js';
import { freshnessOfWhole, toWholeResponse } from '../../core/records/read/whole.js';
import { WholeResponse } from '../../core/records/whole-response.js';
import { type ObjectSet, UNKNOWN_TYPE } from '../invalidate/tags.js';
import type { Isolate } from '../isolate.js';
import { MAX_RETENTION } from '../kv/namespace.js';
import { inspect, readOptionsOf } from './inspect.js';

export interface Admission {
  readonly freshness: Freshness;
  /** Seconds. No part of it is fresh for longer. */
  readonly maxAge: number;
  readonly objects: ObjectSet;
  /** It may serve everyone, whoever asked. */
  readonly isPublic: boolean;
  readonly whole: WholeResponse | undefined;
}

const NO_MAX_AGE =
  'Neither the origin nor the options gave it a max age. If the origin says max-age=0, set overrideCacheControl.';

const isUntyped = ({ gap, unkeyed }: Normalized) => gap !== undefined || unkeyed.has(UNKNOWN_TYPE);

/** An object whose type is not known may be of any. */
export function holdsPrivate({ declared }: Isolate, { normalized, annotations }: QueryResult): boolean {
  if (annotations.isPrivate) return true;
  if (!declared.hasPrivate) return false;
  const rules = [...normalized.plans.keys()].flatMap(({ rule, fields }) => [
    rule,
    ...fields.map((field) => field.rule),
  ]);
  return isUntyped(normalized) || rules.some((rule) => rule?.scope === 'private');
}

/** Text says why it may not be kept. */
export function admit(isolate: Isolate, result: QueryResult): Admission | string {
  const { config, declared } = isolate;
  const { operation, normalized, annotations, stamp } = result;
  if (hasErrors(annotations)) return 'The answer has errors.';
  if (normalized.secret || (result.isWhole && !result.whole)) return 'A policy says store: false.';

  const roots = [...normalized.records].filter(([key]) => isRootRecordKey(key));
  const isHinted = roots.length > 0 && roots.every(([, root]) => root.stampAt(0).maxAge !== undefined);
  const originSpoke = stamp.maxAge !== undefined || isHinted;
  const longest =
    config.maxAge === undefined && originSpoke
      ? Infinity
      : Math.max(config.maxAge ?? 0, declared.longestMaxAge);
  const maxAge = Math.min(
    stamp.maxAge ?? MAX_RETENTION,
    longest,
    isUntyped(normalized) ? declared.shortestMaxAge : MAX_RETENTION,
    MAX_RETENTION,
  );
  // With a default of 0, any part that nothing gives a max age shows in the whole.
  const options = readOptionsOf(isolate, {
    ...config,
    maxAge: config.maxAge ?? (originSpoke ? undefined : 0),
  });
  const reading = inspect(operation, (key) => normalized.records.get(key), options);

  let admission: Admission;
  if (result.whole || roots.length === 0) {
    const body = result.whole ?? { body: new TextDecoder().decode(reading.bytes), etag: undefined };
    if (!result.whole && reading.miss) return 'The answer could not be read back.';
    const { entry } = toWholeResponse({ ...result, stamp: { ...stamp, maxAge } }, body);
    const whole = new WholeResponse({ ...entry, request: '', operationName: undefined, tags: [] }, new Map());
    const source = { get: () => null, ledger: Ledger.EMPTY };
    const isCovered = !reading.miss && reading.freshness.age + reading.freshness.ttl > 0;
    const freshness = freshnessOfWhole(whole, source, isCovered ? readOptionsOf(isolate) : options);
    const objects = addObjects(reading.objects, normalized);
    admission = { freshness: freshness ?? newFreshness(), maxAge, objects, isPublic: false, whole };
  } else if (reading.miss) return 'The answer could not be read back.';
  else {
    const { freshness, objects, isPublic, hasPublicRoots } = reading;
    const clock = { now: options.now, lifetimes: config };
    addPart(freshness, freshnessOf({ ...stamp, maxAge }, undefined, '', clock));
    admission = { freshness, maxAge, objects, isPublic: isPublic && hasPublicRoots, whole: undefined };
  }
  const { age, ttl } = admission.freshness;
  return age + ttl > 0 ? admission : NO_MAX_AGE;
}

export function hasErrors({ distrustNulls, root }: Annotations): boolean {
  return distrustNulls || [...(root?.children.values() ?? [])].some(({ onErrorPath }) => onErrorPath);
}

/** A read of records that cannot give the answer back may not have met all that it holds. */
function addObjects(objects: ObjectSet, normalized: Normalized): ObjectSet {
  for (const [key, { shape }] of normalized.records)
    if (!isRootRecordKey(key)) objects.add(shape.type, idOf(key));
  for (const type of normalized.unkeyed) objects.add(type);
  if (isUntyped(normalized)) objects.add(UNKNOWN_TYPE);
  return objects;
}

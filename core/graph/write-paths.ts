/** Merges a query's records so that an id with different values on different paths keeps them apart. */

import type { Order } from '../contracts/time.js';
import type { QueryResult } from '../records/normalize/query-result.js';
import { stepOf } from '../records/paths/path.js';
import { isOwn } from '../records/paths/versions.js';
import { newVersions } from '../records/paths/write.js';
import { type Fields, type Value, Variants } from '../records/values.js';
import { Lru } from '../support/lru.js';
import type { Graph } from './graph.js';
import type { TakenAnswer } from './hooks.js';
import type { Space } from './space.js';

/** By order, the root fields of the latest queries, for an answer that one of them has overtaken. */
const recentRoots = new Lru<Order, string>(100);

export function mergeOnPaths(
  graph: Graph,
  space: Space,
  { caller }: TakenAnswer,
  { operation, normalized, stamp: { order }, isWhole }: QueryResult,
  records: ReadonlyMap<string, Fields>,
): void {
  const { root } = operation;
  recentRoots.set(order, root.planFor(root.impliedType()).fields.map(stepOf).join(''));
  const { stored, contradicted } = space.merge(records, order, isWhole);
  const { facts } = graph.plannerFor(caller.endpoint);
  const types = new Set(
    Array.from(normalized.plans.keys(), ({ type }) => type).filter(
      (type) => facts.fieldsByPath(type).size > 0,
    ),
  );
  if (stored.length === 0 || (contradicted.size + types.size === 0 && !stored.some(differsByPath))) return;

  const before = new Map(Array.from(records.keys(), (key, index) => [key, stored[index]]));
  const changes = newVersions(
    {
      operation,
      records,
      order,
      facts,
      before: (key) => before.get(key),
      after: (key) => space.get(key),
      isEcho: caller.hints.watch === 'changed',
      pathsAt: (at) => recentRoots.get(at) ?? '',
    },
    (key, { shape }) => contradicted.has(key) || types.has(shape.type) || differsByPath(before.get(key)),
  );
  for (const change of changes) space.putVersions(...change);
}

const hasOwnVersion = (value: Value) => value instanceof Variants && value.items.some(isOwn);

const differsByPath = (record: Fields | null | undefined): boolean =>
  record?.shape.hasVersions === true && record.values.some(hasOwnVersion);

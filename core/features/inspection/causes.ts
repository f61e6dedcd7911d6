/** Finds the closer cause of a miss in the ledger and the records. Each gives undefined unless it has proof. */

import type { Operation } from '../../contracts/plan.js';
import type { Inspection } from '../../graph/hooks.js';
import { idText, keyFromId, rootRecordKey } from '../../records/keys.js';
import { INVALIDATION, type Ledger } from '../../records/ledger.js';
import { isStale } from '../../records/read/freshness.js';
import { readOperation } from '../../records/read/reader.js';
import type { Reading, ReadOptions, RecordSource } from '../../records/read/source.js';
import { isTagOf, tags } from '../../records/tags.js';
import type { Miss } from '../../wire/index.js';

export function evictionBehind({ miss, missed }: Reading, ledger: Ledger): Miss | undefined {
  if (!miss) return undefined;
  const { cause, object, field } = miss;
  const owners = [object, tags.type(object.slice(0, object.indexOf(':')))];
  const evictedAt = (tag: string) => ledger.marks.get(tags.evicted(tag));
  const isEvicted =
    (cause === 'not-fetched' && missed && evictedAt(rootRecordKey(missed.key))) ||
    (cause === 'no-record' && owners.some(evictedAt)) ||
    (cause === 'not-selected' &&
      ledger.editsByField
        .get(field)
        ?.some(({ owner, order }) => owners.includes(owner) && evictedAt(owner) === order));
  return isEvicted ? { ...miss, cause: 'evicted', fix: 'It was evicted. Fetch it again.' } : undefined;
}

export const blame: Inspection['blame'] = (order, [object] = ['', ''], { marks, causes }, staleBefore) => {
  if (order === staleBefore) return { cause: 'distrusted' };
  const name = causes.get(order);
  const mutation = name?.replace(INVALIDATION, '') || undefined;
  for (const [tag, at] of marks)
    if (at === order && isTagOf('evicted', tag)) return { cause: 'evicted', mutation };
  if (name?.startsWith(INVALIDATION)) return { cause: 'invalidated', mutation };
  // An object without a key goes by the name of its type. A mark on everything would have reached it anyway.
  if (object && marks.get(tags.copies(object)) === order && marks.get(tags.everything) !== order)
    return { cause: 'copy', mutation };
  return mutation ? { cause: 'mutation', mutation } : undefined;
};

/** For a root field whose one argument is the id of a cached entity: reads that entity, as a redirect would. */
export function redirectFor(
  { miss, missed }: Reading,
  source: RecordSource,
  operation: Operation,
  options: ReadOptions,
): Miss | undefined {
  if (miss?.cause !== 'not-fetched' || !missed?.selection || missed.rule?.redirect) return undefined;
  const { selection, args, name } = missed;
  const id = Object.keys(args).length === 1 ? idText(args.id) : undefined;
  if (id === undefined) return undefined;
  // Until the field has been answered once, only its name hints at its type.
  const type = selection.impliedType() || name.replace(/^./, (first) => first.toUpperCase());
  const key = keyFromId(type, id, options.globalIds);
  const trial = readOperation(
    { ...operation, root: selection },
    { ...source, observe: undefined },
    {
      ...options,
      key,
      onPage: undefined,
    },
  );
  if (trial.miss || isStale(trial.freshness)) return undefined;
  const target = `${source.get(key)?.shape.type}:${id}`;
  const fix = `If ${name}(id:) gives that entity, redirect ${miss.object}.${name} to it: ${target} is cached.`;
  return { ...miss, cause: 'no-redirect', target, fix };
}

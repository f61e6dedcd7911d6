/** Finds the closer cause of a miss in the ledger and the records. Each gives undefined unless it has proof. */

import type { Operation } from '../../contracts/plan.js';
import type { Freshness, Order } from '../../contracts/time.js';
import type { Inspection } from '../../graph/hooks.js';
import { idText, keyFromId, rootRecordKey } from '../../records/keys.js';
import { CAUSES, type Ledger } from '../../records/ledger.js';
import { isStale } from '../../records/read/freshness.js';
import { readOperation } from '../../records/read/reader.js';
import type { Reading, ReadOptions, RecordSource } from '../../records/read/source.js';
import { isTagOf, tags } from '../../records/tags.js';
import type { Miss } from '../../wire/index.js';

/** The evictions of this record and of its type. */
const evictionsOf = (key: string, { marks }: Ledger) =>
  [key, tags.type(key.slice(0, key.indexOf(':')))].flatMap((owner) => {
    const order = marks.get(tags.evicted(owner));
    return order ? { owner, order } : [];
  });

export function evictionBehind(
  { miss, missed }: Reading,
  source: RecordSource,
  options: ReadOptions,
): Miss | undefined {
  if (!miss) return undefined;
  const { cause, object, field } = miss;
  const { ledger } = source;
  const edits = ledger.editsByField.get(field) ?? [];
  const evicted = { ...miss, cause: 'evicted', fix: 'It was evicted. Fetch it again.' } as const;
  const isEvicted =
    (cause === 'not-fetched' && missed && ledger.marks.has(tags.evicted(rootRecordKey(missed.key)))) ||
    evictionsOf(object, ledger).some(
      ({ owner, order }) =>
        cause === 'no-record' ||
        (cause === 'not-selected' && edits.some((edit) => edit.owner === owner && edit.order === order)),
    );
  if (isEvicted) return evicted;
  if (!missed?.rule?.redirect) return undefined;

  const targets: string[] = [];
  const isBarred = options.redirect?.(missed, { ...source, observe: (key) => targets.push(key) }, options);
  // It leads somewhere, so an edit of the field has kept it from answering.
  if (isBarred)
    return edits[0] && { ...miss, ...blame(edits.at(-1)?.order ?? '', undefined, ledger, undefined) };
  const target = targets.find((key) => source.get(key) === null && evictionsOf(key, ledger).length > 0);
  return target ? { ...evicted, target } : undefined;
}

/** For an entity that lacks a field, and of which no query has written any. */
export function partialWriteBehind({ miss }: Reading, source: RecordSource): Miss | undefined {
  if (miss?.cause !== 'not-selected') return undefined;
  // With global ids, a record's key has no type.
  const record = source.get(miss.object) ?? source.get(miss.object.slice(miss.object.indexOf(':')));
  const writers = new Set(Array.from(record?.entries() ?? [], ([, , { by }]) => by));
  if (writers.size === 0 || writers.has(undefined)) return undefined;
  const message = `All that is cached of ${miss.object} came from a ${[...writers].join(' or a ')}, without ${miss.field}.`;
  return { ...miss, cause: 'partly-written', message, fix: 'Fetch it once.' };
}

/** What the ledger holds of the write with this order. */
export function causeAt(order: Order | undefined, { causes }: Ledger): Freshness['markedBy'] {
  const text = causes.get(order ?? '');
  if (!text) return undefined;
  const kinds = Object.keys(CAUSES) as (keyof typeof CAUSES)[];
  const cause = kinds.find((kind) => text.startsWith(CAUSES[kind])) ?? 'mutation';
  return { cause, mutation: /[\w(].*/.exec(text)?.[0] };
}

export const blame: Inspection['blame'] = (order, [object] = ['', ''], ledger, staleBefore) => {
  if (order === staleBefore) return { cause: 'distrusted' };
  const { marks } = ledger;
  const given = causeAt(order, ledger);
  for (const [tag, at] of marks)
    if (at === order && isTagOf('evicted', tag)) return { ...given, cause: 'evicted' };
  // An object without a key goes by the name of its type. A mark on everything would have reached it anyway.
  const isCopy = object && marks.get(tags.copies(object)) === order && marks.get(tags.everything) !== order;
  return isCopy && given?.cause !== 'invalidated' ? { ...given, cause: 'copy' } : given;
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

/** Answers a query from packs: from memory if it can, else after one round of reads, and one more for tags. */

import type { Hit, Lookup } from '../../core/pipeline/backend.js';
import type { Operation } from '../../core/plan/planner.js';
import type { Freshness } from '../../core/read/freshness.js';
import { absentField, outdated } from '../../core/read/miss.js';
import type { ReadOptions } from '../../core/read/reader.js';
import { freshnessOfWhole } from '../../core/read/whole.js';
import { Ledger } from '../../core/record/ledger.js';
import { mergeRecord } from '../../core/record/merge.js';
import type { Fields } from '../../core/record/values.js';
import { WholeResponse } from '../../core/record/whole-response.js';
import type { Miss } from '../../core/wire/index.js';
import { Holdings, LABELS, tagsToWatch } from '../invalidate/tags.js';
import type { Isolate } from '../isolate.js';
import { MAX_RETENTION } from '../kv/namespace.js';
import type { Slice, SliceHead } from '../kv/slice.js';
import type { Visit } from '../visit.js';
import { type Address, keysOf, MAX_KEYS, type Place, variantOf } from './address.js';
import { readOptionsOf, survey } from './survey.js';

export interface EdgeHit extends Hit {
  /** Of the slices that it may have come from, newest first. */
  readonly heads: readonly SliceHead[];
}

interface Candidate extends Omit<Hit, 'miss'> {
  readonly held: Holdings;
}

export interface Question {
  readonly visit: Visit;
  readonly operation: Operation;
  readonly address: Address;
  readonly headers: Headers;
}

/** Clocks differ, so a fetch counts as later than an invalidation only by more than this. */
const SKEW_MS = 100;

export async function lookUp(question: Question): Promise<EdgeHit | Exclude<Lookup, Hit>> {
  const { visit, address } = question;
  const remembered = await search(question);
  if (!remembered.miss && !remembered.freshness.stale) return remembered;
  try {
    await visit.isolate.packs.load([...keysOf(address.own), ...keysOf(address.common)], visit);
  } catch (error) {
    visit.events.fault('read', error);
  }
  return search(question);
}

async function search(question: Question): Promise<EdgeHit | { miss: Miss }> {
  const { own, common } = question.address;
  const mine = await searchPlace(question, own);
  if (!common || (!mine.miss && !mine.freshness.stale)) return mine;
  const everyones = await searchPlace(question, common);
  return everyones.miss || (everyones.freshness.stale && !mine.miss) ? mine : everyones;
}

async function searchPlace(question: Question, place: Place): Promise<EdgeHit | { miss: Miss }> {
  const { visit, operation, address } = question;
  const { isolate } = visit;
  const slices = await matchingSlices(question, place);
  const options = readOptionsOf(isolate);
  const found = youngest(operation, slices, options, place === address.common);
  if ('miss' in found) return found;

  const { held, freshness } = found;
  const fetchedAt = Math.round(options.now - freshness.age * 1000);
  const heads = slices.map(({ head }) => head).filter(({ time }) => time >= fetchedAt);
  for (const { labels } of heads) for (const label of labels) held.add(LABELS, label);
  const budget = MAX_KEYS - keysOf(address.own).length - keysOf(address.common).length;
  const invalidatedAt = await isolate.tags.latest(tagsToWatch(held, budget), visit);
  // What was invalidated is a miss outright: it must not come back as a stale answer.
  freshness.marked = fetchedAt <= invalidatedAt + SKEW_MS;
  if (freshness.marked) return { miss: outdated(freshness, ['Query', '*']) };
  boundStaleness(freshness, isolate);
  return { ...found, heads };
}

/** Whatever a caller's fetch policy or operation name, nothing answers past the configured windows. */
function boundStaleness(freshness: Freshness, { config }: Isolate): void {
  const { ttl, whileRevalidating, onError, hardTtl, age } = freshness;
  const allowed = Math.max(ttl + (config.maxStale ?? 0), whileRevalidating, onError);
  freshness.hardTtl = Math.min(hardTtl, allowed, MAX_RETENTION - age);
}

/** Newest first. A header that any slice of a pack varies by rules out those that were fetched without heed to it. */
async function matchingSlices({ visit: { isolate }, headers }: Question, place: Place): Promise<Slice[]> {
  const now = isolate.config.now();
  const matching: Slice[] = [];
  for (const key of keysOf(place)) {
    const slices = isolate.packs.get(key) ?? [];
    const sent = [...new Set(slices.flatMap(({ head }) => head.vary))].filter((name) => headers.has(name));
    for (const slice of slices) {
      const { vary, variant, time } = slice.head;
      if (now - time >= MAX_RETENTION * 1000 || !sent.every((name) => vary.includes(name))) continue;
      if (vary.length === 0 || variant === (await variantOf(isolate, vary, headers))) matching.push(slice);
    }
  }
  return matching.sort((a, b) => b.head.time - a.head.time);
}

/** From the tier whose answer is younger. */
function youngest(
  operation: Operation,
  slices: readonly Slice[],
  options: ReadOptions,
  mustBePublic: boolean,
): Candidate | { miss: Miss } {
  const whole = mustBePublic ? undefined : wholeIn(slices, options);
  // Even `{ __typename }` must not be answered before the origin has allowed it.
  const reading = slices.length > 0 ? survey(operation, mergedView(slices), options) : undefined;
  if (reading && !reading.miss && (reading.isPublic || !mustBePublic)) {
    const { bytes, held, freshness, staleAt } = reading;
    if (freshness.ttl !== Infinity && !(whole && whole.freshness.age <= freshness.age))
      return { tier: 'normalized', body: bytes, held, freshness, staleAt };
  }
  const field = operation.root.planFor('').fields[0]?.name ?? '';
  return whole ?? { miss: reading?.miss ?? absentField('Query', field, 'root') };
}

function wholeIn(slices: readonly Slice[], options: ReadOptions): Candidate | undefined {
  for (const { head, body } of slices) {
    if (!(body instanceof WholeResponse)) continue;
    const freshness = freshnessOfWhole(body, { get: () => null, ledger: Ledger.EMPTY }, options);
    const held = new Holdings(head.holds?.map(([type, ids]) => [type, ids && new Set(ids)]));
    const { body: text, etag } = body.entry;
    if (freshness) return { tier: 'http', body: text, etag, held, freshness, staleAt: undefined };
  }
  return undefined;
}

/** Merges a record's slices when it is first asked for. */
function mergedView(slices: readonly Slice[]): (key: string) => Fields | undefined {
  const oldestFirst = slices.flatMap(({ body }) => (body instanceof WholeResponse ? [] : [body])).reverse();
  const [only] = oldestFirst;
  if (only && oldestFirst.length === 1) return (key) => only.get(key);
  const merged = new Map<string, Fields | undefined>();
  const resolve = (key: string) => merged.get(key) ?? oldestFirst.findLast((part) => part.has(key))?.get(key);
  return (key) => {
    if (merged.has(key)) return merged.get(key);
    let record: Fields | undefined;
    for (const records of oldestFirst) {
      const part = records.get(key);
      if (part) record = record ? mergeRecord(record, part, { resolve }) : part;
    }
    merged.set(key, record);
    return record;
  };
}

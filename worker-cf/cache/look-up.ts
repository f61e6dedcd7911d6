/** Answers a query from packs: from memory if it can, else after one round of reads, and one more for tags. */

import type { Operation } from '../../core/contracts/plan.js';
import type { Freshness } from '../../core/contracts/time.js';
import { aged, isStale } from '../../core/records/read/freshness.js';
import { outdated } from '../../core/records/read/miss.js';
import type { Miss } from '../../core/wire/index.js';
import { etagOf } from '../http/etag.js';
import { ORIGIN_TAGS, SKEW_MS, watchedFor } from '../invalidate/tags.js';
import type { Invocation } from '../invocation.js';
import type { Isolate } from '../isolate.js';
import { MAX_RETENTION } from '../kv/namespace.js';
import type { Slice } from '../kv/slice.js';
import type { BuiltAnswer, EdgeHit } from './built-answer.js';
import { candidateIn } from './candidate.js';
import { readOptionsOf } from './inspect.js';
import { type CacheKeys, type KeySet, keysOf, MAX_KEYS, variantOf } from './keys.js';

export interface Search {
  readonly invocation: Invocation;
  readonly operation: Operation;
  readonly cacheKeys: CacheKeys;
  readonly headers: Headers;
}

const HEAD_BYTES = 3000;

export async function lookUp(query: Search): Promise<EdgeHit | { miss: Miss }> {
  const { invocation, cacheKeys } = query;
  const remembered = await search(query);
  if (!remembered.miss && !isStale(remembered.freshness)) return remembered;
  try {
    await invocation.isolate.packs.load([...keysOf(cacheKeys.own), ...keysOf(cacheKeys.common)], invocation);
  } catch (error) {
    invocation.events.fault('read', error);
  }
  return search(query);
}

async function search(query: Search): Promise<EdgeHit | { miss: Miss }> {
  const { own, common } = query.cacheKeys;
  const mine = await searchKeySet(query, own);
  if (!common || (!mine.miss && !isStale(mine.freshness))) return mine;
  const everyones = await searchKeySet(query, common);
  return everyones.miss || (isStale(everyones.freshness) && !mine.miss) ? mine : everyones;
}

async function searchKeySet(query: Search, keySet: KeySet): Promise<EdgeHit | { miss: Miss }> {
  const { invocation } = query;
  const { isolate } = invocation;
  const answer = answerFrom(query, keySet, await matchingSlices(query, keySet));
  if ('miss' in answer) return answer;
  const { hit, madeAt, fetched, watched } = answer;
  const isInvalidated =
    fetched.time <= invocation.unheardWriteAt + SKEW_MS ||
    (await invocation.tags.isInvalidated(watched, query.cacheKeys.caller, fetched, invocation));
  const freshness = aged(hit.freshness, Math.max(0, isolate.config.now() - madeAt) / 1000);
  // What was invalidated is a miss outright: it must not come back as a stale answer.
  freshness.marked = isInvalidated;
  if (freshness.marked) return { miss: outdated(freshness, ['Query', '*']) };
  boundStaleness(freshness, isolate);
  return { ...hit, freshness };
}

function answerFrom(query: Search, keySet: KeySet, slices: readonly Slice[]): BuiltAnswer | { miss: Miss } {
  const { operation, cacheKeys } = query;
  const { isolate } = query.invocation;
  const options = readOptionsOf(isolate);
  const mustBePublic = keySet === cacheKeys.common;
  const key = `${keySet.request} ${mustBePublic}`;
  const source = [options.facts.revision, ...slices.map(({ serial }) => serial)].join();
  const known = isolate.answers.get(key);
  if (known?.source === source && known.madeAt <= options.now) return known;

  const found = candidateIn(operation, slices, options, mustBePublic);
  if ('miss' in found) return found;
  const { objects, ...hit } = found;
  const fetchedAt = Math.floor(options.now - hit.freshness.age * 1000);
  const used = slices.filter(({ head }) => head.time >= fetchedAt);
  for (const { head } of used) for (const label of head.labels) objects.add(ORIGIN_TAGS, label);
  const heads = used.map(({ head }) => head);
  // The reader's buffer has room to spare.
  const body = hit.body.slice();
  let etag: string | undefined;
  const answer: BuiltAnswer = {
    hit: { ...hit, body, heads, ownEtag: async () => (etag ??= await etagOf(body)) },
    source,
    madeAt: options.now,
    fetched: {
      time: fetchedAt,
      // The log's numbers are also times, so a slice from before the object was bound goes by its clock.
      sequence: Math.min(...heads.map(({ sequence, time }) => sequence ?? time - SKEW_MS - 1)),
      isOwn: used.every(({ isOwn }) => isOwn),
    },
    watched: watchedFor(objects, MAX_KEYS - keysOf(cacheKeys.own).length - keysOf(cacheKeys.common).length),
  };
  return isolate.answers.set(key, answer, hit.body.length + used.length * HEAD_BYTES);
}

/** Whatever a caller's fetch policy or operation name, nothing answers past the configured windows. */
function boundStaleness(freshness: Freshness, { config }: Isolate): void {
  const { ttl, whileRevalidating, onError, hardTtl, age } = freshness;
  const allowed = Math.max(ttl + (config.maxStale ?? 0), whileRevalidating, onError);
  freshness.hardTtl = Math.min(hardTtl, allowed, MAX_RETENTION - age);
}

/** Newest first. A header that any slice of a pack varies by rules out those that were fetched without heed to it. */
async function matchingSlices(
  { invocation: { isolate }, headers }: Search,
  keySet: KeySet,
): Promise<Slice[]> {
  const now = isolate.config.now();
  const matching: Slice[] = [];
  for (const key of keysOf(keySet)) {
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

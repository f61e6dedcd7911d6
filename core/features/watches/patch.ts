/** Reads for a page that holds an earlier answer. The runs of its long lists that still stand are neither read nor sent. */

import type { Operation } from '../../contracts/plan.js';
import type { Freshness } from '../../contracts/time.js';
import type { Ledger } from '../../records/ledger.js';
import { aged } from '../../records/read/freshness.js';
import { readOperation } from '../../records/read/reader.js';
import type { Memo, Reading, ReadOptions, RecordSource, Via } from '../../records/read/source.js';
import { later } from '../../records/stamp.js';
import type { Link } from '../../records/values.js';
import type { ListPatch } from '../../wire/index.js';
import { isPagedWithin, keysTo } from './places.js';
import { type Run, readRun, stands, tagsChanged } from './runs.js';

/** A changed item costs the reading of its run, and each read costs a little for every run. */
const MAX_RUN = 32;
/** Fewer items are read each time, or a list that grows one by one would end up with a run for each. */
const MIN_RUN = 16;
const ITEM_BYTES = 300;

interface KnownList {
  /** What its items inherit from the field that holds them. */
  readonly inherited: readonly unknown[];
  /** By their first link. */
  readonly runs: Map<Link, { readonly run: Run; readonly start: number }>;
}

/** What a page holds after one read. */
export interface Base {
  /** What holds for the whole read. If any of it differs, nothing stands. */
  readonly setting: readonly unknown[];
  readonly ledger: Ledger;
  readonly memo: Memo;
  /** By their paths. */
  readonly lists: Map<string, KnownList>;
  bytes: number;
}

export interface Patch {
  readonly reading: Reading;
  readonly lists: ListPatch[];
  /** Some items are left out. */
  readonly hasGaps: boolean;
  readonly next: Base;
}

const areSame = (a: readonly unknown[], b: readonly unknown[]) =>
  a.length === b.length && a.every((each, index) => each === b[index]);

/** Undefined on a miss, which only a plain read can describe. */
export function readPatch(
  given: Base | undefined,
  space: string,
  operation: Operation,
  source: RecordSource,
  options: ReadOptions,
): Patch | undefined {
  const { facts, staleBefore, wholeLists, seesHidden, skipsIncomplete, key, now, pages } = options;
  const setting = [
    space,
    operation,
    key,
    facts.revision,
    staleBefore,
    wholeLists,
    seesHidden,
    skipsIncomplete,
  ];
  const base = given && areSame(given.setting, setting) ? given : undefined;
  const changedTags = base ? tagsChanged(base.ledger, source.ledger) : [];
  const memo = base?.memo ?? newMemo();
  const next: Base = { setting, ledger: source.ledger, memo, lists: new Map(), bytes: 0 };
  const runOptions = { ...options, pages: undefined };
  const listFields = new Set<Via>();
  const lists: ListPatch[] = [];
  const runs: Run[] = [];
  let [hasGaps, hasMiss] = [false, false];

  function readList(links: readonly Link[], via: Via): string | undefined {
    const isNested = isWithin(via, listFields);
    listFields.add(via);
    if (isNested || links.length < MIN_RUN || isPagedWithin(pages, via)) return undefined;

    const path = keysTo(via);
    const inherited = [via.field, via.stamp, via.staleBefore, via.frame.key, via.frame.maxAge];
    const earlier = base?.lists.get(`${path}`);
    const known = earlier && areSame(earlier.inherited, inherited) ? earlier : undefined;
    const list: KnownList = { inherited, runs: new Map() };
    const ranges: ListPatch['ranges'] = [];
    const texts: string[] = [];
    /** How many items are dealt with, and how many of those are sent. */
    let [done, sent] = [0, 0];

    function take(run: Run, isSent: boolean, from: number): void {
      const { length } = run.links;
      const last = ranges.at(-1);
      if (last?.isSent === isSent && last.end === from) last.end += length;
      else ranges.push({ isSent, start: from, end: from + length });
      if (length >= MIN_RUN) list.runs.set(links[done] as Link, { run, start: done });
      for (const joined of run.lists.values()) options.onList?.(joined);
      runs.push(run);
      next.bytes += run.bytes + length * ITEM_BYTES;
      done += length;
    }

    function readUpTo(end: number): void {
      if (end === done) return;
      const [run, { data = '', miss }] = readRun(links.slice(done, end), via, source, runOptions);
      texts.push(data.slice(1, -1));
      hasMiss ||= miss !== undefined;
      take(run, true, sent);
      sent += run.links.length;
    }

    for (let index = 0; index < links.length; ) {
      const old = known?.runs.get(links[index] as Link);
      const isHere = old?.run.links.every((link, offset) => link === links[index + offset]);
      if (old && isHere && stands(old.run, via, source, changedTags, now)) {
        readUpTo(index);
        take(old.run, false, old.start);
        hasGaps = true;
        index = done;
      } else if (++index - done === MAX_RUN) readUpTo(index);
    }
    readUpTo(links.length);
    next.lists.set(`${path}`, list);
    lists.push({ path, ranges });
    return `[${texts.join()}]`;
  }

  const reading = readOperation(operation, source, { ...options, memo, readList });
  if (reading.miss || hasMiss) return undefined;
  let { staleAt, merged } = reading;
  for (const run of runs) {
    const part = aged(run.freshness, (now - run.readAt) / 1000);
    if (addPart(reading.freshness, part) || !staleAt) staleAt = run.staleAt;
    merged ||= run.merged;
  }
  return { reading: { ...reading, staleAt, merged }, lists, hasGaps, next };
}

/** Whether it, or a field above it, is one of these. */
const isWithin = (via: Via | undefined, fields: ReadonlySet<Via>): boolean =>
  via !== undefined && (fields.has(via) || isWithin(via.frame.via, fields));

/** Says whether the part has the latest mark so far. */
function addPart(sum: Freshness, part: Freshness): boolean {
  const isLatest = part.markedAt > sum.markedAt;
  if (part.ttl <= 0 && part.ttl < sum.ttl) sum.expiry = part.expiry;
  for (const limit of ['ttl', 'whileRevalidating', 'onError', 'hardTtl', 'fallbackTtl'] as const)
    sum[limit] = Math.min(sum[limit], part[limit]);
  sum.age = Math.max(sum.age, part.age);
  sum.marked ||= part.marked;
  sum.markedAt = later(sum.markedAt, part.markedAt);
  sum.contradictedAt = later(sum.contradictedAt, part.contradictedAt);
  sum.configured &&= part.configured;
  sum.optimistic ||= part.optimistic;
  return isLatest;
}

function newMemo(): Memo {
  const entries = new WeakMap<object, { inputs: readonly unknown[]; value: unknown }>();
  return <Value>(key: object, inputs: readonly unknown[], make: () => Value) => {
    const known = entries.get(key);
    if (known && areSame(known.inputs, inputs)) return known.value as Value;
    const value = make();
    entries.set(key, { inputs, value });
    return value;
  };
}

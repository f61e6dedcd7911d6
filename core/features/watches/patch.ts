/** Reads for a page that holds an earlier answer. The segments of its long lists that still stand are neither read nor sent. */

import type { Operation } from '../../contracts/plan.js';
import type { Ledger } from '../../records/ledger.js';
import { addPart, aged } from '../../records/read/freshness.js';
import { readOperation } from '../../records/read/reader.js';
import type { Memo, Reading, ReadOptions, RecordSource, Via } from '../../records/read/source.js';
import type { Link } from '../../records/values.js';
import type { ListPatch } from '../../wire/index.js';
import { isPagedWithin, keysTo } from './places.js';
import { readSegment, type Segment, stands, tagsChanged } from './segments.js';

/** A changed item costs the reading of its segment, and each read costs a little for every segment. */
const MAX_SEGMENT = 32;
/** Fewer items are read each time, or a list that grows one by one would end up with a segment for each. */
const MIN_SEGMENT = 16;
const ITEM_BYTES = 300;

interface KnownList {
  /** What its items inherit from the field that holds them. */
  readonly inherited: readonly unknown[];
  /** By their first link. */
  readonly segments: Map<Link, { readonly segment: Segment; readonly start: number }>;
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
  const segmentOptions = { ...options, pages: undefined };
  const listFields = new Set<Via>();
  const lists: ListPatch[] = [];
  const segments: Segment[] = [];
  let [hasGaps, hasMiss] = [false, false];

  function readList(links: readonly Link[], via: Via): string | undefined {
    const isNested = isWithin(via, listFields);
    listFields.add(via);
    if (isNested || links.length < MIN_SEGMENT || isPagedWithin(pages, via)) return undefined;

    const path = keysTo(via);
    const inherited = [via.field, via.stamp, via.staleBefore, via.frame.key, via.frame.maxAge];
    const earlier = base?.lists.get(`${path}`);
    const known = earlier && areSame(earlier.inherited, inherited) ? earlier : undefined;
    const list: KnownList = { inherited, segments: new Map() };
    const ranges: ListPatch['ranges'] = [];
    const texts: string[] = [];
    /** How many items are dealt with, and how many of those are sent. */
    let [done, sent] = [0, 0];

    function take(segment: Segment, isSent: boolean, from: number): void {
      const { length } = segment.links;
      const last = ranges.at(-1);
      if (last?.isSent === isSent && last.end === from) last.end += length;
      else ranges.push({ isSent, start: from, end: from + length });
      if (length >= MIN_SEGMENT) list.segments.set(links[done] as Link, { segment, start: done });
      for (const joined of segment.lists.values()) options.onList?.(joined);
      segments.push(segment);
      next.bytes += segment.bytes + length * ITEM_BYTES;
      done += length;
    }

    function readUpTo(end: number): void {
      if (end === done) return;
      const [segment, { data = '', miss }] = readSegment(links.slice(done, end), via, source, segmentOptions);
      texts.push(data.slice(1, -1));
      hasMiss ||= miss !== undefined;
      take(segment, true, sent);
      sent += segment.links.length;
    }

    for (let index = 0; index < links.length; ) {
      const old = known?.segments.get(links[index] as Link);
      const isHere = old?.segment.links.every((link, offset) => link === links[index + offset]);
      if (old && isHere && stands(old.segment, via, source, changedTags, now)) {
        readUpTo(index);
        take(old.segment, false, old.start);
        hasGaps = true;
        index = done;
      } else if (++index - done === MAX_SEGMENT) readUpTo(index);
    }
    readUpTo(links.length);
    next.lists.set(`${path}`, list);
    lists.push({ path, ranges });
    return `[${texts.join()}]`;
  }

  const reading = readOperation(operation, source, { ...options, memo, readList });
  if (reading.miss || hasMiss) return undefined;
  let { staleAt, merged } = reading;
  for (const segment of segments) {
    const part = aged(segment.freshness, (now - segment.readAt) / 1000);
    if (part.markedAt > reading.freshness.markedAt || !staleAt) staleAt = segment.staleAt;
    addPart(reading.freshness, part);
    merged ||= segment.merged;
  }
  return { reading: { ...reading, staleAt, merged }, lists, hasGaps, next };
}

/** Whether it, or a field above it, is one of these. */
const isWithin = (via: Via | undefined, fields: ReadonlySet<Via>): boolean =>
  via !== undefined && (fields.has(via) || isWithin(via.frame.via, fields));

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

/**
 * Judges a cached answer. It must have the fields that were asked, in order, and each value must be one that
 * the origin gave this partition in that place, which nothing has since replaced, removed or made stale.
 */

import type { SelectionSetNode } from 'graphql';
import type { Asked, Fields } from './fields.js';
import {
  differ,
  type Life,
  type Seen,
  type SeenLink,
  type Sighting,
  type Source,
  type Viewer,
} from './sightings.js';
import { rounded, type World } from './world.js';

export interface Reading extends Viewer {
  life: Life;
  startedAt: number;
  /** What the answer says of itself. */
  stale: boolean;
  optimistic: boolean;
  merged: boolean;
  /** Its numbers have been through JavaScript's. */
  isRounded?: boolean;
}

export interface Layer extends Viewer {
  /** By place and field. */
  values: Map<string, string>;
  endedAt: number;
}

export interface Span {
  from: number;
  to: number;
}

/** What a later source does to an earlier value. */
type Force = 'none' | 'stale' | 'replaces';

const CLOCK_SKEW_MS = 2000;

const isBetween = (moments: number[], from: number, to: number) => moments.some((at) => at > from && at < to);
const overlaps = (spans: Span[], { calledAt, settledAt }: Source) =>
  spans.some(({ from, to }) => from < settledAt && to > calledAt);

/** A query counts from when it is sent, and anything else from when it is answered. Overlaps go either way,
 * and so does an answer that is the newer one though it counts as the older. */
function isAfter(later: Source, earlier: Source): boolean {
  const from = later.kind === 'query' ? later.calledAt : later.givenAt;
  return later.ranAt > earlier.ranAt && from > (earlier.kind === 'query' ? earlier.sentAt : earlier.heardAt);
}

export class Oracle {
  readonly layers: Layer[] = [];
  /** Mutations that may have run, though no answer says what they did. */
  readonly blindMutations: Source[] = [];
  readonly clears: Source[] = [];
  readonly evictions: { source: Source; place: string }[] = [];
  /** An answer whose way overlaps one of these need not be stored. */
  readonly resets: Span[] = [];
  readonly removals: Span[] = [];
  readonly #bySlot = new Map<string, Sighting[]>();
  readonly #mutatedCells = new Map<string, Sighting[]>();
  readonly #world: World;
  readonly #maxAge: number;

  constructor(world: World, maxAge = Infinity) {
    this.#world = world;
    this.#maxAge = maxAge;
  }

  record(sightings: Sighting[]): void {
    const add = (map: Map<string, Sighting[]>, key: string, sighting: Sighting) =>
      map.set(key, [sighting, ...(map.get(key) ?? [])]);
    for (const sighting of sightings) {
      const { source, owner, call } = sighting;
      add(this.#bySlot, `${source.partition} ${owner.place}.${call}`, sighting);
      if (source.kind === 'mutation' && owner.thing.id !== null)
        add(this.#mutatedCells, `${source.user} ${owner.thing.name}.${call}`, sighting);
    }
  }

  /** Says what is wrong with `data`, if anything is. */
  judge(fields: Fields, data: unknown, reading: Reading): string | undefined {
    const object = (
      seen: Seen,
      from: Source | undefined,
      sets: SelectionSetNode[],
      answer: any,
    ): string | undefined => {
      const asked = fields.of(seen.thing.__typename, sets);
      const [wanted, given] = [asked.map(({ key }) => key).join(), Object.keys(answer).join()];
      if (wanted !== given) return `${seen.place} has the keys [${given}] and not [${wanted}]`;
      // Without a key, two responses may have shown two objects.
      return firstFault(asked, (each) =>
        field(seen, seen.isKeyed ? undefined : from, each, answer[each.key]),
      );
    };

    const field = (owner: Seen, from: Source | undefined, asked: Asked, answer: any): string | undefined => {
      const slot = `${owner.place}.${asked.call}`;
      if (!asked.type) return answer === owner.thing.__typename ? undefined : `${slot} is not ${answer}`;
      if (reading.optimistic && this.#isInLayer(slot, answer, reading)) return undefined;
      const isJoined = reading.merged && asked.name === 'page' && Array.isArray(answer);
      if (isJoined) return firstFault(answer, (item) => pageItem(owner, asked, item));
      const faults: string[] = [];
      for (const sighting of this.#bySlot.get(`${reading.partition} ${slot}`) ?? []) {
        if (from && sighting.source !== from) continue;
        const { value, source } = sighting;
        const text = typeof value === 'string' && reading.isRounded ? rounded(value) : value;
        if (typeof text === 'string' && text !== JSON.stringify(answer)) continue;
        const objection = this.#objection(sighting, reading);
        const fault = objection
          ? `${slot} of ${source.label} ${objection}`
          : typeof value === 'string'
            ? undefined
            : link(value, source, asked, answer);
        if (!fault) return undefined;
        faults.push(fault);
      }
      return (
        [...new Set(faults)].join('; or ') ||
        `${reading.partition} was never given ${slot} = ${JSON.stringify(answer)}`
      );
    };

    const link = (value: SeenLink, source: Source, asked: Asked, answer: any): string | undefined => {
      const mismatch = `${asked.call} of ${source.label} has another form`;
      if (value === null || answer === null) return value === answer ? undefined : mismatch;
      if (!Array.isArray(value)) return object(value, source, asked.sets, answer);
      return value.length === answer.length
        ? firstFault(value, (item, index) => link(item, source, asked, answer[index]))
        : mismatch;
    };

    const pageItem = (owner: Seen, asked: Asked, answer: unknown): string | undefined => {
      const pages = [0, 2, 4].flatMap(
        (offset) => this.#bySlot.get(`${reading.partition} ${owner.place}.page(${offset})`) ?? [],
      );
      const isHeld = pages.some(
        (page) =>
          !this.#objection(page, reading) &&
          (page.value as SeenLink[] | null)?.some((item) => !link(item, page.source, asked, answer)),
      );
      return isHeld ? undefined : `no current page holds ${JSON.stringify(answer)}`;
    };

    const { root } = this.#world;
    return object(
      { thing: root, place: root.name, isKeyed: true, isTyped: true },
      undefined,
      fields.top,
      data,
    );
  }

  #isInLayer(slot: string, answer: unknown, { partition, startedAt }: Reading): boolean {
    return this.layers.some(
      (layer) =>
        layer.values.get(slot) === answer && layer.partition === partition && layer.endedAt > startedAt,
    );
  }

  #objection(sighting: Sighting, reading: Reading): string | undefined {
    const { source, owner, call, value } = sighting;
    if (source.givenAt === Infinity) return 'has not arrived';
    if (source.isUnwanted) return 'was not to be stored';
    const forbids = (force: Force) => force === 'replaces' || (force === 'stale' && !reading.stale);
    // An entity's value may differ by path, so a path with other arguments keeps its own, as stale.
    const mayBeKeptByPath = (by: Source) =>
      reading.stale && by.kind === 'query' && owner.place !== this.#world.root.name;

    for (const clear of this.clears)
      if (source.sentAt < clear.calledAt && this.#force(clear, source, reading) !== 'none')
        return `was cleared by ${clear.label}`;
    for (const { source: by, place } of this.evictions) {
      if (
        place === owner.place &&
        !source.isUnclear &&
        by.partition === source.partition &&
        isAfter(by, source) &&
        forbids(this.#force(by, source, reading))
      )
        return `was evicted by ${by.label}`;
    }
    for (const later of source.isUnclear
      ? []
      : this.#bySlot.get(`${source.partition} ${owner.place}.${call}`)!) {
      if (
        later.isKept &&
        isAfter(later.source, source) &&
        differ(later.value, value) &&
        forbids(this.#force(later.source, source, reading)) &&
        !mayBeKeptByPath(later.source)
      )
        return `was replaced by ${later.source.label}`;
    }
    return reading.stale ? undefined : this.#whyStale(sighting, reading);
  }

  #whyStale({ source, owner, call, version }: Sighting, reading: Reading): string | undefined {
    const age = Date.now() - source.clock;
    if (this.#maxAge < Infinity && (age >= this.#maxAge * 1000 || age < -CLOCK_SKEW_MS)) return 'has expired';
    const counts = (by: Source) =>
      by.user === source.user && isAfter(by, source) && this.#force(by, source, reading) !== 'none';
    const blind = this.blindMutations.find(counts);
    if (blind) return `may have been changed by ${blind.label}`;
    const isWrittenOver = (by: Sighting) =>
      by.owner.place === owner.place && by.source.partition === source.partition && !source.isUnclear;
    const changed = this.#mutatedCells.get(`${source.user} ${owner.thing.name}.${call}`)?.find(
      // Where neither has a key, nothing says that the type is that of an entity.
      (by) =>
        by.version !== version &&
        !isWrittenOver(by) &&
        (by.owner.isKeyed || (owner.isKeyed && source.settledAt < by.source.calledAt)) &&
        counts(by.source),
    );
    return changed && `is a copy of what ${changed.source.label} changed`;
  }

  #force(by: Source, earlier: Source, { life, startedAt }: Reading): Force {
    const { kind, calledAt, settledAt } = by;
    // Only a query may be answered before its commit, and until then only its own core knows of it.
    if ((by.life === life ? by.heardAt : settledAt) > startedAt) return 'none';
    const wasReset = overlaps(this.resets, by);
    const hasFailed = isBetween(by.life.faults, calledAt, settledAt);
    // What the store refused can be remembered only in memory.
    if (hasFailed && by.life !== life) return 'none';
    if (kind === 'hand' && wasReset && !this.clears.includes(by)) return 'none';
    if (kind !== 'query')
      return hasFailed || wasReset || by.isUnwanted || by.isUnclear ? 'stale' : 'replaces';
    if (by.isUnwanted || by.isUnclear || wasReset || overlaps(this.removals, by)) return 'none';
    if (!hasFailed) return 'replaces';
    return earlier.settledAt < calledAt && !isBetween(by.life.faults, calledAt, by.sentAt) ? 'stale' : 'none';
  }
}

function firstFault<Item>(
  items: readonly Item[],
  faultOf: (item: Item, index: number) => string | undefined,
) {
  for (const [index, item] of items.entries()) {
    const fault = faultOf(item, index);
    if (fault) return fault;
  }
  return undefined;
}

/** What the origin has told each partition, field by field. */

import { getNamedType, isObjectType } from 'graphql';
import type { Asked, Fields } from './fields.js';
import type { Thing, World } from './world.js';

/** Who asks. A user has a partition for each language. */
export interface Viewer {
  user: string;
  partition: string;
}

/** One life of a core. */
export interface Life {
  /** When a store call of its own failed. */
  faults: number[];
  isDead: boolean;
}

/** A response, or a change made by hand. The numbers are moments; one that has not come is `Infinity`. */
export interface Source extends Viewer {
  label: string;
  kind: 'query' | 'mutation' | 'hand';
  life: Life;
  /** The app called. */
  calledAt: number;
  /** The origin was asked. */
  sentAt: number;
  /** The origin ran it. */
  ranAt: number;
  /** The core had it. */
  givenAt: number;
  /** The app heard of it, or else the core was next at rest. */
  heardAt: number;
  /** It was committed, if it ever was. */
  settledAt: number;
  /** The clock when the core had it. */
  clock: number;
  /** The app asked for it not to be stored, or it was meant for another user. */
  isUnwanted: boolean;
  /** It does not show which of its fragments applied, so the cache may be unable to take it apart. */
  isUnclear: boolean;
}

/** An object as one response showed it. */
export interface Seen {
  thing: Thing;
  /** Names its fields: its key if the response gave that, else the way from the nearest object with one. */
  place: string;
  isKeyed: boolean;
  /** The response shows its type, or the schema does, going by its parent's. */
  isTyped: boolean;
}
export type SeenLink = Seen | null | SeenLink[];

export interface Sighting {
  source: Source;
  owner: Seen;
  call: string;
  /** JSON text for a scalar. */
  value: string | SeenLink;
  /** Of the origin's cell. */
  version: number;
  /** False below a list with a failed item, or in a mutation's payload: the cache has nowhere to keep it. */
  isKept: boolean;
}

export function sightingsIn(
  world: World,
  fields: Fields,
  root: Thing,
  { data, errors = [] }: { data?: any; errors?: { path?: unknown[] }[] },
  source: Source,
  { knowsSchema, isRewritten }: { knowsSchema: boolean; isRewritten: boolean },
): Sighting[] {
  const sightings: Sighting[] = [];
  const failures = errors.map(({ path }) => `/${path?.join('/')}/`);
  const hasFailed = (path: string) => failures.some((failure) => failure.startsWith(`${path}/`));

  function object(owner: Seen, asked: Asked[], answer: any, path: string) {
    for (const field of asked) {
      const { key, call, type, sets } = field;
      const isImplied = knowsSchema && owner.isTyped && isObjectType(getNamedType(type));
      if (!type) continue;
      const [given, at, start] = [answer[key], `${path}/${key}`, sightings.length];
      const value =
        sets.length > 0
          ? link(
              world.linkAt(owner.thing, call, type),
              given,
              { ...field, isImplied },
              `${owner.place}.${call}`,
              at,
            )
          : given === null && hasFailed(at)
            ? undefined
            : JSON.stringify(given);
      const version = world.versionOf(`${owner.thing.name}.${call}`);
      if (value !== undefined) sightings.push({ source, owner, call, value, version, isKept: true });
      else
        for (const below of sightings.slice(start))
          if (below.owner.place.startsWith(`${owner.place}.`)) below.isKept = false;
    }
  }

  /** Undefined where it failed. */
  function link(
    held: any,
    given: any,
    field: Asked & { isImplied: boolean },
    place: string,
    path: string,
  ): SeenLink | undefined {
    if (given === null) return hasFailed(path) ? undefined : null;
    if (Array.isArray(given)) {
      const items = given.map((item, index) =>
        link(held[index], item, field, `${place}.${index}`, `${path}/${index}`),
      );
      return items.includes(undefined) ? undefined : (items as SeenLink[]);
    }
    const conditions = new Set<string>();
    const asked = fields.of(held.__typename, field.sets, conditions);
    const has = (name: string) => asked.some((each) => each.name === name);
    const isTyped = has('__typename') || field.isImplied;
    if (isTyped) conditions.delete(held.__typename);
    if (conditions.size > 0 && !isRewritten && !(isTyped && knowsSchema)) source.isUnclear = true;
    const isKeyed = isTyped && (held === world.root || (has('id') && held.id !== null));
    const seen = { thing: held, place: isKeyed ? held.name : place, isKeyed, isTyped };
    object(seen, asked, given, path);
    return seen;
  }

  if (data)
    object(
      { thing: root, place: root.name, isKeyed: true, isTyped: true },
      fields.of(root.__typename, fields.top),
      data,
      '',
    );
  return sightings;
}

/** Whether the two responses themselves show that the values differ. */
export function differ(a: Sighting['value'], b: Sighting['value']): boolean {
  if (typeof a === 'string' || a === null || b === null) return a !== b;
  if (Array.isArray(a))
    return !Array.isArray(b) || a.length !== b.length || a.some((item, index) => differ(item, b[index]));
  return a.isKeyed && (b as Seen).isKeyed && a.place !== (b as Seen).place;
}

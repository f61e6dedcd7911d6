/** Policies as an app writes them in code. Directives in a schema compile to the same form. */

import type { Update } from '../wire/index.js';

// biome-ignore lint/suspicious/noExplicitAny: without generated types, an app could use no narrower one
export type Untyped = any;
export type Args = Readonly<Record<string, Untyped>>;

export interface PageInfo {
  /** All of the field's arguments. */
  readonly args: Args;
  /** Epoch milliseconds. */
  readonly receivedAt: number;
}

export interface MergeContext extends PageInfo {
  /** The pages that `existing` was made from, in the order that they first arrived. */
  readonly previous: readonly PageInfo[];
  /**
   * A field of an entity or of a plain object, by its real name. Undefined if it is not cached. The pages are
   * joined again when it changes.
   */
  readField(name: string, from: unknown, args?: Args): Untyped;
}

export type PaginationType = 'connection' | 'offset';

export interface NestedPagination {
  readonly type: PaginationType;
  /** The input object that holds the page's arguments, as a path. Its other fields tell one list from another. */
  readonly at?: string;
}

export interface Pagination {
  /** The arguments that choose a page. The others tell one list from another. Each may be a path, as `input.after`. */
  readonly args: readonly string[] | ((args: Args) => readonly string[]);
  /**
   * Left out, pages are joined by cursor, offset or page number, as their arguments and shape suggest. Pages are
   * stored apart and merged when they are read, in the order that they first arrived, so it must be pure. Fields
   * go by their real names, and entities are references that compare with `===`. If an entity that it read is
   * evicted, the list is a miss.
   */
  readonly merge?: (existing: Untyped, incoming: Untyped, context: MergeContext) => unknown;
}

export interface LifetimePolicy {
  /** Seconds. */
  readonly maxAge?: number;
  /** Take the parent field's max age, whatever the type says. */
  readonly inheritMaxAge?: boolean;
  /**
   * At the edge: `private` is never shared between callers; `public` is, even with credentials. A null or an empty
   * list is public only if its field is or, below the root and with a schema, its type.
   */
  readonly scope?: 'public' | 'private';
  /** `false` keeps it out of both tiers. `true` stores a field that is named like a secret, or takes a password. */
  readonly store?: boolean;
}

export interface FieldPolicy extends LifetimePolicy {
  /**
   * The entity, list of entities, or wrapper around them, that the field returns for these arguments. A field with a
   * server-side directive is not redirected.
   */
  readonly redirect?: (context: { readonly args: Args }) => unknown;
  /**
   * A redirect with no code: the arguments that hold the returned type's key fields, by name where they all match,
   * otherwise in order. It needs a schema. A list argument gives a list of entities, and one that is absent, null
   * or empty gives no redirect. Each may be a path (`input.entryId`), and the field may return a wrapper with
   * exactly one field of a keyed type. If that wrapper has an `id` of its own, the argument must be named after
   * what it wraps, and a query for the wrapper's own fields misses unless a cached wrapper with that id is known
   * to hold the entity.
   */
  readonly keyArgs?: readonly string[];
  /** `false` keeps `infer` from taking the field for a connection. */
  readonly pagination?: false | PaginationType | NestedPagination | Pagination;
  /**
   * The arguments that change the values of the entities below, such as `currency`, beside `locale`, `language`
   * and `lang`. `false` says that none does.
   */
  readonly contextArgs?: readonly string[] | false;
  /**
   * The field always returns the same object, so its parts are merged though it has no key. Without it, a newer
   * answer replaces those that it contradicts or covers, and about 1 MB is kept per field.
   */
  readonly embedded?: boolean;
  /** On a mutation's root field: what it does to lists and other data. Paths start at this field's value. */
  readonly updates?:
    | readonly Update[]
    | ((context: { readonly args: Args; readonly result: Untyped }) => readonly Update[]);
}

export interface TypePolicy extends LifetimePolicy {
  /**
   * Default `['id']`. `[]` is a singleton, `false` is never keyed, `'author.id'` is nested. An object whose id is
   * null has no key.
   */
  readonly keyFields?: readonly string[] | false;
  /** Computes the key from the object's fields. List the fields that it reads in `keyFields`. */
  readonly key?: (object: Args) => string | number | null | undefined;
  /** Wherever a field returns this type, it is `embedded`, and stays in its parent even if it has a key. */
  readonly embedded?: boolean;
  /** At the edge: its values do not depend on the path that led to it, so all paths may share them. */
  readonly shareAcrossPaths?: boolean;
  readonly fields?: Readonly<Record<string, FieldPolicy>>;
}

export type Policies = Readonly<Record<string, TypePolicy>>;

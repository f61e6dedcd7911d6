/** How an app names cached data, and what a mutation does to it. All of it is plain JSON. */

/** `__typename` and the key fields. With `__typename` alone it names every object of that type. */
export interface EntityKey {
  readonly __typename: string;
  readonly [keyField: string]: unknown;
}

export interface Target {
  /** An entity or a type. Left out, it is the query root. */
  readonly key?: EntityKey | undefined;
  /** One field of it, by its name in the schema. */
  readonly field?: string | undefined;
  /** Only the copies of that field whose arguments include these, in nested objects too. */
  readonly args?: Readonly<Record<string, unknown>> | undefined;
}

export interface ListTarget extends Target {
  readonly field: string;
}

/**
 * A dotted path into the mutation's `data` (`'addTodo.todo'`), or the entity itself. For `remove` and `delete`,
 * the path may also lead to a bare id.
 */
export type Item = string | EntityKey;

export interface SortedPlace {
  readonly by: string;
  /** Default `'asc'`. */
  readonly order?: 'asc' | 'desc' | undefined;
}

/** What an update changes. Of a `delete` by key, that is its type. */
export function targetOf(update: Update): Target {
  const { to, from, invalidate, evict } = update as Partial<
    Record<'to' | 'from' | 'invalidate' | 'evict', Target>
  >;
  const key =
    'delete' in update && typeof update.delete === 'object'
      ? { __typename: update.delete.__typename }
      : undefined;
  return to ?? from ?? invalidate ?? evict ?? { key };
}

/**
 * A `totalCount`, `total` or `count` beside a changed list, or in its `meta`, `info`, `pageInfo` or `pagination`,
 * is adjusted or marked stale. With a schema, a field that does not exist is reported to `onEvent`, and the
 * mutation goes on.
 */
export type Update =
  | {
      /** An entity, a list of entities, or a connection's edge. */
      readonly add: Item;
      readonly to: ListTarget;
      /** Default `'end'`. With `by`, the list is sorted by that field of its entities. */
      readonly at?: 'start' | 'end' | SortedPlace | undefined;
      /** Scalar fields for the new edge of a connection, such as its `cursor`. */
      readonly edge?: Readonly<Record<string, unknown>> | undefined;
    }
  | { readonly remove: Item; readonly from: ListTarget }
  /** Taken out of every list, and evicted, so that a look-up of it asks the origin. */
  | { readonly delete: Item }
  /** Marked stale: fetched again, but still shown. */
  | { readonly invalidate: Target }
  | { readonly evict: Target };

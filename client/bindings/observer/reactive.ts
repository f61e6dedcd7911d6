/** For frameworks whose components run once, and whose options are read from reactive state. */

import type { Document } from '../../document.js';
import type { Untyped } from '../../result.js';
import { endFirstRender, isFirstRender } from '../../ssr/rendered.js';
import type { Client } from '../../types.js';
import { keyOf } from '../../watch/key.js';
import { isPlain, mapFields } from '../../watch/share.js';
import { observeFragment } from './fragment.js';
import { type MutationObserver, observeMutation } from './mutation.js';
import type { Observer } from './observer.js';
import { observeQuery, type QueryActions, type QueryObserver, type QueryState } from './query.js';

export interface Binding {
  /** The observer for the options of this moment. It reads every part of them, so a framework tracks them all. */
  observer(): Observer<Untyped>;
  readonly fields: readonly string[];
  readonly actions: object;
}

const RESULT_FIELDS = [
  'data',
  'loading',
  'error',
  'errors',
  'exception',
  'suppressed',
  'partial',
  'extensions',
  'source',
  'stored',
  'stale',
  'isLast',
] satisfies (keyof QueryState<unknown>)[];

type Unwrap = (value: unknown) => unknown;

/** A copy, since a proxy could change under a running watch, and cannot be posted to the worker. */
function copyOf(given: unknown, unwrap?: Unwrap): Untyped {
  const value = unwrap ? unwrap(given) : given;
  return isPlain(value) ? mapFields(value, (field) => copyOf(field, unwrap)) : value;
}

const read = (options: unknown, unwrap?: Unwrap) =>
  copyOf(typeof options === 'function' ? options() : options, unwrap) ?? {};

/** Options are compared by value. */
function forEachOptions<Made>(
  getOptions: () => Untyped,
  make: (options: Untyped, previous?: Made) => Made,
): () => Made {
  let latest: { key: string; made: Made } | undefined;
  return () => {
    const options = getOptions();
    const key = keyOf(options);
    if (latest?.key !== key) latest = { key, made: make(options, latest?.made) };
    return latest.made;
  };
}

export function bindQuery(client: Client, document: Document, given: unknown, unwrap?: Unwrap) {
  const options = () => read(given, unwrap);
  let latest: QueryObserver | undefined;
  const observer = forEachOptions<QueryObserver>(options, (each, previous) => {
    const made = observeQuery(client, document, each, previous);
    if (isFirstRender(client)) made.rendered();
    latest = {
      ...made,
      subscribe(onChange) {
        endFirstRender(client);
        return made.subscribe(onChange);
      },
    };
    return latest;
  });
  // An action does not read the options, or an effect that calls one would depend on them.
  const act = () => (latest ?? observer()).actions;
  const actions: QueryActions<Untyped, Untyped> = {
    fetchMore: (more) => act().fetchMore(read(more, unwrap)),
    refetch: () => act().refetch(),
    refresh: () => act().refresh(),
  };
  return { observer, options, actions, fields: [...RESULT_FIELDS, 'isFetching', 'previousData'] };
}

export const bindFragment = (
  client: Client,
  fragment: Document,
  given: unknown,
  unwrap?: Unwrap,
): Binding => ({
  observer: forEachOptions(
    () => read(given, unwrap),
    (options) => observeFragment(client, fragment, options),
  ),
  fields: RESULT_FIELDS,
  actions: {},
});

/** `defaults` are read at each call. */
export function bindMutation(
  client: Client,
  document: Document,
  defaults: unknown,
  unwrap?: Unwrap,
): Binding {
  const observer: MutationObserver<unknown> = observeMutation();
  const mutate = (options: unknown) =>
    observer.track(client, client.mutate(document, { ...read(defaults, unwrap), ...read(options, unwrap) }));
  return { observer: () => observer, fields: [...RESULT_FIELDS, 'queued', 'entryId'], actions: { mutate } };
}

/** The binding's actions, and a getter for each of its fields. */
export function withGetters(
  { fields, actions }: Binding,
  getterOf: (field: string) => () => unknown,
): Untyped {
  const getters = fields.map((field) => [field, { get: getterOf(field), enumerable: true }]);
  return Object.defineProperties({ ...actions }, Object.fromEntries(getters));
}

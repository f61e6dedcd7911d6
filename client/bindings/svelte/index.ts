/** `gqlbox/svelte`: objects whose fields are reactive, as `$state` is. It has no runes, so it needs no compiler. */

import { getContext, onMount, setContext } from 'svelte';
import { createSubscriber } from 'svelte/reactivity';
import { toStore } from 'svelte/store';
import type { Document } from '../../document.js';
import { coded, type Untyped } from '../../result.js';
import { ignore } from '../../transport/link.js';
import type { Client } from '../../types.js';
import type { Observer } from '../observer/observer.js';
import { memoize } from '../observer/observer.js';
import { bindOutbox } from '../observer/outbox.js';
import { type Binding, bindFragment, bindMutation, bindQuery, withGetters } from '../observer/reactive.js';
import type { CreateFragment, CreateMutation, CreateQuery, OutboxResult } from '../observer/signatures.js';

export type { FragmentResult, MutationResult, QueryResult } from '../observer/signatures.js';
export { preloadQuery } from '../observer/started.js';

const CLIENT = Symbol.for('gqlbox');

/** Gives the client to the calling component, and to those below it. */
export function setClient(client: Client): void {
  setContext(CLIENT, client);
}

export function getClient(): Client {
  const client = getContext<Client | undefined>(CLIENT);
  if (!client) throw coded('no-client', 'Call setClient(client) in this component, or in one above it.');
  return client;
}

/** A getter that makes the calling effect run again when this field changes, and for no other. */
function getterOf(observer: Observer<Untyped>, field: string): () => unknown {
  /** The values that effects have read since they were last told. */
  let seen: unknown[] = [];
  const track = createSubscriber((update) =>
    observer.subscribe(() => {
      const value = observer.current()[field];
      if (seen.every((each) => each === value)) return;
      seen = [];
      update();
    }),
  );
  return () => {
    track();
    const value = observer.current()[field];
    // Two that differ say enough, and more would pile up while nothing listens.
    if (!seen.includes(value)) seen = [...seen.slice(0, 1), value];
    return value;
  };
}

function toReactive(binding: Binding): Untyped {
  const result = withGetters(binding, (field) => {
    const getter = memoize((observer: Observer<Untyped>) => getterOf(observer, field));
    return () => getter(binding.observer())();
  });
  // The watch runs even while no markup reads it.
  onMount(() => toStore(() => result.loading).subscribe(ignore));
  return result;
}

/** A watch for as long as the component lives. Pass the options as a function to make them reactive. */
export const createQuery: CreateQuery = (document: Document, options?: unknown) =>
  toReactive(bindQuery(getClient(), document, options));

/** The cached fields of one entity, or with `keys` of several. It never fetches. */
export const createFragment: CreateFragment = (fragment: Document, options: unknown) =>
  toReactive(bindFragment(getClient(), fragment, options));

/** `mutate`, whose options are laid over `defaults`, and the state of its latest call. */
export const createMutation: CreateMutation = (document: Document, defaults?: unknown) =>
  toReactive(bindMutation(getClient(), document, defaults));

/** The queued mutations, with `retry`, `edit` and `cancel`. The client needs `createOutbox`. */
export const useOutbox = (): OutboxResult => toReactive(bindOutbox(getClient()));

/** `gqlbox/solid`: objects whose fields are reactive, as props are. For Solid 1 and 2. */

import {
  createComponent,
  createContext,
  createEffect,
  createMemo,
  createSignal,
  onCleanup,
  type ParentComponent,
  useContext,
} from 'solid-js';
import type { Document } from '../../document.js';
import { coded, type Untyped } from '../../result.js';
import type { Client } from '../../types.js';
import type { Observer } from '../observer/observer.js';
import { bindOutbox } from '../observer/outbox.js';
import { type Binding, bindFragment, bindMutation, bindQuery, withGetters } from '../observer/reactive.js';
import type { CreateFragment, CreateMutation, CreateQuery, OutboxResult } from '../observer/signatures.js';

export type { FragmentResult, MutationResult, QueryResult } from '../observer/signatures.js';
export { preloadQuery } from '../observer/started.js';

const ClientContext = createContext<Client | null>(null);
/** In Solid 2 a context is its own provider. */
const solid1Provider: typeof ClientContext | undefined = (ClientContext as Untyped).Provider;

export const GqlboxProvider: ParentComponent<{ client: Client }> = (props) =>
  createComponent(solid1Provider ?? ClientContext, {
    get value() {
      return props.client;
    },
    get children() {
      return props.children;
    },
  });

export function useClient(): Client {
  const client = useContext(ClientContext);
  if (!client) throw coded('no-client', 'A gqlbox primitive needs a <GqlboxProvider client={...}> above it.');
  return client;
}

function toReactive(binding: Binding): Untyped {
  const observer = createMemo(() => binding.observer());
  // A component's body may call `mutate`, which writes this.
  const [changes, update] = createSignal<void>(undefined, { equals: false, ownedWrite: true });
  const state = createMemo(() => {
    changes();
    return observer().current();
  });
  function follow(each: Observer<unknown>) {
    const unsubscribe = each.subscribe(() => update());
    // It may have changed since it was rendered.
    update();
    return unsubscribe;
  }
  // In an effect, which a server does not run.
  if (solid1Provider) (createEffect as Untyped)(() => onCleanup(follow(observer())));
  else createEffect(observer, follow);
  return withGetters(binding, (field) => createMemo(() => state()[field]));
}

/** A watch for as long as the component lives. Pass the options as a function to make them reactive. */
export const createQuery: CreateQuery = (document: Document, options?: unknown) =>
  toReactive(bindQuery(useClient(), document, options));

/** The cached fields of one entity, or with `keys` of several. It never fetches. */
export const createFragment: CreateFragment = (fragment: Document, options: unknown) =>
  toReactive(bindFragment(useClient(), fragment, options));

/** `mutate`, whose options are laid over `defaults`, and the state of its latest call. */
export const createMutation: CreateMutation = (document: Document, defaults?: unknown) =>
  toReactive(bindMutation(useClient(), document, defaults));

/** The queued mutations, with `retry`, `edit` and `cancel`. The client needs `createOutbox`. */
export const useOutbox = (): OutboxResult => toReactive(bindOutbox(useClient()));

/** `gqlbox/vue`: composables over a client. Each gives an object of refs, which may be destructured. */

import {
  type App,
  type ComputedRef,
  computed,
  hasInjectionContext,
  type InjectionKey,
  inject,
  type MaybeRefOrGetter,
  onServerPrefetch,
  provide,
  shallowRef,
  ssrContextKey,
  triggerRef,
  unref,
  watch,
} from 'vue';
import type { Document } from '../../document.js';
import type { Written } from '../../masking.js';
import { coded, type Untyped } from '../../result.js';
import type { AnyVariables, Client, MutateOptions } from '../../types.js';
import type { FragmentHookOptions, FragmentListOptions } from '../observer/fragment.js';
import type { Mutate, MutationState } from '../observer/mutation.js';
import type { HookResult, QueryHookOptions } from '../observer/observer.js';
import { bindOutbox, type OutboxActions, type OutboxState } from '../observer/outbox.js';
import type { QueryActions, QueryState } from '../observer/query.js';
import { type Binding, bindFragment, bindMutation, bindQuery } from '../observer/reactive.js';
import { preloadQuery } from '../observer/started.js';
import type { Having, WithVariables } from '../variables.js';

export { preloadQuery };

type Refs<State> = { readonly [Field in keyof Required<State>]: ComputedRef<State[Field]> };
type OptionName = keyof QueryHookOptions<unknown>;

export type QueryResult<Data, Variables> = Refs<QueryState<Data>> & QueryActions<Data, Variables>;
export type FragmentResult<Data> = Refs<HookResult<Data>>;
export type MutationResult<Data, Variables> = Refs<MutationState<Data>> & { mutate: Mutate<Data, Variables> };

const CLIENT: InjectionKey<Client> = Symbol.for('gqlbox');

/** Gives the client to the whole `app`, or without one to the components below the calling one. */
export function provideClient(client: Client, app?: App): void {
  if (app) app.provide(CLIENT, client);
  else provide(CLIENT, client);
}

export function useClient(): Client {
  const client = hasInjectionContext() && inject(CLIENT, undefined);
  if (!client)
    throw coded('no-client', 'A gqlbox composable runs in setup, after provideClient(client, app).');
  return client;
}

const isOnServer = () => !!inject(ssrContextKey, undefined);

function useRefs({ observer: latest, fields, actions }: Binding): [refs: Untyped, update: () => void] {
  const observer = computed(latest);
  const changes = shallowRef();
  const update = () => triggerRef(changes);
  const state = computed(() => {
    changes.value;
    return observer.value.current();
  });
  if (!isOnServer()) {
    watch(
      observer,
      (each, _, onCleanup) => {
        onCleanup(each.subscribe(update));
        update();
      },
      // At once, so that an action right after a change of variables finds its watch running.
      { immediate: true, flush: 'sync' },
    );
  }
  const refs = fields.map((field) => [field, computed(() => state.value[field])]);
  return [{ ...Object.fromEntries(refs), ...actions }, update];
}

/** A watch for as long as the component or effect scope lives. A server render waits for its result. */
export function useQuery<Data = Untyped, Variables = AnyVariables>(
  document: Document<Data, Variables> & WithVariables<Variables, never>,
): QueryResult<Data, Variables>;
export function useQuery<Data = Untyped, Variables = AnyVariables, Given extends OptionName = OptionName>(
  document: Document<Data, Variables> & WithVariables<Variables, Given>,
  options: MaybeRefOrGetter<QueryHookOptions<NoInfer<Variables>> & Having<Given>> | undefined,
): QueryResult<Data, Variables>;
export function useQuery(document: Document, options?: unknown): unknown {
  const client = useClient();
  const binding = bindQuery(client, document, options, unref);
  const [refs, update] = useRefs(binding);
  if (isOnServer()) {
    onServerPrefetch(async () => {
      const { skip, ...given } = binding.options();
      if (!skip) await preloadQuery(client, document, given);
      binding.observer().rendered();
      update();
    });
  }
  return refs;
}

/** The cached fields of one entity, or with `keys` of several. It never fetches. */
export function useFragment<Data = Untyped>(
  fragment: Document<Data, never>,
  options: MaybeRefOrGetter<FragmentListOptions>,
): FragmentResult<(Data | undefined)[]>;
export function useFragment<Data = Untyped>(
  fragment: Document<Data, never>,
  options: MaybeRefOrGetter<FragmentHookOptions>,
): FragmentResult<Data>;
export function useFragment(fragment: Document, options: unknown): unknown {
  return useRefs(bindFragment(useClient(), fragment, options, unref))[0];
}

/** `mutate`, whose options are laid over `defaults`, and the state of its latest call. */
export function useMutation<Data = Untyped, Variables = AnyVariables>(
  document: Document<Data, Variables>,
  defaults?: MaybeRefOrGetter<MutateOptions<NoInfer<Written<Data>>, NoInfer<Variables>>>,
): MutationResult<Data, Variables> {
  return useRefs(bindMutation(useClient(), document as Document, defaults, unref))[0];
}

/** The queued mutations, with `retry`, `edit` and `cancel`. The client needs `createOutbox`. */
export function useOutbox(): Refs<OutboxState> & OutboxActions {
  return useRefs(bindOutbox(useClient()))[0];
}

/** The types of Svelte's and Solid's functions, which both give an object of reactive getters. */

import type { Document } from '../../document.js';
import type { Written } from '../../masking.js';
import type { Untyped } from '../../result.js';
import type { AnyVariables, MutateOptions } from '../../types.js';
import type { Having, WithVariables } from '../variables.js';
import type { FragmentHookOptions, FragmentListOptions } from './fragment.js';
import type { Mutate, MutationState } from './mutation.js';
import type { HookResult, QueryHookOptions } from './observer.js';
import type { OutboxActions, OutboxState } from './outbox.js';
import type { QueryActions, QueryState } from './query.js';

/** Options, or a function that reads them from reactive state. */
type MaybeGetter<Options> = Options | (() => Options);
type OptionName = keyof QueryHookOptions<unknown>;

export type QueryResult<Data, Variables> = Readonly<QueryState<Data>> & QueryActions<Data, Variables>;
export type FragmentResult<Data> = Readonly<HookResult<Data>>;
export type MutationResult<Data, Variables> = Readonly<MutationState<Data>> & {
  mutate: Mutate<Data, Variables>;
};
export type OutboxResult = Readonly<OutboxState> & OutboxActions;

export interface CreateQuery {
  <Data = Untyped, Variables = AnyVariables>(
    document: Document<Data, Variables> & WithVariables<Variables, never>,
  ): QueryResult<Data, Variables>;
  <Data = Untyped, Variables = AnyVariables, Given extends OptionName = OptionName>(
    document: Document<Data, Variables> & WithVariables<Variables, Given>,
    options: MaybeGetter<QueryHookOptions<NoInfer<Variables>> & Having<Given>> | undefined,
  ): QueryResult<Data, Variables>;
}

export interface CreateFragment {
  <Data = Untyped>(
    fragment: Document<Data, never>,
    options: MaybeGetter<FragmentListOptions>,
  ): FragmentResult<(Data | undefined)[]>;
  <Data = Untyped>(
    fragment: Document<Data, never>,
    options: MaybeGetter<FragmentHookOptions>,
  ): FragmentResult<Data>;
}

export type CreateMutation = <Data = Untyped, Variables = AnyVariables>(
  document: Document<Data, Variables>,
  defaults?: MaybeGetter<MutateOptions<NoInfer<Written<Data>>, NoInfer<Variables>>>,
) => MutationResult<Data, Variables>;

/** One query as a component sees it. Other variables need another observer. */

import type { Document } from '../../document.js';
import { coded, failure, type Result, type Untyped } from '../../result.js';
import { renderedResult } from '../../ssr/rendered.js';
import { ignore } from '../../transport/link.js';
import type { Client, Watch } from '../../types.js';
import {
  cachedTextOf,
  type HookResult,
  isLoading,
  keepEqual,
  memoize,
  type Observer,
  onLaterResults,
  type QueryHookOptions,
  SKIPPED,
  toHookResult,
  WAITING,
} from './observer.js';
import { findStarted, userOf } from './started.js';

export interface QueryState<Data> extends HookResult<Data> {
  /** True while `loading`, and during any fetch behind the data that is shown. */
  isFetching: boolean;
  /** While `loading` after a change of variables: the data for the earlier ones. */
  previousData?: Data | undefined;
}

export type QueryActions<Data, Variables> = Pick<Watch<Data, Variables>, 'fetchMore' | 'refetch' | 'refresh'>;

export interface QueryObserver extends Observer<QueryState<unknown>> {
  /** `onFetching`, if given, hears in place of `onChange` that a fetch has started or ended. */
  subscribe(onChange: () => void, onFetching?: () => void): () => void;
  /** The state that the server rendered, which from now on stands in until the watch has a result. */
  rendered(otherwise?: Result): QueryState<unknown>;
  readonly actions: QueryActions<Untyped, Untyped>;
  readonly watch: Watch | undefined;
  /** For the observer that follows this one: the watch whose data is on screen. */
  handOver(client: Client, text: string): Watch | undefined;
}

const skipped = async () => failure(coded('ABORTED', 'The query is skipped.'));

/**
 * It has no effect until it is subscribed to. The watch of `previous` runs on while this one is loading,
 * so that `previousData` is as true as any data, and goes when the user changes.
 */
export function observeQuery(
  client: Client,
  document: Document,
  { skip, ...options }: QueryHookOptions<Untyped>,
  previous?: QueryObserver,
): QueryObserver {
  const text = cachedTextOf(document);
  const user = userOf(client);
  const watch = skip ? undefined : (findStarted(client, text, options)?.watch ?? client.watch(text, options));
  let earlier = watch && isLoading(watch.current) ? previous?.handOver(client, text) : undefined;
  let isHandedOver = false;
  let standIn = watch ? WAITING : SKIPPED;

  const keep = keepEqual<QueryState<unknown>>();
  const stateOf = memoize((result: Result, isFetching: boolean, previousData: unknown) =>
    keep({ ...toHookResult(result, options.reportMisses), isFetching, previousData }),
  );

  return {
    watch,
    actions: {
      fetchMore: watch?.fetchMore ?? skipped,
      refetch: watch?.refetch ?? skipped,
      refresh: watch?.refresh ?? skipped,
    },
    current() {
      const live = watch?.current;
      if (live) standIn = WAITING;
      const result = live ?? standIn;
      return isLoading(result)
        ? stateOf(result, true, earlier?.current?.data ?? undefined)
        : stateOf(result, !!watch?.isFetching, undefined);
    },
    rendered(otherwise) {
      if (watch) standIn = renderedResult(client, text, options) ?? otherwise ?? standIn;
      return stateOf(standIn, isLoading(standIn), undefined);
    },
    handOver(nextClient, nextText) {
      if (nextClient !== client || nextText !== text || userOf(client) !== user) return undefined;
      isHandedOver = true;
      return watch?.current?.data ? watch : earlier;
    },
    subscribe(onChange, onFetching = onChange) {
      if (!watch) return ignore;
      let leaveEarlier = earlier && onLaterResults(earlier.subscribe, onChange);
      const dropEarlier = () => {
        if (isLoading(watch.current)) return;
        leaveEarlier?.();
        earlier = leaveEarlier = undefined;
      };
      const leaveWatch = onLaterResults(watch.subscribe, () => {
        dropEarlier();
        onChange();
      });
      const leaveFetching = watch.onFetching(onFetching);
      dropEarlier();
      // A moment later, since StrictMode unsubscribes and subscribes again.
      const started = findStarted(client, text, options);
      if (started) queueMicrotask(started.release);
      const leave = () => {
        leaveWatch();
        leaveEarlier?.();
      };
      return () => {
        leaveFetching();
        // Frameworks end the old subscription first, and a watch with no listener forgets its result.
        if (isHandedOver) queueMicrotask(leave);
        else leave();
      };
    },
  };
}

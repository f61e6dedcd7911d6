/** What every framework's binding renders from. */

import { type Document, textOf } from '../../document.js';
import { type Result, withError } from '../../result.js';
import type { WatchOptions } from '../../types.js';

export interface Observer<State> {
  /** The same object until something in it changes. */
  current(): State;
  /** Nothing runs until this is called. It never calls `onChange` before it has returned its undo. */
  subscribe(onChange: () => void): () => void;
}

export interface HookResult<Data> extends Result<Data> {
  /** There is nothing to show yet, and more is coming. */
  loading: boolean;
}

export interface Skippable {
  skip?: boolean | undefined;
}

export type QueryHookOptions<Variables> = Omit<WatchOptions<Variables>, 'signal'> & Skippable;

export const WAITING: Result = { stale: false, isLast: false };
export const SKIPPED: Result = { stale: false, isLast: true };

export const isLoading = (result: Result = WAITING) => !result.data && !result.isLast;

export function toHookResult(result: Result, reportMisses?: boolean): HookResult<unknown> {
  const loading = isLoading(result);
  return withError({
    ...result,
    loading,
    exception: loading && !reportMisses ? undefined : result.exception,
  });
}

/** Calls `compute` again only for other arguments than the last. */
export function memoize<Args extends unknown[], Value>(compute: (...args: Args) => Value) {
  let last: { args: Args; value: Value } | undefined;
  return (...args: Args): Value => {
    if (!last?.args.every((arg, index) => arg === args[index])) last = { args, value: compute(...args) };
    return last.value;
  };
}

/** Gives the last state again in place of an equal one, such as a watch's first result after the kept one. */
export function keepEqual<State extends object>(): (next: State) => State {
  let last: State | undefined;
  return (next) => {
    const fields = Object.keys({ ...last, ...next }) as (keyof State)[];
    if (!last || fields.some((field) => last?.[field] !== next[field])) last = next;
    return last;
  };
}

/** A watch calls a new listener at once, which is no change. */
export function onLaterResults(subscribe: Observer<unknown>['subscribe'], onChange: () => void): () => void {
  let isSubscribed = false;
  const unsubscribe = subscribe(() => isSubscribed && onChange());
  isSubscribed = true;
  return unsubscribe;
}

const texts = /* @__PURE__ */ new WeakMap<object, string>();

/** Many components mount with one document, which is printed once. */
export function cachedTextOf(document: Document): string {
  if (typeof document === 'string') return document;
  if (!texts.has(document)) texts.set(document, textOf(document));
  return texts.get(document) as string;
}

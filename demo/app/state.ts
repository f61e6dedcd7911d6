/** A value that lives outside React, for the little state that is not GraphQL data. */

import { useSyncExternalStore } from 'react';

export interface State<Value> {
  get(): Value;
  set(value: Value): void;
  /** Returns its undo. */
  subscribe(listener: () => void): () => void;
}

export function createState<Value>(initial: Value): State<Value> {
  const listeners = new Set<() => void>();
  let current = initial;
  return {
    get: () => current,
    set(value) {
      current = value;
      for (const listener of listeners) listener();
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
  };
}

export function useValue<Value>(state: State<Value>): Value {
  return useSyncExternalStore(state.subscribe, state.get);
}

/** `useMutation`: a function that runs the mutation, and the state of its latest call. */

import { useCallback, useInsertionEffect, useRef, useState, useSyncExternalStore } from 'react';
import type { Document } from '../../document.js';
import type { Written } from '../../masking.js';
import type { Untyped } from '../../result.js';
import type { AnyVariables, MutateOptions } from '../../types.js';
import { type Mutate, type MutationState, observeMutation } from '../observer/mutation.js';
import { useClient } from './provider.js';

/** The function keeps its identity between renders. Its options are laid over `defaults`. */
export function useMutation<Data = Untyped, Variables = AnyVariables>(
  document: Document<Data, Variables>,
  defaults?: MutateOptions<NoInfer<Written<Data>>, NoInfer<Variables>>,
): [Mutate<Data, Variables>, MutationState<Data>] {
  const client = useClient();
  const [observer] = useState(observeMutation<Data>);
  const committed = useRef({ document, defaults });
  useInsertionEffect(() => {
    committed.current = { document, defaults };
  });
  const mutate = useCallback<Mutate<Data, Variables>>(
    (options) => {
      const { document, defaults } = committed.current;
      return observer.track(client, client.mutate<Data, Variables>(document, { ...defaults, ...options }));
    },
    [client, observer],
  );
  return [mutate, useSyncExternalStore(observer.subscribe, observer.current, observer.current)];
}

/** The state of a mutation's latest call. */

import type { Written } from '../../masking.js';
import { outboxOf } from '../../outbox/queued.js';
import type { Result } from '../../result.js';
import { ignore } from '../../transport/link.js';
import type { Client, MutateOptions } from '../../types.js';
import type { Observer } from './observer.js';

export interface MutationState<Data> extends Partial<Result<Data>> {
  loading: boolean;
}

export type Mutate<Data, Variables> = (
  options?: MutateOptions<Written<Data>, Variables>,
) => Promise<Result<Data>>;

export interface MutationObserver<Data> extends Observer<MutationState<Data>> {
  /** The state follows a queued mutation until the origin has answered it. */
  track(client: Client, call: Promise<Result<Data>>): Promise<Result<Data>>;
}

export function observeMutation<Data>(): MutationObserver<Data> {
  const listeners = new Set<() => void>();
  let state: MutationState<Data> = { loading: false };
  let latest: Promise<Result<Data>> | undefined;
  function set(next: MutationState<Data>) {
    state = next;
    for (const listener of listeners) listener();
  }
  return {
    current: () => state,
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    async track(client, call) {
      latest = call;
      set({ loading: true });
      const result = await call;
      const show = (each: Result<Data>) => latest === call && set({ ...each, loading: false });
      show(result);
      const { entryId } = result;
      if (entryId)
        outboxOf(client)
          ?.result<Data>(entryId)
          .then((last) => show({ ...last, entryId, queued: false }), ignore);
      return result;
    },
  };
}

/** `useSubscription`: a subscription for as long as the component is mounted, and its latest event. */

import { useEffect, useInsertionEffect, useMemo, useRef, useState } from 'react';
import { type Document, textOf } from '../../document.js';
import type { Untyped } from '../../result.js';
import { coded, type Result, withError } from '../../result.js';
import { SUBSCRIPTIONS, type SubscribeOptions, type Subscribing } from '../../subscriptions/types.js';
import type { AnyVariables, Listener } from '../../types.js';
import { keyOf } from '../../watch/key.js';
import type { HookResult } from '../observer/observer.js';
import type { Having, WithVariables } from '../variables.js';
import { useClient } from './provider.js';

interface HookOptions<Data, Variables> extends Omit<SubscribeOptions<Variables>, 'signal'> {
  skip?: boolean | undefined;
  /** Hears every result, where a render may show only the latest of several. */
  onResult?: Listener<Data> | undefined;
}

type OptionName = keyof HookOptions<unknown, unknown>;

/** The client needs `createSubscriptions`. The last event's `data` stays while the connection is down, and at the end. */
export function useSubscription<Data = Untyped, Variables = AnyVariables>(
  document: Document<Data, Variables> & WithVariables<Variables, never>,
): HookResult<Data>;
export function useSubscription<
  Data = Untyped,
  Variables = AnyVariables,
  Given extends OptionName = OptionName,
>(
  document: Document<Data, Variables> & WithVariables<Variables, Given>,
  options: (HookOptions<NoInfer<Data>, NoInfer<Variables>> & Having<Given>) | undefined,
): HookResult<Data>;
export function useSubscription<Data, Variables>(
  document: Document<Data, Variables>,
  { onResult, skip = false, ...options }: HookOptions<Data, Variables> = {},
): HookResult<Data> {
  const client = useClient();
  const key = useMemo(() => textOf(document), [document]) + keyOf(options);
  // biome-ignore lint/correctness/useExhaustiveDependencies: it changes when the subscription does
  const waiting = useMemo(() => ({ stale: false, isLast: skip, loading: !skip }), [client, key, skip]);
  const [latest, setLatest] = useState<{ of: object; result: HookResult<Data> }>();
  const listener = useRef(onResult);
  useInsertionEffect(() => {
    listener.current = onResult;
  });

  // biome-ignore lint/correctness/useExhaustiveDependencies: `waiting` stands for the client, the document and the options
  useEffect(() => {
    if (skip) return;
    const subscriptions = (client as Subscribing)[SUBSCRIPTIONS];
    if (!subscriptions)
      throw coded('no-subscriptions', 'useSubscription needs createSubscriptions(client, transport) first.');
    let event: Result<Data> | undefined;
    return subscriptions.subscribe<Data, Variables>(document, options, (result) => {
      // An abort means that the user changed.
      if (result.source || result.exception?.code === 'ABORTED') event = result;
      const shown = { ...result, data: event?.data, errors: result.errors ?? event?.errors, loading: false };
      setLatest({ of: waiting, result: result.exception?.code === 'ABORTED' ? waiting : withError(shown) });
      listener.current?.(result);
    });
  }, [waiting]);

  return latest?.of === waiting ? latest.result : waiting;
}

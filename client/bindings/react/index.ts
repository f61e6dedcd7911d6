/** `gqlbox/react`: hooks over a client. */

export type { MutationState } from '../observer/mutation.js';
export type { HookResult } from '../observer/observer.js';
export { preloadQuery } from '../observer/started.js';
export { GqlboxProvider, useClient } from './provider.js';
export { useFragment } from './use-fragment.js';
export { useMutation } from './use-mutation.js';
export { useOutbox } from './use-outbox.js';
export { type QueryResult, useQuery } from './use-query.js';
export { useSubscription } from './use-subscription.js';
export { type SuspenseQueryResult, useSuspenseQuery } from './use-suspense-query.js';

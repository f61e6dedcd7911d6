/** The Apollo client that an operation came from, alike in versions 3 and 4. */

import {
  type ApolloCache,
  ApolloLink,
  InMemoryCache,
  type ObservableQuery,
} from '@apollo/client/core/index.js';
import type { Untyped } from '../../result.js';

export interface Host {
  readonly cache: ApolloCache;
  queries(include: 'active' | 'all'): ObservableQuery[];
  /** Runs an operation through all of the client's links. Undefined if the client is out of reach. */
  execute(request: ApolloLink.Request): ReturnType<typeof ApolloLink.execute> | undefined;
  /** Empties the cache, and fetches the active queries again. Unless it `cancels`, queries under way go on. */
  reset(cancels: boolean): Promise<unknown>;
}

const managers = /* @__PURE__ */ new WeakMap<ApolloCache, Untyped>();

/** Apollo Client 3 gives a link only its cache, where any query that is watched leads to the client's manager. */
function managerOf(cache: ApolloCache): Untyped {
  for (const { watcher } of managers.has(cache) ? [] : ((cache as Untyped).watches ?? [])) {
    const manager = watcher?.observableQuery?.queryManager;
    if (manager) managers.set(cache, manager);
  }
  return managers.get(cache);
}

/** A reset rejects every query under way, and Apollo has no public way to prevent that. */
const spareFetches = (manager: Untyped) => manager?.fetchCancelFns?.clear();

export function hostOf(operation: ApolloLink.Operation): Host {
  const { client } = operation;
  if (client) {
    return {
      cache: client.cache,
      queries: (include) => [...client.getObservableQueries(include)],
      execute: (request) => ApolloLink.execute(client.link, request, { client }),
      reset(cancels) {
        if (!cancels) spareFetches((client as Untyped).queryManager);
        return client.resetStore();
      },
    };
  }
  // A link that is executed by hand has no cache.
  const cache: ApolloCache = operation.getContext().cache ?? new InMemoryCache();
  return {
    cache,
    queries: (include) => [...(managerOf(cache)?.getObservableQueries(include).values() ?? [])],
    execute: (request) => managerOf(cache) && (ApolloLink.execute as Untyped)(managerOf(cache).link, request),
    async reset(cancels) {
      const manager = managerOf(cache);
      if (!cancels) spareFetches(manager);
      await (manager?.clearStore({ discardWatches: false }) ?? cache.reset());
      return manager?.reFetchObservableQueries();
    },
  };
}

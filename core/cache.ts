/** Puts the parts together: the request pipeline over the record graph, the trusted port, and the features. */

import type { CacheOptions } from './contracts/options.js';
import type { Store } from './contracts/store.js';
import type { Feature } from './features/feature.js';
import { rulesFor } from './features/feature.js';
import { backendOf } from './graph/backend.js';
import { Graph } from './graph/graph.js';
import type { Messages } from './graph/port/context.js';
import { createPort } from './graph/port/port.js';
import type { Lookout } from './graph/user/lookout.js';
import type { Host } from './graph/user/registry.js';
import { Flights } from './http/origin/flights.js';
import { configure } from './pipeline/configure.js';
import type { Core } from './pipeline/core.js';
import { Events } from './pipeline/events.js';
import { handleRequest } from './pipeline/handle.js';
import type { CacheHandle } from './wire/index.js';

export interface Cache extends CacheHandle {
  /** Resolves once background refreshes and writes are done. */
  idle(): Promise<void>;
}

/** A query that has had no answer for this long is not joined by the next. */
const OVERDUE_MS = 2000;

/** Throws if an option, the schema or a policy is at fault. */
export function assembleCache(
  options: CacheOptions,
  store: Store,
  features: readonly Feature[],
  host: Host,
): Cache & Pick<Lookout, 'see'> {
  const config = configure(options, rulesFor(options, features));
  const events = new Events(config);
  const graph = new Graph(config, events, store, host);
  const { plannerFor } = graph;
  const core: Core = {
    config,
    events,
    flights: new Flights(config.now, OVERDUE_MS, host.isBrowser),
    backend: backendOf(graph),
    plannerFor,
    isAbandoned: host.isAbandoned,
    writesParts: true,
  };
  const messages: Messages = {};
  for (const feature of features) feature.attach?.(graph, messages, core);

  const pending = new Set<Promise<unknown>>();
  const background = (work: Promise<unknown>) => {
    const tracked = work
      .catch((error) => events.fault('background', error))
      .finally(() => pending.delete(tracked));
    pending.add(tracked);
  };

  return {
    handle: async (request, from) => (await handleRequest(core, request, background, from)).response,
    port: createPort({ graph, background }, messages),
    see: (sighting) => graph.users.lookout.see(sighting),
    now: config.now,
    async idle() {
      do await Promise.all([graph.database.idle(), ...pending]);
      while (pending.size > 0);
    },
  };
}

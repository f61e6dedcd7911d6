/** `createSubscriptions`: gives a client a transport, and shares its connections. */

import { coded } from '../result.js';
import { browserMonitor } from '../transport/network.js';
import { sessionOf } from '../transport/session.js';
import type { Client } from '../types.js';
import type { Context } from './attempt.js';
import { keepSubscribed } from './keep.js';
import {
  type Addressed,
  type Connection,
  SUBSCRIPTIONS,
  type Subscribing,
  type Subscriptions,
  type SubscriptionsOptions,
  type Transport,
} from './types.js';

/** From here on, `useSubscription` works with this client too. */
export function createSubscriptions(
  client: Client,
  transport: Transport,
  { delay = 1000, monitor = browserMonitor }: SubscriptionsOptions = {},
): Subscriptions {
  const session = sessionOf(client);
  if (typeof transport !== 'function')
    throw coded('invalid-option', 'createSubscriptions needs a transport, from overSse or overWebSocket.');
  if (!(delay > 0)) throw coded('invalid-option', `delay must be more than 0 milliseconds; got ${delay}.`);
  const address = JSON.stringify((transport as Addressed).address, (_, value) =>
    typeof value === 'function' ? `${value}` : value,
  );
  const connections = new Map<string, { connection: Connection; users: number }>();

  const connect: Context['connect'] = (caller, partition) => {
    // A socket stays logged in as whoever opened it.
    const key = JSON.stringify([caller.headers, partition]);
    const shared = connections.get(key) ?? { connection: transport(caller), users: 0 };
    connections.set(key, shared);
    shared.users++;
    return [shared.connection, () => --shared.users || connections.delete(key)];
  };

  const subscriptions: Subscriptions = {
    subscribe: (document, options, listener) =>
      keepSubscribed(
        { session, connect, delay, monitor, address },
        document,
        options ?? {},
        listener as never,
      ),
  };
  (client as Subscribing)[SUBSCRIPTIONS] = subscriptions;
  return subscriptions;
}

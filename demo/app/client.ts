/** The app's one client, with its outbox and subscriptions. */

import { createClient, createOutbox, refreshOnReconnect } from 'gqlbox/client';
import { createSubscriptions, overSse } from 'gqlbox/subscriptions';
import { createClient as createSseClient } from 'graphql-sse';
import { logRequests } from './panel/answers.js';
import { monitor } from './panel/settings.js';

export const client = createClient({ url: '/graphql', interceptors: [logRequests] });

export const outbox = createOutbox(client);

createSubscriptions(client, overSse(createSseClient), { monitor });

refreshOnReconnect(client, { monitor });

// The outbox follows the real network by itself, but cannot know of the panel's Offline switch.
monitor.subscribe(() => {
  if (monitor.isOnline()) outbox.flush().catch(console.error);
});

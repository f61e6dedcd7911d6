/** The app's one client, with its outbox and subscriptions. */

import { createClient, createOutbox, refreshOnReconnect } from 'gqlbox/client';
import { createSubscriptions, overSse } from 'gqlbox/subscriptions';
import { createClient as createSseClient } from 'graphql-sse';
import { logOutbox, logRequests } from './panel/answers.js';
import { monitor } from './panel/settings.js';

export const client = createClient({
  url: '/graphql',
  interceptors: [logRequests],
});

export const outbox = createOutbox(client, { monitor, sendUser: true });
logOutbox(outbox);

createSubscriptions(client, overSse(createSseClient), { monitor });

// The panel's Offline switch is no event of the browser's.
refreshOnReconnect(client, { monitor });

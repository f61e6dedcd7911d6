/** The app's one client, with its outbox and subscriptions. The logs and the monitor are the panel's. */

import { createClient, createOutbox, refreshOnReconnect } from 'gqlbox/client';
import { createSubscriptions, overSse } from 'gqlbox/subscriptions';
import { createClient as createSseClient } from 'graphql-sse';
import { logOutbox, logRequests } from './panel/answers.js';
import { monitor } from './panel/settings.js';

export const client = createClient({ url: '/graphql', interceptors: [logRequests] });

// The panel's Offline switch is no event of the browser's, so it needs a `monitor`.
logOutbox(createOutbox(client, { monitor }));
createSubscriptions(client, overSse(createSseClient), { monitor });
refreshOnReconnect(client, { monitor });

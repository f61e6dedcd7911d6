// src/client.js
import { createClient, registerServiceWorker } from 'gqlbox/client';

registerServiceWorker(`${import.meta.env.BASE_URL}sw.js`);
export const client = createClient({ url: '/graphql' });

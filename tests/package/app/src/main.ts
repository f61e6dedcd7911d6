import { createClient, registerServiceWorker } from 'gqlbox/client';

await registerServiceWorker('/sw.js');
const client = createClient({ url: '/graphql' });
const result = await client.query('{ books { title } }');
document.querySelector('output')?.append(JSON.stringify(result));

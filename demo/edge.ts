/** `npm run edge`: the demo, with the edge worker already running before its API. */

import { startSite } from './server/site.js';

const { url, edge } = await startSite();
const endpoint = await edge.start();
const body = JSON.stringify({ query: '{ launches(first: 2) { nodes { mission } } }' });

console.log(`The demo is at ${url}
The edge worker is at ${endpoint}

Choose "Edge" in the demo's panel, or run this twice and compare Cache-Status:

  curl -i ${endpoint} -H 'content-type: application/json' -d '${body}'
`);

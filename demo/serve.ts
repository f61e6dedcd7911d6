/** `npm start`: the demo. The edge worker starts when the panel first routes a request through it. */

import { startSite } from './server/site.js';

const { url } = await startSite();
console.log(`The demo is at ${url}`);

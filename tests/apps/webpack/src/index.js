import { createClient, registerServiceWorker } from 'gqlbox/client';
import { titlesFrom } from './apollo.js';

registerServiceWorker('/sw.js');
const output = document.body.appendChild(document.createElement('output'));
output.append(await titlesFrom(createClient({ url: '/graphql' })));

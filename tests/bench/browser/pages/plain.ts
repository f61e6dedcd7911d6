/** The floor: a page that only fetches, through a worker that caches nothing. */

import { expose, timeEach } from './app.js';
import { plainFetch } from './plain-fetch.js';

function install() {
  navigator.serviceWorker.register('/sw.js');
  return new Promise((resolve) =>
    navigator.serviceWorker.addEventListener('controllerchange', () => resolve(0)),
  );
}

expose({ query: plainFetch, install }, { fetch: (calls) => timeEach(calls, plainFetch) });

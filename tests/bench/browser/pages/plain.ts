/** The floor: a page that only fetches, through a worker that caches nothing. */

import { expose, timeEach } from './app.js';
import { defaultFetch, plainFetch } from './plain-fetch.js';

function install() {
  navigator.serviceWorker.register('/sw.js');
  return new Promise((resolve) =>
    navigator.serviceWorker.addEventListener('controllerchange', () => resolve(0)),
  );
}

const settle = () => fetch('/settle').then(({ status }) => status);

expose(
  { query: plainFetch, show: defaultFetch, install, settle },
  { fetch: (calls) => timeEach(calls, plainFetch) },
);

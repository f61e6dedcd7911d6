/** The edge between the cache and the server: three isolates in different places, which take requests in turn. */

import { createWorker } from '../../../worker-cf/index.js';
import { LocalObject } from '../../support/edge-object.js';
import { StrictKv } from '../../support/kv.js';
import type { Setting } from './world.js';

export function throughEdge(hasObject: boolean, options = {}, create = createWorker) {
  const counts = { queries: 0, hits: 0 };
  const between: Setting['between'] = (fetch) => {
    const [kv, object] = [new StrictKv(() => Date.now()), new LocalObject()];
    const workers = [0, 1, 2].map(() =>
      create({ origin: 'https://origin.test/graphql', maxAge: 3600, fetch, log: false, ...options }),
    );
    let turn = 0;
    return async (request) => {
      const place = turn++ % workers.length;
      const isQuery = !(await request.clone().text()).includes('mutation');
      const env = {
        GQLBOX_KV: kv.bind(`${place}`),
        GQLBOX_INVALIDATIONS: hasObject ? object.bind(place) : undefined,
      };
      const response = await workers[place].fetch(request, env, { waitUntil() {} });
      counts.queries += Number(isQuery);
      counts.hits += Number(/; hit/.test(response.headers.get('cache-status')));
      return response;
    };
  };
  return { between, counts };
}

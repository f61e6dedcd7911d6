/** One workerd for a file of tests, and for each test a new origin and a new worker before it. */

import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { type Edge, startEdge } from '../support/edge.js';
import { createShop } from '../support/edge-shop.js';
import { startOrigin } from '../support/origin.js';

/** Longer than any test takes, so that only `advance` makes time pass. */
export const HOUR = 3600;

export function edgeRig() {
  let edge: Edge;
  let count = 0;
  beforeAll(async () => {
    edge = await startEdge({ origin: 'http://127.0.0.1/graphql' });
  });
  afterAll(() => edge.close());

  return async function setUp(given: object = {}, { size = 3, yoga = {} } = {}) {
    const shop = createShop(size);
    const origin = await startOrigin({ schema: shop.schema, ...yoga });
    onTestFinished(async () => {
      await edge.disturb({});
      await origin.close();
      await edge.idle();
    });
    // Tags go by the origin's URL, and a port may come round again.
    const url = `${origin.endpoint}?test=${count++}`;
    const options = { origin: url, maxAge: HOUR, recheckAfter: HOUR, ...given };
    await edge.restart(options);

    /** Does not wait for background work. */
    async function send(body: string | object, headers = {}) {
      const response = await fetch(edge.endpoint, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify(typeof body === 'string' ? { query: body } : body),
      });
      const text = await response.text();
      const cache = response.headers.get('cache-status') ?? '';
      const { data, errors } = /^[{[]/.test(text) ? JSON.parse(text) : ({} as any);
      const { status } = response;
      return {
        status,
        headers: response.headers,
        cache,
        isHit: /; hit[^,]*$/.test(cache),
        text,
        data,
        errors,
      };
    }

    async function ask(body: string | object, headers = {}) {
      const answer = await send(body, headers);
      const { logs, calls } = await edge.idle();
      return { ...answer, log: logs.at(-1), logs, calls };
    }

    return {
      ...shop,
      edge,
      origin,
      send,
      ask,
      restart: (changes = {}) => edge.restart({ ...options, ...changes }),
      /** Caches each query, beyond the margin for clock skew after any invalidation. */
      async fill(queries: string[], headers = {}) {
        await edge.advance(200);
        for (const query of queries) await ask(query, headers);
        for (const query of queries) expect((await ask(query, headers)).isHit, query).toBe(true);
      },
      /** Which of the queries the cache can answer. It fetches none. */
      async cached(queries: string[], headers = {}) {
        const found: string[] = [];
        for (const query of queries) {
          const { isHit } = await ask(query, { ...headers, 'graphql-fetch-policy': 'cache-only' });
          if (isHit) found.push(query);
        }
        return found;
      },
    };
  };
}

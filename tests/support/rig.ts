/** A core in front of a graphql-js origin, in process, with a clock and a network that a test controls. */

import { buildSchema, graphql } from 'graphql';
import { onTestFinished } from 'vitest';
import { createClient } from '../../client/index.js';
import { createCache, memoryStore } from '../../core/index.js';
import { encodeRow } from '../../core/records/codec.js';

export const URL = 'https://api.test/graphql';

export function rig(sdl, root, options = {}) {
  const schema = buildSchema(sdl);
  const gates = [];
  const origin = {
    /** The body of each request, with its `headers`. */
    log: [],
    down: false,
    headers: {},
    /** Gets the result and the request's body. It may return a Response, another result, or nothing. */
    respond: undefined,
    truth: (query, variables, operationName, headers = new Headers()) =>
      graphql({
        schema,
        rootValue: root,
        source: query,
        variableValues: variables,
        operationName,
        contextValue: headers,
      }),
    /** The next request runs at once, and is answered on `open()`. */
    gate() {
      const [reached, opened] = [Promise.withResolvers(), Promise.withResolvers()];
      gates.push({ reached, opened });
      return { reached: reached.promise, open: opened.resolve };
    },
    async fetch(request) {
      if (origin.down) throw new TypeError('Failed to fetch');
      const gate = gates.shift();
      const body = await request.json();
      origin.log.push({ ...body, headers: request.headers });
      const result = JSON.parse(
        JSON.stringify(await origin.truth(body.query, body.variables, body.operationName, request.headers)),
      );
      gate?.reached.resolve();
      await gate?.opened.promise;
      const answer = origin.respond?.(result, body, request) ?? result;
      return answer instanceof Response ? answer : Response.json(answer, { headers: origin.headers });
    },
  };

  let time = Date.UTC(2030, 0, 1);
  const events = [];
  const base = {
    store: memoryStore(),
    fetch: origin.fetch,
    now: () => time,
    onEvent: (event) => events.push(event),
    ...options,
  };
  const self = {
    origin,
    events,
    store: base.store,
    cache: undefined,
    client: undefined,
    wait: (seconds) => (time += seconds * 1000),
    /** Another core on the same store. */
    core: (more) => createCache({ ...base, ...more }),
    async restart(more) {
      await self.cache?.idle();
      start(more);
    },
    /** A raw POST. It resolves at the answer, without waiting for the write. */
    async send(
      query,
      { variables, policy = 'cache-first', headers, hints, cache = self.cache, ...rest } = {},
    ) {
      const response = await cache.handle(
        new Request(rest.url ?? URL, {
          method: 'POST',
          headers: {
            'content-type': 'application/json',
            ...(policy && { 'graphql-fetch-policy': policy }),
            ...(hints && { 'gqlbox-hints': JSON.stringify(hints) }),
            ...headers,
          },
          body: rest.body ?? JSON.stringify({ query, variables }),
          signal: rest.signal,
        }),
      );
      const text = await response.text();
      const status = response.headers.get('cache-status');
      const { data, errors } = text.startsWith('{') ? JSON.parse(text) : {};
      return {
        response,
        text,
        data,
        errors,
        status,
        hit: status.includes('; hit'),
        stale: status.includes('; stale'),
      };
    },
    async ask(query, more) {
      const answer = await self.send(query, more);
      await (more?.cache ?? self.cache).idle();
      return answer;
    },
    /** What the cache has, or undefined. */
    cached: async (query, more) => (await self.ask(query, { ...more, policy: 'cache-only' })).data,
    watch(query, more) {
      const results = [];
      const watch = self.client.watch(query, more, (result) => results.push(result));
      onTestFinished(watch.stop);
      return Object.assign(watch, { results });
    },
  };
  function start(more) {
    self.cache = self.core(more);
    self.client = createClient({ url: URL, fetchPolicy: 'cache-first', cache: self.cache });
  }
  start();
  return self;
}

/** All that a store holds, as text. */
export async function everythingIn(store) {
  let text = '';
  for (const space of await store.spaces()) {
    for await (const rows of store.scan(space))
      text += rows.map(([key, row]) => space + key + encodeRow(row)).join();
  }
  return text;
}

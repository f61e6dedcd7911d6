/** The table of protocols at the edge, in real workerd, and what only the edge does with them. */

import { request } from 'node:http';
import { auditServer } from 'graphql-http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createClient } from '../../client/index.js';
import { LIMITS } from '../../core/support/limits.js';
import { bundleWorker, startWorkerd } from '../support/edge.js';
import { createClients } from '../support/protocols/clients.js';
import { type RuntimeOptions, sourceOf, testProtocols } from '../support/protocols/matrix.js';
import { testOwnClient } from '../support/protocols/own-client.js';
import { type Server, startServer } from '../support/protocols/server.js';

async function startEdge(server: Server, options: RuntimeOptions = {}) {
  const { miniflare, url } = await startWorkerd(
    await bundleWorker(`
      import { batching, persistedQueries } from 'gqlbox/core';
      import { createWorker } from 'gqlbox/worker-cf';
      let [pending, offset] = [0, 0];
      const start = () => createWorker({
        origin: '${server.endpoint}', maxAge: 600, overrideCacheControl: true, log: false,
        now: () => Date.now() + offset, ${sourceOf(options)} });
      let worker = start();
      export default {
        async fetch(request, env, context) {
          const waitUntil = (work) => (pending++, context.waitUntil(work.finally(() => pending--)));
          if (!request.url.includes('/control/')) return worker.fetch(request, env, { waitUntil });
          while (pending > 0) await new Promise((resolve) => setTimeout(resolve, 2));
          // Past the margin that invalidations leave for clock skew.
          offset += 1000;
          if (request.url.endsWith('restart')) worker = start();
          return new Response();
        },
      };`),
  );
  onTestFinished(() => miniflare.dispose());
  const endpoint = `${url}/graphql`;
  const clients = createClients(endpoint);
  return {
    endpoint,
    call: async (name, ...args) => clients[name](...args),
    settle: () => fetch(`${url}/control/settle`),
    restart: () => fetch(`${url}/control/restart`),
  };
}

testProtocols(startEdge, { isEdge: true });
testOwnClient(async (server, config) => createClient({ url: (await startEdge(server)).endpoint, ...config }));

test.for(['yoga', 'apollo'] as const)(
  'the graphql-http audit gives the same results as against %s',
  async (kind) => {
    const server = await startServer(kind);
    const { endpoint, settle } = await startEdge(server);
    const audit = async (url) =>
      Object.fromEntries(
        (await auditServer({ url })).map(({ id, name, status }) => [`${id} ${name}`, status]),
      );
    const direct = await audit(server.endpoint);
    expect(Object.values(direct).filter((status) => status === 'ok').length).toBeGreaterThan(40);
    expect(await audit(endpoint)).toEqual(direct);
    await settle();
    // Now from the cache.
    expect(await audit(endpoint)).toEqual(direct);
  },
);

test("a batch that leaves on one request's timer answers the others too", async () => {
  const server = await startServer();
  const { call } = await startEdge(server, { outgoing: ['batching'], interval: 3000 });
  const ask = (id) => call('ask', { client: 'graphql-request' }, `{ book(id: ${id}) { id } }`);
  expect(await Promise.all([ask(1), ask(2)])).toEqual([{ book: { id: '1' } }, { book: { id: '2' } }]);
  expect(server.requests.map(({ body }) => body.length)).toEqual([2]);
});

describe('limits', () => {
  const headers = { 'content-type': 'application/json' };

  test.for([
    ['declares its length', { 'content-length': `${LIMITS.bytes * 10}` }],
    ['comes in chunks', {}],
  ] as const)('a body over the limit that %s is refused before its end', async ([, length]) => {
    const server = await startServer();
    const sending = request((await startEdge(server)).endpoint, {
      method: 'POST',
      headers: { ...headers, ...length },
    });
    onTestFinished(() => void sending.destroy());
    const status = new Promise((resolve, reject) =>
      sending.on('response', ({ statusCode }) => resolve(statusCode)).on('error', reject),
    );
    // The request is never ended.
    sending.write(' '.repeat('content-length' in length ? 10 : LIMITS.bytes + 1));
    expect(await status).toBe(413);
    expect(server.requests).toEqual([]);
  });

  test('a batch over the limit is refused, and names the limit', async () => {
    const server = await startServer();
    const body = JSON.stringify(Array(LIMITS.operations + 1).fill({ query: '{ me }' }));
    const response = await fetch((await startEdge(server)).endpoint, { method: 'POST', headers, body });
    expect(response.status).toBe(413);
    expect((await response.json()).errors[0].message).toContain(`operations, which is ${LIMITS.operations}`);
    expect(server.requests).toEqual([]);
  });
});

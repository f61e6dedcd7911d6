/** What gqlbox's own client does with streamed answers and subscriptions, whatever lies between it and the origin. */

import { createClient as createSse } from 'graphql-sse';
import { createClient as createSocket } from 'graphql-ws';
import { describe, expect, onTestFinished, test } from 'vitest';
import { type Client, type ClientOptions, incrementalDelivery } from '../../../client/index.js';
import { createSubscriptions, overSse, overWebSocket } from '../../../client/subscriptions/index.js';
import { type Server, startServer } from './server.js';

export const TRANSPORTS = [
  ['SSE', () => overSse(createSse)],
  ['WebSocket', () => overWebSocket(createSocket)],
] as const;

export function testOwnClient(connect: (server: Server, config?: Partial<ClientOptions>) => Promise<Client>) {
  describe("gqlbox's client", () => {
    test.for(['yoga', 'apollo', 'graphql-js'] as const)(
      'emits each part of @defer from %s, with isLast',
      async (kind) => {
        const server = await startServer(kind);
        const client = await connect(server, { interceptors: [incrementalDelivery()] });
        const release = server.hold();
        const seen = [];
        const query = '{ book(id: 1) { __typename id ... @defer { review } } }';
        onTestFinished(client.watch(query, {}, ({ data, isLast }) => seen.push([data, isLast])).stop);
        const first = { __typename: 'Book', id: '1' };
        await expect.poll(() => seen).toEqual([[{ book: first }, false]]);
        release();
        await expect.poll(() => seen.at(-1)).toEqual([{ book: { ...first, review: 'Review 1' } }, true]);
        expect(seen.filter(([, isLast]) => isLast)).toHaveLength(1);
      },
    );

    test.for(TRANSPORTS)('subscribes over %s, and again after a cut', async ([, transport]) => {
      const server = await startServer();
      const subscriptions = createSubscriptions(await connect(server), transport(), { delay: 10 });
      const seen = [];
      const note = ({ data, exception }) => seen.push(data?.renamed.title ?? exception?.code);
      onTestFinished(subscriptions.subscribe('subscription { renamed { title } }', {}, note));
      await expect.poll(() => server.subscribers).toBe(1);
      server.publish('1', 'One');
      await expect.poll(() => seen).toEqual(['One']);
      server.cut();
      await expect.poll(() => server.subscriptions).toBe(2);
      server.publish('1', 'Two');
      await expect.poll(() => seen).toEqual(['One', 'NETWORK', 'Two']);
    });
  });
}

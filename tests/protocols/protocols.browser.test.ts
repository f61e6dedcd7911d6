/** The table of protocols in a real service worker, and gqlbox's own subscriptions and @defer reader in a page. */

import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.js';
import { bundle, bundleSite } from '../support/bundle.js';
import { type RuntimeOptions, sourceOf, testProtocols } from '../support/protocols/matrix.js';
import { type Server, startServer } from '../support/protocols/server.js';

const files = await bundleSite({
  page: `
    import { createClient, incrementalDelivery, registerServiceWorker } from 'gqlbox/client';
    import { GqlboxProvider, useSubscription } from 'gqlbox/react';
    import { createSubscriptions, overSse, overWebSocket } from 'gqlbox/subscriptions';
    import { createClient as createSse } from 'graphql-sse';
    import { createClient as createSocket } from 'graphql-ws';
    import { StrictMode } from 'react';
    import { createRoot } from 'react-dom/client';
    import { createClients } from './tests/support/protocols/clients.js';

    const client = createClient({ url: '/graphql', interceptors: [incrementalDelivery()] });
    const root = createRoot(document.getElementById('root'));
    const transports = { SSE: overSse(createSse), WebSocket: overWebSocket(createSocket) };
    const RENAMED = 'subscription { renamed { id title } }';
    function Latest({ skip }) {
      const { data, loading, exception } = useSubscription(RENAMED, { skip });
      return [loading && 'loading', data?.renamed.title, exception?.code].filter(Boolean).join(' ') || 'idle';
    }
    Object.assign(window, {
      client, watched: [], events: [],
      ready: registerServiceWorker('/sw.js', { timeout: 90_000 }),
      clients: createClients(location.origin + '/graphql'),
      watch: (query) => void client.watch(query, {}, ({ data, isLast }) => watched.push({ ...data?.book, isLast })),
      connect: (name) => (window.subscriptions = createSubscriptions(client, transports[name], { delay: 10 })),
      subscribe: () => void subscriptions.subscribe(RENAMED, {}, ({ data, exception }) => events.push(data ?? exception?.code)),
      render: (skip) => root.render(<StrictMode><GqlboxProvider client={client}><Latest skip={skip} /></GqlboxProvider></StrictMode>),
      settle() {
        const { port1, port2 } = new MessageChannel();
        navigator.serviceWorker.controller.postMessage('settle', [port2]);
        return new Promise((done) => (port1.onmessage = () => done()));
      },
    });`,
});

const browser = await launchChromium();
afterAll(() => browser.close());

async function open(server: Server, options: RuntimeOptions = {}) {
  const worker = await bundle(`
    import { batching, persistedQueries } from 'gqlbox/core';
    import { installCache } from 'gqlbox/sw';
    const pending = [];
    const { waitUntil } = ExtendableEvent.prototype;
    ExtendableEvent.prototype.waitUntil = function (work) {
      pending.push(work);
      waitUntil.call(this, work);
    };
    addEventListener('message', ({ data, ports }) => {
      if (data === 'settle') Promise.allSettled(pending).then(() => ports[0].postMessage(0));
    });
    installCache({ endpoints: ['/graphql'], user: false, defaultFetchPolicy: 'cache-first', ${sourceOf(options)} });`);
  server.files = { ...files, '/sw.js': worker };
  const tab = await browser.open(server.url);
  onTestFinished(() => tab.close());
  expect(await tab.evaluate('ready.then(({ controlled }) => controlled)')).toBe(true);
  return tab;
}

testProtocols(async (server, options) => {
  const tab = await open(server, options);
  const settle = () => tab.evaluate('settle()');
  return {
    call: (name, ...args) =>
      tab.evaluate(`clients.${name}(...${JSON.stringify(args.filter((arg) => arg !== undefined))})`),
    settle,
    restart: () => settle().then(browser.stopWorkers),
  };
});

describe("gqlbox's client", () => {
  test.for(['yoga', 'apollo'] as const)('emits each part of @defer from %s, with isLast', async (kind) => {
    const server = await startServer(kind);
    const tab = await open(server);
    const release = server.hold();
    await tab.evaluate(`watch('{ book(id: 1) { title ... @defer { review } } }')`);
    await expect.poll(() => tab.evaluate('watched')).toEqual([{ title: 'Emma', isLast: false }]);
    release();
    await expect
      .poll(() => tab.evaluate('watched.at(-1)'))
      .toEqual({ title: 'Emma', review: 'Review 1', isLast: true });
  });

  test.for(['SSE', 'WebSocket'])(
    'events over %s reach every tab, past a stopped worker and a cut',
    async (name) => {
      const server = await startServer();
      const [holder, other] = [await open(server), await open(server)];
      await other.evaluate(`watch('{ book(id: 1) { id title } }')`);
      await expect.poll(() => other.evaluate('watched.at(-1)?.title')).toBe('Emma');
      await holder.evaluate(`connect('${name}'), subscribe()`);
      const publish = async (title: string) => {
        server.publish('1', title);
        await expect.poll(() => holder.evaluate('events.at(-1)')).toEqual({ renamed: { id: '1', title } });
        await expect.poll(() => other.evaluate('watched.at(-1).title')).toBe(title);
      };
      await expect.poll(() => server.subscribers).toBe(1);
      await publish('One');
      await browser.stopWorkers();
      await publish('Two');
      expect(server.subscriptions).toBe(1);
      expect(server.requests.filter(({ body }) => body.query.includes('book('))).toHaveLength(1);
      server.cut();
      await expect.poll(() => server.subscriptions).toBe(2);
      await publish('Three');
    },
  );

  test('useSubscription shows the latest event, keeps it through a cut, and ends with skip', async () => {
    const server = await startServer();
    const tab = await open(server);
    const shows = (text: string) => expect.poll(() => tab.textContent('#root')).toBe(text);
    await tab.evaluate(`connect('WebSocket'), render(false)`);
    await shows('loading');
    await expect.poll(() => server.subscribers).toBe(1);
    server.publish('1', 'One');
    await shows('One');
    server.cut();
    await shows('One NETWORK');
    await expect.poll(() => [server.subscriptions, server.subscribers]).toEqual([2, 1]);
    server.publish('1', 'Two');
    await shows('Two');
    await tab.evaluate('render(true)');
    await shows('idle');
    await expect.poll(() => server.subscribers).toBe(0);
  });
});

/** Three real apps on the packed package. `npm run test:apps` runs the others. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { useServer as serveSockets } from 'graphql-ws/use/ws';
import { createSchema } from 'graphql-yoga';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { expectToLoadOffline, openInChromium, TITLES, USES_OLDEST_NODE, useApp } from '../apps/harness.js';
import { describeChains } from '../support/chains/suite.js';
import { describeSuspense } from '../support/frameworks/suspense.js';
import { startOrigin } from '../support/origin.js';
import { TOOL_ENV } from './packing.js';

const RENAMED = TITLES.replace('Emma', 'Sanditon');

describe('the oldest supported versions, installed by Yarn 1', () => {
  const app = useApp('oldest', { installer: 'yarn', onOldestNode: true });

  test('it keeps its own versions, with no second graphql', async () => {
    expect(await app.run('node', '--version')).toContain(USES_OLDEST_NODE ? 'v20.' : process.version);
    expect(['graphql', '@urql/core'].map(app.copiesOf)).toEqual([['16.0.1'], ['4.0.0']]);
  });

  test('gqlbox check reads policies in TypeScript', async () => {
    const check = (...args) =>
      app.run('npx', '--no', 'gqlbox', 'check', '--schema', 'schema.graphql', ...args);
    expect(await check()).toContain('0 errors');
    await expect(check('--policies', 'src/policies.ts')).rejects.toThrow(/policies\.ts:1:.*isbn/);
  });

  test('under a base path it loads offline, and takes events from graphql-ws', async () => {
    const { browser, tab, shown } = await expectToLoadOffline(await app.serve('/shop/'), '/shop/');
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    onTestFinished(() => sockets.close());
    await once(sockets, 'listening');
    const schema = createSchema({
      typeDefs:
        'type Book { id: ID!, title: String! } type Query { book: Book } type Subscription { renamed: Book }',
      resolvers: {
        Subscription: {
          renamed: {
            async *subscribe() {
              yield { renamed: { id: '1', title: 'Sanditon' } };
            },
          },
        },
      },
    });
    serveSockets({ schema }, sockets);
    await browser.setOffline(false);
    await tab.evaluate((url) => void subscribe(url), `ws://127.0.0.1:${sockets.address().port}`);
    await shown().toBe(RENAMED);
  });

  describeChains(app.bundle);
  describe('Suspense on React 18', () => describeSuspense(app.bundle));
});

describe("the manual's component test, with fixed MSW handlers", () => {
  const app = useApp('component-test');
  test('it passes under Vitest with jsdom', async () => {
    expect(await app.run('npx', '--no', '--', 'vitest', 'run', '--no-color')).toMatch(/Tests +1 passed/);
  });
});

describe('Next.js', () => {
  const app = useApp('next');

  async function startServer() {
    const args = ['node_modules/next/dist/bin/next', 'start', '--hostname', '127.0.0.1', '--port', '0'];
    const server = spawn(process.execPath, args, { cwd: app.path, env: { ...TOOL_ENV, ...app.env } });
    const exited = once(server, 'exit');
    const stop = async () => {
      server.kill('SIGKILL');
      await exited;
    };
    onTestFinished(stop);
    let output = '';
    for (const stream of [server.stdout, server.stderr]) {
      stream.on('data', (text) => {
        output += text;
      });
    }
    await expect.poll(() => output).toMatch(/Ready/);
    return { url: output.match(/http:\/\/127\.0\.0\.1:\d+/)[0], stop };
  }

  test('it renders on the server, and offline shows data that is newer than its stored HTML', async () => {
    const origin = await startOrigin();
    onTestFinished(origin.close);
    app.env.GRAPHQL_URL = origin.endpoint;
    await app.run('npm', 'run', 'build');
    const { url, stop } = await startServer();
    expect(await (await fetch(url)).text()).toContain(`<output>${TITLES}</output>`);

    const { browser, tab, shown } = await openInChromium(url);
    const errors = [];
    tab.on('pageerror', (error) => errors.push(error.message));
    await tab.waitForFunction(() => navigator.serviceWorker.controller);
    // The server's request comes first, and the page's sees the new title.
    const firstVisit = () => origin.requests.some(({ headers }) => headers.has('referer'));
    await expect.poll(firstVisit).toBe(true);
    origin.once((response) => {
      origin.books[0].title = 'Sanditon';
      return response;
    });
    expect(await (await tab.reload()).text()).toContain(TITLES);
    await shown().toBe(RENAMED);
    await expect
      .poll(() => tab.evaluate(async () => !!(await caches.match('/', { ignoreVary: true }))))
      .toBe(true);

    await stop();
    await browser.setOffline(true);
    expect(await (await tab.reload()).text()).toContain(TITLES);
    await shown().toBe(RENAMED);
    expect(errors).toEqual([]);
  });
});

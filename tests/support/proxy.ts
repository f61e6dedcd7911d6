/** A loopback proxy that plays a bad network between a browser and one server. */

import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';

/** A number is a delay in milliseconds, and a promise a delay until it resolves. With `lose`, only the answer is lost. */
export type Condition = 'open' | 'cut' | 'lose' | 'hang' | 'portal' | number | Promise<unknown>;

export async function startProxy(target: string, api = /^\/graphql/) {
  async function serve(incoming: IncomingMessage, outgoing: ServerResponse) {
    const body = await buffer(incoming);
    const isApi = api.test(incoming.url);
    const { condition: given } = proxy;
    const condition = !isApi ? 'open' : typeof given === 'function' ? given(`${body}`) : given;
    if (isApi) proxy.requests.push(`${body}`);
    else await proxy.holdFiles(incoming.url);
    if (isApi) outgoing.on('close', () => outgoing.headersSent || proxy.abandoned.push(`${body}`));
    if (condition === 'cut') return outgoing.destroy();
    if (condition === 'hang') return;
    // A browser silently resends a request whose reused connection is cut, so none is reused.
    if (condition === 'portal')
      return outgoing
        .writeHead(200, { 'content-type': 'text/html', connection: 'close' })
        .end('<h1>Sign in</h1>');
    await (typeof condition === 'number' ? setTimeout(condition) : condition);
    const { method, headers } = incoming;
    const upstream = request(new URL(incoming.url, target), { method, headers, agent: false }, (answer) => {
      if (condition === 'lose') outgoing.destroy();
      if (outgoing.destroyed) return upstream.destroy();
      outgoing.writeHead(answer.statusCode, { ...answer.headers, connection: 'close' }).flushHeaders();
      pipeline(answer, outgoing, () => upstream.destroy());
    });
    upstream.on('error', () => outgoing.destroy()).end(body);
  }

  const server = createServer((incoming, outgoing) =>
    serve(incoming, outgoing).catch(() => outgoing.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /** For each new request to the API, by its body if this is a function. Files always load. A hung request stays hung. */
    condition: 'open' as Condition | ((body: string) => Condition),
    /** A file waits for what this gives for its path. */
    holdFiles: (_path: string): unknown => undefined,
    /** The body of each request to the API, whatever became of it. */
    requests: [] as string[],
    /** Those of them whose connection has closed before any answer. */
    abandoned: [] as string[],
    /** Cuts what is open or hung, streams included. */
    cutConnections: () => server.closeAllConnections(),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
  return proxy;
}

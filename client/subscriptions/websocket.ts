/** Subscriptions over a WebSocket, by graphql-ws: one socket for all that have the same headers. */

import { markNumbers, unmarkNumbers } from './digits.js';
import type { Connection, Transport } from './types.js';

interface Socket extends Connection {
  on?(event: string, listener: () => void): unknown;
}

/**
 * Takes `createClient` from graphql-ws, and any of its options. The URL defaults to the client's. A browser
 * cannot set a socket's headers, so the client's go as `connectionParams` unless those are given.
 */
export function overWebSocket<Create extends (options: never) => Connection>(
  createClient: Create,
  options?: Partial<Parameters<Create>[0]>,
): Transport {
  const own = (options ?? {}) as {
    webSocketImpl?: typeof WebSocket;
    url?: unknown;
    connectionParams?: unknown;
  };
  const transport: Transport = ({ url, headers }) => {
    const client: Socket = createClient({
      url: url.replace(/^http/, 'ws'),
      connectionParams: Object.fromEntries(
        headers.filter(([name]) => name !== 'accept' && name !== 'content-type'),
      ),
      ...options,
      webSocketImpl: withExactNumbers(own.webSocketImpl ?? WebSocket),
      lazy: true,
      retryAttempts: 0,
    } as never);
    let acknowledged: Promise<unknown> = Promise.resolve();
    let acknowledge = (_: unknown) => {};
    client.on?.('connecting', () => (acknowledged = new Promise((resolve) => (acknowledge = resolve))));
    client.on?.('connected', () => acknowledge(true));
    return { subscribe: (...args) => client.subscribe(...args), connected: () => acknowledged };
  };
  return Object.assign(transport, { address: [own.url, own.connectionParams] });
}

function withExactNumbers(Base: typeof WebSocket): typeof WebSocket {
  return class extends Base {
    override send(text: string): void {
      super.send(unmarkNumbers(text));
    }

    override set onmessage(listener: ((event: MessageEvent) => unknown) | null) {
      super.onmessage =
        listener && (({ data }) => listener({ data: markNumbers(`${data}`) } as MessageEvent));
    }
  };
}

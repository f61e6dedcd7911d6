/** Subscriptions over a WebSocket, by graphql-ws: one socket for all that have the same headers. */

import { markNumbers, unmarkNumbers } from './digits.js';
import type { Connection, Transport } from './types.js';

/**
 * Takes `createClient` from graphql-ws, and any of its options. The URL defaults to the client's. A browser
 * cannot set a socket's headers, so the client's go as `connectionParams` unless those are given.
 */
export function overWebSocket<Create extends (options: never) => Connection>(
  createClient: Create,
  options?: Partial<Parameters<Create>[0]>,
): Transport {
  return ({ url, headers }) => {
    const { webSocketImpl = WebSocket } = (options ?? {}) as { webSocketImpl?: typeof WebSocket };
    return createClient({
      url: url.replace(/^http/, 'ws'),
      connectionParams: Object.fromEntries(
        headers.filter(([name]) => name !== 'accept' && name !== 'content-type'),
      ),
      ...options,
      webSocketImpl: withExactNumbers(webSocketImpl),
      lazy: true,
      retryAttempts: 0,
    } as never);
  };
}

function withExactNumbers(Socket: typeof WebSocket): typeof WebSocket {
  return class extends Socket {
    override send(text: string): void {
      super.send(unmarkNumbers(text));
    }

    override set onmessage(listener: ((event: MessageEvent) => unknown) | null) {
      super.onmessage =
        listener && (({ data }) => listener({ data: markNumbers(`${data}`) } as MessageEvent));
    }
  };
}

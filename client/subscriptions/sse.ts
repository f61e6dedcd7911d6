/** Subscriptions over server-sent events, by graphql-sse: one request for each. */

import { EVENT_END, eventData, splitterAt } from '../../core/wire/index.js';
import { markNumbers, unmarkNumbers } from './digits.js';
import type { Connection, Transport } from './types.js';

/** Takes `createClient` from graphql-sse, and any of its options. The URL and headers default to the client's. */
export function overSse<Options extends object>(
  createClient: (options: Options) => Connection,
  options: Partial<NoInfer<Options>> = {},
): Transport {
  const { fetchFn = (url, init) => fetch(url, init), ...own } = options as {
    fetchFn?: typeof fetch;
    url?: unknown;
    headers?: unknown;
  };
  const connecting = new Set<Promise<unknown>>();
  const exactFetch = async (url: string, init: RequestInit) => {
    const body = typeof init.body === 'string' ? unmarkNumbers(init.body) : init.body;
    const answer = fetchFn(url, { ...init, body });
    connecting.add(answer);
    const response = await answer.finally(() => connecting.delete(answer));
    const isEvents = response.ok && response.headers.get('content-type')?.includes('event-stream');
    if (isEvents && response.body) return new Response(markedEvents(response.body), response);
    // The library would wait for ever on a page that holds no events, such as a captive portal's.
    if (response.status === 200 && init.method !== 'DELETE')
      throw new TypeError('The answer is not an event stream.');
    return response;
  };
  const transport: Transport = ({ url, headers, credentials }) => {
    const client = createClient({
      url,
      headers: Object.fromEntries(headers),
      credentials,
      ...options,
      fetchFn: exactFetch,
      retryAttempts: 0,
    } as Options);
    return {
      subscribe: (...args) => client.subscribe(...args),
      connected: () => Promise.allSettled(connecting),
    };
  };
  return Object.assign(transport, { address: [own.url, own.headers] });
}

function markedEvents(source: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  const reader = source.getReader();
  const [split, encoder] = [splitterAt(EVENT_END), new TextEncoder()];
  return new ReadableStream(
    {
      async pull(controller) {
        let events: string[] = [];
        while (events.length === 0) {
          const { value } = await reader.read();
          // The library stops reading at `complete`, and can miss any other end that is not an error.
          if (!value) throw new TypeError('The connection was closed.');
          events = split(value);
        }
        controller.enqueue(encoder.encode(events.map(markEvent).join('')));
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}

function markEvent(event: string): string {
  const others = event.split('\n').filter((line) => line && !line.startsWith('data:'));
  const text = eventData(event).replaceAll('\n', ' ').trim();
  return `${[...others, ...(text ? [`data: ${markNumbers(text)}`] : [])].join('\n')}\n\n`;
}

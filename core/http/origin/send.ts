/** Sends a request on to the origin, through the app's interceptors. */

import type { Payload, SendOptions } from '../../contracts/call.js';
import type { CoreOptions } from '../../contracts/options.js';
import { type JsonObject, stringifyExact } from '../../support/exact-json.js';
import type { InterceptorContext } from '../../wire/index.js';
import { withoutHints } from '../request/hints.js';
import { markerFor, noteMarker, withMarker } from './marker.js';

export function sendUpstream(
  config: CoreOptions,
  source: Request,
  { url, body }: Payload,
  options: SendOptions & Pick<InterceptorContext, 'batch' | 'operationName'>,
  variables: JsonObject | undefined,
): Promise<Response> {
  const { method, credentials, mode, redirect, referrer, referrerPolicy, keepalive } = source;
  const headers = withoutHints(source.headers);
  headers.delete('content-length');
  for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name, value);
  // The browser's own cache knows nothing of mutations, so it must not answer unasked.
  const cache =
    options.kind === 'query' && method === 'GET' && source.cache === 'default' ? 'no-cache' : source.cache;
  const init = {
    signal: options.signal ?? null,
    method,
    headers,
    body,
    credentials,
    mode,
    redirect,
    referrer,
    referrerPolicy,
    keepalive,
    cache,
    // For an upload that is streamed.
    duplex: 'half',
  };

  const { interceptors = [], fetch = globalThis.fetch } = config;
  const { kind, batch, partition, operationName } = options;
  // The marker goes on last, so that an interceptor signs the URL that the origin will see.
  const send = async (request: Request) => {
    const marker = kind === 'query' && markerFor(config, request.url);
    const response = await fetch(marker ? await withMarker(request, marker) : request);
    noteMarker(config, request.url, response);
    return response;
  };
  if (interceptors.length === 0) return send(new Request(url, init));

  const context: InterceptorContext = {
    kind,
    batch,
    partition,
    operationName,
    get variables() {
      return variables && JSON.parse(stringifyExact(variables));
    },
  };
  const step = async (index: number, request: Request): Promise<Response> => {
    const interceptor = interceptors[index];
    return interceptor ? interceptor(request, (next) => step(index + 1, next), context) : send(request);
  };
  return step(0, new Request(url, init));
}

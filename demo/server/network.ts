/** Plays the network between a browser and the API: slow, down, or by way of the edge, as the panel says. */

import { request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { NETWORK_COOKIE, readConditions } from '../cookies.js';
import type { Edge } from './edge-worker.js';

type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

function forward(request: IncomingMessage, response: ServerResponse, url: URL) {
  // Without the panel's cookie, the edge's own request comes back here and goes straight to the API.
  const cookies = request.headers.cookie?.split(/;\s*/).filter((each) => !each.startsWith(NETWORK_COOKIE));
  const { host, cookie, ...headers } = request.headers;
  const upstream = httpRequest(url, {
    method: request.method,
    headers: cookies?.length ? { ...headers, cookie: cookies.join('; ') } : headers,
  });
  upstream.on('response', (answer) => {
    response.writeHead(answer.statusCode ?? 502, answer.headers).flushHeaders();
    pipeline(answer, response, () => upstream.destroy());
  });
  upstream.on('error', () => response.destroy());
  request.pipe(upstream);
}

export function overNetwork(api: Handler, edge: Edge): Handler {
  return async (request, response) => {
    const { latency, offline, route } = readConditions(request.headers.cookie);
    if (offline) return request.socket.destroy();
    await setTimeout(latency);
    if (route === 'direct') return api(request, response);
    const url = await edge.start();
    url.search = new URL(request.url ?? '', url).search;
    forward(request, response, url);
  };
}

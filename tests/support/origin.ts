/** A real HTTP origin on loopback: GraphQL at /graphql, static files elsewhere, and faults on demand. */

import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createYoga, type YogaServerOptions } from 'graphql-yoga';
import { createLibrary } from './origin-schema.js';

/** Besides `files`, any option of Yoga's: `schema`, `plugins`, `batching`, `cors`. */
export interface OriginOptions extends YogaServerOptions<object, object> {
  files?: Record<string, string | Uint8Array>;
}

export interface LoggedRequest {
  method: string;
  url: URL;
  headers: Headers;
  /** A POST's JSON (its text, if it is not JSON), or a GET's parameters. */
  body: any;
}

type Override = (response: Response) => Response | undefined | Promise<Response | undefined>;

export type Origin = Awaited<ReturnType<typeof startOrigin>>;

const CONTENT_TYPES = {
  '': 'text/html',
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.json': 'application/json',
};

/** For a second origin that pages call across sites. It allows no header of gqlbox's, like most servers. */
export const startCrossOrigin = (options: OriginOptions = {}) =>
  startOrigin({ cors: { allowedHeaders: ['content-type', 'authorization'], maxAge: 0 }, ...options });

export async function startOrigin({ files = {}, ...yogaOptions }: OriginOptions = {}) {
  const { schema, books } = createLibrary();
  const yoga = createYoga({ schema, logging: false, graphiql: false, cors: false, ...yogaOptions });
  const overrides: Override[] = [];
  const heldFiles = new Map<string, () => Promise<void>>();

  async function answerGraphql(incoming: IncomingMessage, url: URL) {
    const { method } = incoming;
    const headers = new Headers(incoming.headers as Record<string, string>);
    const bytes = await buffer(incoming);
    const body = method === 'POST' ? parseIfJson(bytes.toString()) : Object.fromEntries(url.searchParams);
    const isPreflight = method === 'OPTIONS';
    (isPreflight ? origin.preflights : origin.requests).push({ method, url, headers, body });
    const override = isPreflight ? undefined : overrides.shift();
    const response = await yoga.fetch(url, { method, headers, body: bytes.length ? bytes : undefined });
    return override ? override(response) : response;
  }

  async function answerFile({ pathname }: URL) {
    await heldFiles.get(pathname)?.();
    const file = origin.files[pathname];
    if (file === undefined) return new Response('Not found', { status: 404 });
    const type = CONTENT_TYPES[extname(pathname)] ?? 'application/octet-stream';
    return new Response(file, { headers: { 'content-type': type, 'cache-control': 'no-store' } });
  }

  async function serve(incoming: IncomingMessage, outgoing: ServerResponse) {
    if (origin.down) return outgoing.destroy();
    const url = new URL(incoming.url, origin.url);
    const isGraphql = url.pathname === '/graphql';
    if (isGraphql && origin.redirect && url.href !== origin.redirect)
      return outgoing.writeHead(307, { location: origin.redirect, connection: 'close' }).end();
    const route = origin.routes[url.pathname];
    const response = await (route
      ? route(url, incoming)
      : isGraphql
        ? answerGraphql(incoming, url)
        : answerFile(url));
    if (!response) return outgoing.destroy();
    // A browser silently resends a request whose reused connection is cut, so none is reused.
    const headers = { ...Object.fromEntries(response.headers), connection: 'close' };
    outgoing.writeHead(response.status, { ...headers, ...(isGraphql && origin.headers) });
    await pipeline(response.body ?? [], outgoing);
  }

  const server = createServer((incoming, outgoing) =>
    serve(incoming, outgoing).catch((error) => {
      // A caller that went away is normal here; anything else is a fault in the test.
      const callerLeft = outgoing.destroyed || incoming.readableAborted;
      outgoing.destroy();
      if (!callerLeft) throw error;
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const origin = {
    url,
    endpoint: `${url}/graphql`,
    /** The default schema's data: change it to change the origin's answers. */
    books,
    /** Served by path. Replace `/sw.js` to release a new worker. */
    files: { ...files },
    /** By path, in place of a file or of GraphQL. `undefined` cuts the connection. */
    routes: {} as Record<string, (url: URL, incoming: IncomingMessage) => Response | undefined>,
    /** Added to every GraphQL response. */
    headers: {} as Record<string, string>,
    /** Every request to /graphql that arrived, except preflights. */
    requests: [] as LoggedRequest[],
    preflights: [] as LoggedRequest[],
    /** While true, every connection is cut and nothing is logged. This is "offline" in any browser. */
    down: false,
    /** While set, every GraphQL request to another URL is redirected there. */
    redirect: undefined as string | undefined,
    /** The next request is executed, then answered by `override`; `undefined` cuts the connection. */
    once(override: Override) {
      overrides.push(override);
    },
    /** The next request is executed at once, but waits for `release()` or `cut()`. */
    hold() {
      const arrived = Promise.withResolvers<void>();
      const released = Promise.withResolvers<boolean>();
      overrides.push(async (response) => {
        arrived.resolve();
        return (await released.promise) ? response : undefined;
      });
      return {
        arrived: arrived.promise,
        release: () => released.resolve(true),
        cut: () => released.resolve(false),
      };
    },
    /** Requests for this file wait for `release()`. */
    holdFile(path: string) {
      const arrived = Promise.withResolvers<void>();
      const released = Promise.withResolvers<void>();
      heldFiles.set(path, () => {
        arrived.resolve();
        return released.promise;
      });
      return { arrived: arrived.promise, release: released.resolve };
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
  return origin;
}

function parseIfJson(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

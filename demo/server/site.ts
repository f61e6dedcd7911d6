/** Builds the app, then serves it and the API on loopback. */

import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, type Connect, type InlineConfig, preview } from 'vite';
import config from '../vite.config.js';
import { createApi } from './api.js';
import { createEdge } from './edge-worker.js';
import { requireLaunch } from './launches.js';
import { overNetwork } from './network.js';

type Handler = (...call: Parameters<Connect.SimpleHandleFunction>) => unknown;

const DEFAULT_PORT = 4180;

function readArguments() {
  const { values } = parseArgs({ options: { port: { type: 'string' }, out: { type: 'string' } } });
  const given = values.port ?? process.env.PORT;
  if (given !== undefined && !(/^\d+$/.test(given) && Number(given) < 2 ** 16))
    throw new Error(`The port must be a number from 0 to 65535; got "${given}".`);
  return { port: Number(given ?? DEFAULT_PORT), strictPort: given !== undefined, outDir: values.out };
}

/** Answers a handler's failure with `status` and its message. */
function orElse(status: number, handler: Handler): Connect.SimpleHandleFunction {
  return async (request, response) => {
    try {
      await handler(request, response);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      response.writeHead(status, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ errors: [{ message }] }));
    }
  };
}

export async function startSite() {
  const { port, strictPort, outDir } = readArguments();
  const edge = createEdge(() => `${url}graphql`);
  // Not every change passes through the edge, so the origin tells it of each.
  const { yoga, boxOffice } = createApi(({ id }) => edge.purge({ __typename: 'Launch', id }));

  const routes: Record<string, Connect.SimpleHandleFunction> = {
    '/graphql': orElse(502, overNetwork(yoga, edge)),
    // The panel's button. It stands for a sale made elsewhere, so the simulated network plays no part.
    '/box-office': orElse(400, async (request, response) => {
      if (request.method !== 'POST') return response.writeHead(405, { allow: 'POST' }).end();
      const launchId = new URL(request.url ?? '', url).searchParams.get('sell') ?? '';
      await boxOffice.sell(requireLaunch(launchId));
      return response.writeHead(204).end();
    }),
  };

  const settings: InlineConfig = {
    ...config,
    configFile: false,
    root: fileURLToPath(new URL('..', import.meta.url)),
    logLevel: 'warn',
    build: { ...config.build, outDir, emptyOutDir: !outDir },
  };
  await build(settings);
  const server = await preview({
    ...settings,
    preview: { host: '127.0.0.1', port, strictPort, cors: false },
    plugins: [
      {
        name: 'routes',
        configurePreviewServer({ middlewares }) {
          middlewares.use((request, response, next) => {
            const route = routes[request.url?.split('?')[0] ?? ''];
            return route ? route(request, response) : next();
          });
        },
      },
    ],
  });
  const url: string = server.resolvedUrls?.local[0] ?? '';
  return { url, edge };
}

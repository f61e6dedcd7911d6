/** The edge worker in real workerd, in front of a given origin. */

import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { bundle } from './bundle.js';

export const PURGE_TOKEN = 'purge-token';

export type Edge = Awaited<ReturnType<typeof startEdge>>;

export const bundleWorker = (source: string) =>
  bundle(source, { format: 'esm', conditions: ['workerd', 'worker'] });

export const OBJECT_BINDING = { GQLBOX_INVALIDATIONS: { className: 'Invalidations', useSQLite: true } };

/** Runs a module worker with a KV namespace named GQLBOX_KV. */
export async function startWorkerd(script: string, options: object = {}) {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      modules: true,
      script,
      compatibilityDate: '2026-12-01',
      cf: false,
      host: '127.0.0.1',
      port: 0,
      kvNamespaces: ['GQLBOX_KV'],
      ...options,
    }),
  );
  return { miniflare, url: (await miniflare.ready).origin };
}

/**
 * `options` are those of `createWorker`, as far as JSON can hold them. `withObject` binds the Durable Object, and
 * `isLocal` lets `fetch` throw, where a deployed Worker's gives a 522.
 */
export async function startEdge(options: { origin: string; [option: string]: unknown }) {
  const script = await bundleWorker(
    `export { default, Invalidations } from './tests/support/edge-worker.js';`,
  );
  const { miniflare, url } = await startWorkerd(script, {
    bindings: { GQLBOX_PURGE_TOKEN: PURGE_TOKEN },
    durableObjects: OBJECT_BINDING,
  });
  const control = async (command: string, body?: unknown): Promise<any> => {
    const response = await fetch(`${url}/control/${command}`, { method: 'POST', body: JSON.stringify(body) });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  };
  await control('configure', options);
  return {
    url,
    endpoint: `${url}/graphql`,
    miniflare,
    /** Resolves once background work is done, with the log lines and KV calls since it was last called. */
    idle: (): Promise<{ logs: any[]; calls: { kind: 'get' | 'put'; keys: string[]; round: number }[] }> =>
      control('idle'),
    /** How many requests await their answer; 0 while any is reading KV. */
    active: (): Promise<number> => control('active'),
    /** A new worker with no memory, on the same KV. */
    restart: (next: object = options) => control('configure', next),
    /** Moves the worker's clock forward. */
    advance: (ms: number) => control('advance', ms),
    /** Makes KV's next reads or writes fail, or holds its writes or the object's calls until this is called again. */
    disturb: (faults: { gets?: number; puts?: number; holdPuts?: boolean; holdObject?: boolean }) =>
      control('disturb', faults),
    /** Where the objects that this worker has called were asked to be. */
    places: () => control('places'),
    purge: (body: unknown, token = PURGE_TOKEN) =>
      fetch(`${url}/purge`, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
        body: JSON.stringify(body),
      }),
    close: () => miniflare.dispose(),
  };
}

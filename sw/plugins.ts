/** Runs the callbacks of Workbox plugins that concern the network around each request to the origin. */

import type { WorkboxPlugin } from 'workbox-core/types.js';

export type FetchPlugin = Pick<WorkboxPlugin, 'requestWillFetch' | 'fetchDidSucceed' | 'fetchDidFail'>;

type Fetch = (request: Request) => Promise<Response>;

/** One request to the origin may serve several events, so the callbacks get the newest. */
export function withPlugins(
  send: Fetch,
  plugins: readonly FetchPlugin[],
  newest: () => ExtendableEvent,
): Fetch {
  return async (original) => {
    const event = newest();
    const runs = plugins.map((plugin) => ({ plugin, shared: { event, state: {} } }));
    let request = original.clone();
    for (const { plugin, shared } of runs) {
      request = (await plugin.requestWillFetch?.({ ...shared, request: request.clone() })) ?? request;
    }
    try {
      let response = await send(request.clone());
      for (const { plugin, shared } of runs) {
        response = (await plugin.fetchDidSucceed?.({ ...shared, request, response })) ?? response;
      }
      return response;
    } catch (error) {
      for (const { plugin, shared } of runs) {
        const requests = { originalRequest: original.clone(), request: request.clone() };
        await plugin.fetchDidFail?.({ ...shared, ...requests, error: error as Error });
      }
      throw error;
    }
  };
}

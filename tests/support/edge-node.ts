/** Calls a worker in this process, as the runtime would. */

import type { EdgeWorker, WorkerEnv } from '../../worker-cf/index.js';

export const TOKEN = 'purge-token';

export async function invoke(worker: EdgeWorker, env: WorkerEnv, path: string, body: unknown, headers = {}) {
  const pending: Promise<unknown>[] = [];
  const request = new Request(`https://edge.test${path}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  const waitUntil = (work: Promise<unknown>) => pending.push(work);
  const response = await worker.fetch(request, { GQLBOX_PURGE_TOKEN: TOKEN, ...env }, { waitUntil });
  return {
    status: response.status,
    headers: response.headers,
    isHit: /; hit/.test(response.headers.get('cache-status') ?? ''),
    body: (await response.json()) as any,
    async idle() {
      while (pending.length > 0) await pending.shift();
    },
  };
}

/** Runs the deployable worker of worker-cf/ in local workerd, with the demo's API as its origin. */

import { randomUUID } from 'node:crypto';
import type { EntityKey } from 'gqlbox/client';
import { LOGIN_COOKIE } from '../cookies.js';

export type Edge = ReturnType<typeof createEdge>;

export function createEdge(origin: () => string) {
  const purgeToken = randomUUID();
  let started: Promise<URL> | undefined;

  async function launch(): Promise<URL> {
    // Wrangler is slow to load, and many visits never switch to the edge.
    const { createTestHarness } = await import('wrangler');
    const worker = {
      configPath: new URL('../../worker-cf/wrangler.jsonc', import.meta.url),
      vars: { GQLBOX_ORIGIN: origin(), GQLBOX_IDENTITY_COOKIES: LOGIN_COOKIE },
      secrets: { GQLBOX_PURGE_TOKEN: purgeToken },
    };
    const { url } = await createTestHarness({ workers: [worker] }).listen();
    return url;
  }

  return {
    /** Starts the worker unless it is running, and gives its GraphQL endpoint. */
    async start(): Promise<URL> {
      started ??= launch().catch((error) => {
        started = undefined;
        console.error('The edge worker did not start.', error);
        throw error;
      });
      return new URL('/graphql', await started);
    },

    /** A purge that fails is only logged: what it missed soon expires. */
    async purge(entity: EntityKey): Promise<void> {
      if (!started) return;
      try {
        const response = await fetch(new URL('/purge', await started), {
          method: 'POST',
          headers: { authorization: `Bearer ${purgeToken}`, 'content-type': 'application/json' },
          body: JSON.stringify({ entities: [entity] }),
        });
        const answer = await response.text();
        if (!response.ok) throw new Error(`HTTP ${response.status}: ${answer}`);
      } catch (error) {
        console.error('The edge worker did not purge.', error);
      }
    },
  };
}

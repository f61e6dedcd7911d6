/** A Vite plugin that lists the built files in the service worker, for workbox-precaching. */

import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import type { Plugin } from 'vite';

export function precacheManifest(workerFile: string): Plugin {
  return {
    name: 'precache-manifest',
    writeBundle({ dir = '' }) {
      const manifest = globSync('**', { cwd: dir, ignore: workerFile })
        .sort()
        .map((url) => ({
          url,
          revision: createHash('sha256')
            .update(readFileSync(join(dir, url)))
            .digest('hex')
            .slice(0, 16),
        }));
      const worker = join(dir, workerFile);
      const script = readFileSync(worker, 'utf8');
      writeFileSync(
        worker,
        script.replace('self.__WB_MANIFEST', () => JSON.stringify(manifest)),
      );
    },
  };
}

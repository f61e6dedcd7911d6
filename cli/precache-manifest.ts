/** Lists the files of a build in the form that workbox-precaching takes. */

import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { globSync } from 'tinyglobby';

export type Files = Map<string, string | Uint8Array>;

/** Every visitor downloads all that is listed, and a public folder may hold videos. */
const MAX_PUBLIC_BYTES = 2 * 1024 * 1024;

/** Hosts do not serve their own settings, such as `_headers`, and one 404 fails a worker's installation. */
export function readPublicFiles(folder: string, warn: (message: string) => void): Files {
  const files: Files = new Map();
  for (const name of globSync('**', { cwd: folder, ignore: '_*', expandDirectories: false })) {
    const path = join(folder, name);
    if (statSync(path).size <= MAX_PUBLIC_BYTES) files.set(name, readFileSync(path));
    else warn(`${name} is over 2 MiB, and is not precached.`);
  }
  return files;
}

/** Workbox resolves each URL against the worker's own. */
export function precacheManifest(files: Files, workerFile: string): { url: string; revision: string }[] {
  return [...files]
    .filter(([name]) => name !== workerFile && !/\.map$|(^|\/)\./.test(name))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, content]) => ({
      url: encodeURI(posix.relative(posix.dirname(workerFile), name)).replace(/[#?]/g, encodeURIComponent),
      revision: createHash('sha256').update(content).digest('hex').slice(0, 16),
    }));
}

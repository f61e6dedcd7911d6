/** Finds and reads input files, however an editor or shell saved them. */

import { readFileSync, statSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { globSync } from 'tinyglobby';
import { GqlboxError, messageOf } from '../core/support/error.js';

export const SCHEMA_FILES = '**/*.{graphql,graphqls,gql}';
export const GRAPHQL_FILE = /\.(graphqls?|gql)$/i;
export const OPERATION_FILES = '**/*.{graphql,gql,js,jsx,mjs,cjs,ts,tsx,mts,cts,vue,svelte,astro}';

/**
 * Expands files, folders and globs to absolute paths, in the order given. `!glob` leaves files out.
 * One that matches nothing is an error: a check of no files would pass.
 */
export function findFiles(patterns: readonly string[], inFolder: string, cwd: string): string[] {
  const glob = (pattern: string, base = cwd, caseSensitiveMatch = true) =>
    globSync(pattern.replaceAll(sep, '/'), {
      cwd: base,
      absolute: true,
      caseSensitiveMatch,
      ignore: pattern.includes('node_modules') ? [] : ['**/node_modules/**'],
    })
      .map((file) => resolve(file))
      .sort();

  function expand(pattern: string): string[] {
    // A real path comes first, because names such as `[id].tsx` also read as globs.
    const path = resolve(cwd, pattern);
    const kind = kindOfPath(path);
    return kind === 'file' ? [path] : kind === 'folder' ? glob(inFolder, path, false) : glob(pattern);
  }

  const files = new Set<string>();
  for (const pattern of patterns.filter((pattern) => !pattern.startsWith('!'))) {
    const found = expand(pattern);
    if (!found.length) throw new GqlboxError('unreadable-file', `No file matches ${pattern}`);
    for (const file of found) files.add(file);
  }
  for (const pattern of patterns.filter((pattern) => pattern.startsWith('!'))) {
    for (const file of expand(pattern.slice(1))) files.delete(file);
  }
  if (patterns.length && !files.size)
    throw new GqlboxError('unreadable-file', `No file matches ${patterns.join(' ')}`);
  return [...files];
}

export function kindOfPath(path: string): 'file' | 'folder' | undefined {
  try {
    return statSync(path).isDirectory() ? 'folder' : 'file';
  } catch {
    return undefined;
  }
}

/** UTF-8, unless a byte order mark says UTF-16. The text has no such mark, and its lines end in `\n`. */
export function readText(file: string): string {
  try {
    return legacyHookDecode(readFileSync(file)).replace(/\r\n?/g, '\n');
  } catch (cause) {
    throw new GqlboxError('unreadable-file', `Cannot read ${file}: ${messageOf(cause)}`, { cause });
  }
}

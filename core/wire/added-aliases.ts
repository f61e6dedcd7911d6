/** The aliases under which the cache adds types and keys to a document, and how a page takes them out of an answer. */

import { parseExactly, stringifyExactly } from './marked-numbers.js';

/** Two caches in a row each find a prefix that the other has not used. */
export function reservedPrefix(text: string): string {
  const taken = new Set(text.match(/_g\d+_/g));
  let count = 0;
  while (taken.has(`_g${count}_`)) count++;
  return `_g${count}_`;
}

/** The answer to the app's own `query`, from the answer to what was `sent` for it. */
export function withoutAddedKeys(body: string, query: string, sent = query): string {
  if (sent === query) return body;
  const prefix = reservedPrefix(query);
  return stringifyExactly(parseExactly(body, (key, value) => (key.startsWith(prefix) ? undefined : value)));
}

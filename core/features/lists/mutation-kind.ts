/** What the names in a mutation, or in a subscription's event, say of its kind. */

import { ROOT } from '../../records/keys.js';
import type { Payload } from '../../records/updates.js';
import { wordsOf } from '../../support/words.js';

/** `createdAt`, `created_at` and `CREATED_AT_DESC` all give words that hold ` created at `. */
export const paddedWordsOf = (text: string): string => ` ${wordsOf(text)} `;

export const speaksOfCreating = (name: string): boolean =>
  / (created?|add(ed)?|(in|up)sert(ed)?|new|duplicated?|cloned?) /.test(paddedWordsOf(name));

export const speaksOfDeleting = (name: string): boolean =>
  /delet|remov|destroy| (archived?|trash(ed)?|discard(ed)?|purged?|erased?) /.test(paddedWordsOf(name));

/** The keys of the entities in a result that are within no other. */
export function outermostEntities(value: unknown, links: Payload['links']): string[] {
  const link = links?.get(value);
  if (link === ROOT || !(link || Array.isArray(value))) return [];
  if (typeof link === 'string') return [link];
  return Object.values(value as object).flatMap((item) => outermostEntities(item, links));
}

/** The state that travels from the server to the page, inside the HTML. */

import { withoutAddedKeys } from '../../core/wire/index.js';
import { coded } from '../result.js';

export interface DehydratedQuery {
  query: string;
  operationName?: string | undefined;
  /** JSON text, like `body`, so that numbers keep their digits. */
  variables?: string | undefined;
  body: string;
  /** The document that `body` answers, if the server's cache added types and keys to `query`. */
  sent?: string | undefined;
  /** When the origin gave it, in epoch milliseconds. */
  time?: number | undefined;
  /** How a render finds it. */
  key: string;
}

const FORMAT = 1;

export const plainBody = ({ body, query, sent }: DehydratedQuery) => withoutAddedKeys(body, query, sent);

/** It has no `<`, `>` or `&`, so it is safe inside a `<script>`. */
export function writeEntries(entries: DehydratedQuery[]): string {
  return JSON.stringify({ gqlbox: FORMAT, entries }).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function readEntries(state: string | object): DehydratedQuery[] {
  try {
    const { gqlbox, entries } = typeof state === 'string' ? JSON.parse(state) : state;
    if (gqlbox === FORMAT && Array.isArray(entries)) return entries;
  } catch {
    // The error below says more than the parser's would.
  }
  throw coded('invalid-state', 'hydrate needs what dehydrate returned, from the same version of gqlbox.');
}

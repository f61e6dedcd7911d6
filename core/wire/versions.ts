/**
 * After a deploy, a page and the worker can differ in version. The page then works from the network, and only the
 * lasting operations and notices pass between them.
 */

import { MUTATED } from './watches.js';

/** Messages and notices carry it as `gqlbox`. */
export const PROTOCOL = 2;

/** The version of the lasting operations, whose arguments may grow but never change. */
const LASTING_VERSION = 1;

/** To drop one of these would keep what must go, lose an entry, or change the type of a value. */
const LASTING = new Set([
  'claim',
  'setScope',
  'changeUser',
  'logout',
  'clear',
  'update',
  'setPassThrough',
  'scalars',
  'outbox',
]);

/** What a page sends as `gqlbox`. */
export const versionOf = (op: string): number => (LASTING.has(op) ? LASTING_VERSION : PROTOCOL);

export const isUnderstood = ({ gqlbox, op }: { gqlbox: number; op: string }): boolean =>
  gqlbox === PROTOCOL || gqlbox === versionOf(op);

/** All that a page hears from a worker of another version: that it must drop its data, or fetch it again. */
export interface LastingNotice {
  gqlbox: typeof LASTING_VERSION;
  type: 'change';
  depth: 0;
  cause: 'user' | 'reconnect';
}

export function lastingNoticeOf(notice: {
  user?: true | undefined;
  changed?: Int32Array | undefined;
}): LastingNotice | undefined {
  if (!notice.user && !notice.changed?.includes(MUTATED)) return undefined;
  return { gqlbox: LASTING_VERSION, type: 'change', depth: 0, cause: notice.user ? 'user' : 'reconnect' };
}

/**
 * After a deploy, a page and the worker can differ in version. The page then works from the network, and only the
 * lasting operations reach the cache.
 */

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

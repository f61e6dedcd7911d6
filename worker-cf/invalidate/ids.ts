/** Finds the ids that a mutation's arguments and result mention. */

import { idText } from '../../core/records/keys.js';
import { isObject } from '../../core/support/exact-json.js';

export const ID_NAME = /(^|_)(uu)?ids?$|(?<!^clientMutation)(Id|ID|Uuid)s?$/;

export type NamedId = readonly [name: string, id: string];

/** Below a name for an id, as in `id: { _in: [1] }`, every value is one. */
export function idsIn(value: unknown, name?: string): NamedId[] {
  if (Array.isArray(value)) return value.flatMap((item) => idsIn(item, name));
  if (isObject(value))
    return Object.entries(value).flatMap(([key, item]) => idsIn(item, ID_NAME.test(key) ? key : name));
  const id = idText(value);
  return name === undefined || id === undefined ? [] : [[name, id]];
}

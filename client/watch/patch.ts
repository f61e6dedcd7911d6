/** The cache leaves out the items of a long list that the page has already. This puts them back. */

import type { ListPatch } from '../../core/wire/index.js';
import type { Untyped } from '../result.js';

/** By path. They are copies, since an app may sort a list in place. */
export type BaseLists = Map<string, unknown[]>;

const listAt = (data: Untyped, path: string[]): unknown[] => path.reduce((value, key) => value[key], data);

export const baseListsOf = (data: unknown, lists: ListPatch[] = []): BaseLists =>
  new Map(lists.map(({ path }) => [`${path}`, [...listAt(data, path)]]));

/** Changes `data` in place. */
export function fillLists(data: unknown, base: BaseLists, lists: ListPatch[] = []): void {
  for (const { path, ranges } of lists) {
    const list = listAt(data, path);
    const sent = list.splice(0);
    for (const { isSent, start, end } of ranges)
      for (const item of (isSent ? sent : (base.get(`${path}`) as unknown[])).slice(start, end))
        list.push(item);
  }
}

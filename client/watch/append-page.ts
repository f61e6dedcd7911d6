/** Keeps `fetchMore` working on a Relay connection where no cache can join its pages, as with no worker. */

import type { Untyped } from '../result.js';
import { idOf, isPlain, mapFields } from './share.js';

/** `asked` is the JSON text of the variables that chose `page`. */
export function appendPage(list: Untyped, page: Untyped, asked = ''): unknown {
  if (!isPlain(list) || !page || idOf(list) !== idOf(page)) return list;
  const { edges, pageInfo } = list;
  const have = edges ?? list.nodes;
  if (!Array.isArray(have)) return mapFields(list, (value, key) => appendPage(value, page[key], asked));

  const names = (cursor: unknown) => asked.includes(JSON.stringify(cursor));
  const start = pageInfo?.startCursor ?? edges?.[0]?.cursor;
  const end = pageInfo?.endCursor ?? edges?.at(-1)?.cursor;
  const backward = /"before":"/.test(asked) || (names(start) && !names(end) && !/"after":"/.test(asked));
  const boundary = backward ? start : end;
  const known = new Set(have.map(idOf));
  const isNew: boolean[] = (page.edges ?? page.nodes ?? []).map(
    (item: unknown) => !idOf(item) || !known.has(idOf(item)),
  );
  // A page that neither starts at the boundary nor reaches across it would leave a hole.
  const crosses = isNew.includes(true) && (!boundary || isNew.includes(false));
  if (!names(boundary) && !crosses) return list;

  return mapFields(list, (value, key) => {
    const other = page[key];
    if (key === 'pageInfo' && value && other) {
      return mapFields(value, (old, name) =>
        /start|Prev/.test(name) === backward ? (other[name] ?? old) : old,
      );
    }
    if (key !== 'edges' && key !== 'nodes') return other;
    const added = other?.filter((_: unknown, index: number) => isNew[index]) ?? [];
    return backward ? added.concat(value) : value?.concat(added);
  });
}

/** Joins the pages of Relay-shaped connections that have no pagination policy. */

import { type Fields, idOf, isPlain, mapFields } from './share.js';

interface Connection {
  edges?: ({ cursor?: unknown } | null)[];
  nodes?: unknown[];
  pageInfo?: Fields;
}

/** `asked` is the JSON text of the variables that chose `page`. */
export function joinPages(list: unknown, page: unknown, asked: string): unknown {
  if (!isPlain(list) || !isPlain(page) || idOf(list) !== idOf(page)) return list;
  const { edges, nodes, pageInfo }: Connection = list;
  const more: Connection = page;
  const [have, incoming] = [edges ?? nodes, more.edges ?? more.nodes];
  if (!Array.isArray(have) || !Array.isArray(incoming)) {
    return mapFields(list, (value, key) => joinPages(value, page[key], asked));
  }

  const names = (cursor: unknown) => cursor != null && asked.includes(JSON.stringify(cursor));
  const start = pageInfo?.startCursor ?? edges?.[0]?.cursor;
  const end = pageInfo?.endCursor ?? edges?.at(-1)?.cursor;
  const backward = /before":"/i.test(asked) || (names(start) && !names(end));
  const known = new Set(have.map(idOf));
  known.delete(undefined);
  const isNew = incoming.map((item) => !known.has(idOf(item)));
  const boundary = backward ? start : end;
  // A page that neither starts at the boundary nor reaches across it would leave a hole.
  const touches = names(boundary) || (isNew.includes(false) && isNew.includes(true));
  if (!touches && (boundary != null || !isNew.includes(true))) return list;

  return mapFields(list, (value, key) => {
    const other = page[key];
    if (key === 'pageInfo' && isPlain(value) && isPlain(other)) {
      const moved = backward ? /start|Previous/ : /end|Next/;
      return mapFields(value, (old, name) => (moved.test(name) ? (other[name] ?? old) : old));
    }
    if (!/^(edges|nodes)$/.test(key) || !Array.isArray(value) || !Array.isArray(other)) return other;
    const added = other.filter((_, index) => isNew[index]);
    return backward ? [...added, ...value] : [...value, ...added];
  });
}

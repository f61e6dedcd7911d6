/** A list field as it should be shown: its pages joined, and with what mutations added and removed. */

import { startOf } from '../normalize/page.js';
import type { PlanField } from '../plan/plan.js';
import type { Edit } from '../record/ledger.js';
import type { Stamp } from '../record/stamp.js';
import { type Fields, Pages, type Value, variantsOf } from '../record/values.js';
import { type JsonObject, parseObject } from '../support/exact-json.js';
import { applyEdit, moveOf } from './list-edits.js';
import { joinPages, type PlainPage } from './pagination.js';
import { answersLocally, fromPlain, type References, toPlain } from './plain.js';

export interface ListView {
  readonly value: Value;
  /** Of the oldest page. */
  readonly stamp: Stamp;
  /** Of all that went into it. */
  readonly stamps: readonly Stamp[];
}

interface StoredPage extends PlainPage {
  readonly stamp: Stamp;
}

/** `holderOf` finds the record that holds a field of the list's parent. Undefined if a page is missing. */
export function viewList(
  field: PlanField,
  holderOf: (fieldKey: string) => Fields | undefined,
  edits: readonly Edit[],
  exactPage: boolean,
): ListView | undefined {
  const { selection, list, rule } = field;
  const references: References = new Map();

  function load(key: string, args: JsonObject): StoredPage | undefined {
    const holder = holderOf(key);
    const slot = holder?.shape.slotOf(key);
    if (!holder || slot === undefined) return undefined;
    const found = variantsOf(holder.values[slot], holder.stampAt(slot)).find(({ link }) =>
      answersLocally(link, selection),
    );
    if (!found) return undefined;
    const { link, stamp } = found;
    return {
      value: toPlain(link, selection !== undefined, references),
      args,
      receivedAt: stamp.time,
      order: stamp.order,
      start: startOf(args, list?.pageArgs ?? []),
      stamp,
    };
  }

  const found = list && !exactPage ? holderOf(list.key)?.get(list.key) : undefined;
  const index = found instanceof Pages ? found : new Pages([], '');
  const asked = load(field.key, field.args);
  const loaded = index.items.map(({ key, args }) =>
    key === field.key ? asked : load(key, parseObject(args) ?? {}),
  );
  if (!asked || !loaded.every((page) => page !== undefined)) return undefined;
  // A first page of another size has started the list afresh, and takes this one's place.
  const isReplaced = asked.start !== undefined && asked.order < index.floor && !loaded.includes(asked);
  const anchor = (isReplaced && loaded.find(({ start }) => start === asked.start)) || asked;
  const pages = loaded.includes(anchor) ? loaded : [anchor, ...loaded];

  const pagination = exactPage ? undefined : rule?.pagination;
  const moves = edits.map((edit) => moveOf(edit, references));
  let value = pagination ? joinPages(pages, anchor, pagination, moves) : anchor.value;
  const stamps = pages.map(({ stamp }) => stamp);
  const oldest = stamps.reduce((a, b) => (b.order < a.order ? b : a));
  for (const edit of edits) {
    if (edit.order <= oldest.order) continue;
    value = applyEdit(value, edit, pages, exactPage, references);
    stamps.push({ ...oldest, order: edit.order });
  }
  return { value: fromPlain(value, selection, oldest), stamp: oldest, stamps };
}

/** Where a field stands in an answer, and in the bindings of the same document for a watch's other pages. */

import type { Operation, PlanField, Selection } from '../../contracts/plan.js';
import type { Frame, Via } from '../../records/read/source.js';

/** The response keys that lead to a field. */
export function keysTo({ frame, field }: Pick<Via, 'frame' | 'field'>): string[] {
  const keys = [field.responseKey];
  for (let { via } = frame; via; { via } = via.frame) keys.unshift(via.field.responseKey);
  return keys;
}

/** The field that stands in another binding of the document where `field` stands in this one. Null below another parent. */
export function counterpartOf(root: Selection, frame: Frame, field: PlanField): PlanField | null {
  const selection = frame.via ? counterpartAbove(root, frame.via) : root;
  return (
    selection?.planFor(frame.plan.type).fields.find(({ responseKey }) => responseKey === field.responseKey) ??
    null
  );
}

function counterpartAbove(root: Selection, { frame, field }: Via): Selection | undefined {
  const other = counterpartOf(root, frame, field);
  return other?.key === field.key ? other.selection : undefined;
}

/** Whether these pages may be of a list somewhere below this field. */
export const isPagedWithin = (pages: readonly Operation[] = [], via: Via): boolean =>
  pages.some(({ root }) => (counterpartAbove(root, via) ?? via.field.selection) !== via.field.selection);

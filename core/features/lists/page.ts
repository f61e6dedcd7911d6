/** A page as the code that joins and edits lists sees it. */

import type { PageInfo } from '../../contracts/policies.js';
import type { Order } from '../../contracts/time.js';
import { SIZE } from '../../document/arguments.js';
import type { Edit } from '../../records/ledger.js';
import type { Page } from '../../records/values.js';
import type { JsonObject } from '../../support/exact-json.js';
import { itemsOf } from './shape.js';

export interface PlainPage extends PageInfo {
  readonly value: unknown;
  readonly order: Order;
  /** The arguments that choose it, with those of an input object brought to the top. */
  readonly paging: JsonObject;
  readonly start: Page['start'];
}

/** A declared addition or removal. */
export interface Move extends Pick<Edit, 'action' | 'order' | 'edge' | 'sort'> {
  readonly edit: Edit;
  readonly item: unknown;
  isItem(other: unknown): boolean;
}

/** A page's items from this index on. */
export interface Part {
  readonly page: PlainPage;
  readonly from: number;
}

export const argumentOf = ({ paging }: PlainPage, name: RegExp): unknown =>
  Object.entries(paging).find(([key]) => name.test(key))?.[1];

/** Whether it holds fewer items than were asked for. */
export const isShort = (page: PlainPage): boolean =>
  itemsOf(page.value).length < Number(argumentOf(page, SIZE));

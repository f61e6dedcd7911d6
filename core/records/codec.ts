/** Rows as one line of JSON each, and back. This is the stored format: change it only with a new version. */

import type { Shape } from '../contracts/plan.js';
import type { Row } from '../contracts/store.js';
import type { Order, Stamp } from '../contracts/time.js';
import { shapeOf } from '../document/shape.js';
import { GqlboxError } from '../support/error.js';
import { RawJson } from '../support/exact-json.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import { type Edit, Ledger } from './ledger.js';
import { Note } from './note.js';
import { Disputed, Fields, type Link, type Page, Pages, type Value, Variants } from './values.js';
import { type StoredResponse, WholeResponse } from './whole-response.js';

const FORMAT = 1;

/** Primitives and lists stand for themselves. Shapes and stamps are indexes into the row's own tables. */
type Packed =
  | null
  | boolean
  | number
  | string
  | Packed[]
  | { f: [shape: number, stamps: number | number[], values: Packed[], mergeable?: 1] }
  | { j: string }
  | { v: [floor: Order, ...[link: Packed, stamp: number][]] }
  | { p: [floor: Order, ...Page[]] }
  | { d: Packed[] }
  | { u?: never };

type PackedRow =
  | [kind: 'record', Packed]
  | [kind: 'note', unknown]
  | [kind: 'ledger', [string, Order][], (Omit<Edit, 'item'> & { item: Packed })[], causes?: [Order, string][]]
  | [kind: 'response', StoredResponse, [string, Packed][]];

type Line = [
  format: number,
  pinned: 0 | 1,
  shapes: [type: string, ...keys: string[]][],
  stamps: Stamp[],
  ...PackedRow,
];

export function encodeRow(row: Row): string {
  const shapes = new Map<Shape, number>();
  const stamps = new Map<Stamp, number>();
  const stampIndex = (stamp: Stamp) => ensure(stamps, stamp, () => stamps.size);

  function pack(value: Value): Packed {
    if (value === undefined) return {};
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Fields) {
      const shape = ensure(shapes, value.shape, () => shapes.size);
      const at = Array.isArray(value.stamps) ? value.stamps.map(stampIndex) : stampIndex(value.stampAt(0));
      const values = value.values.map(pack);
      return { f: value.mergeable ? [shape, at, values, 1] : [shape, at, values] };
    }
    if (value instanceof RawJson) return { j: value.text };
    if (value instanceof Pages) return { p: [value.floor, ...value.items] };
    if (value instanceof Disputed) return { d: value.values.map(pack) };
    if (!(value instanceof Variants)) return value.map(pack);
    return {
      v: [
        value.floor,
        ...value.items.map(({ link, stamp }): [Packed, number] => [pack(link), stampIndex(stamp)]),
      ],
    };
  }

  function packRow(): PackedRow {
    if (row instanceof Fields) return ['record', pack(row)];
    if (row instanceof Ledger)
      return [
        'ledger',
        [...row.marks],
        row.edits.map((edit) => ({ ...edit, item: pack(edit.item) })),
        [...row.causes],
      ];
    if (!(row instanceof WholeResponse)) return ['note', (row as Note).value];
    return ['response', row.entry, Array.from(row.claims, ([key, record]) => [key, pack(record)])];
  }

  const packed = packRow();
  const shapeTable = Array.from(shapes.keys(), ({ type, keys }) => [type, ...keys]);
  return JSON.stringify([FORMAT, row.pinned ? 1 : 0, shapeTable, [...stamps.keys()], ...packed]);
}

/** A record's table of stamps. Inside a string, its quotes would be escaped. */
const STAMP_TABLE = /\[\{"\w[^\]]*\](?=,"record")/;

/** The part of an encoded record that says when it was fetched. */
export const stampsIn = (text: string): string | undefined => STAMP_TABLE.exec(text)?.[0];
export const withStamps = (text: string, stamps: string): string => text.replace(STAMP_TABLE, () => stamps);

/** Rows of one response share a stamp again once read, which saves memory and repeated freshness checks. */
const sharedStamps = new Lru<string, Stamp>();

/** Throws if the text is not a row of this format. */
export function decodeRow(text: string): Row {
  const [format, pinnedFlag, shapeTable, stampTable, ...row] = JSON.parse(text) as Line;
  if (format !== FORMAT) return damaged();
  const pinned = pinnedFlag === 1;
  const shapes = shapeTable.map(([type, ...keys]) => shapeOf(type, keys));
  const stamps = stampTable.map((stamp) => ensure(sharedStamps, Object.entries(stamp).join(), () => stamp));
  const stampAt = (index: number) => stamps[index] ?? damaged();

  function unpack(packed: Packed, pin = false): Value {
    if (typeof packed !== 'object' || packed === null) return packed;
    if (Array.isArray(packed)) return packed.map((item) => unpack(item) as Link);
    if ('f' in packed) {
      const [shape, at, values, mergeable] = packed.f;
      const own = Array.isArray(at) ? at.map(stampAt) : stampAt(at);
      return new Fields(
        shapes[shape] ?? damaged(),
        values.map((item) => unpack(item)),
        own,
        mergeable === 1,
        pin,
      );
    }
    if ('j' in packed) return new RawJson(packed.j);
    if ('d' in packed) return new Disputed(packed.d.map((item) => unpack(item)));
    if ('p' in packed) {
      const [floor, ...pages] = packed.p;
      return new Pages(pages, floor);
    }
    if (!('v' in packed)) return undefined;
    const [floor, ...items] = packed.v;
    return new Variants(
      items.map(([link, at]) => ({ link: unpack(link) as Link, stamp: stampAt(at) })),
      floor,
    );
  }

  function unpackRecord(packed: Packed, pin = false): Fields {
    const record = unpack(packed, pin);
    return record instanceof Fields ? record : damaged();
  }

  switch (row[0]) {
    case 'record':
      return unpackRecord(row[1], pinned);
    case 'note':
      return new Note(row[1], pinned);
    case 'ledger':
      return new Ledger(
        new Map(row[1]),
        row[2].map((edit) => ({ ...edit, item: unpack(edit.item) as Link })),
        pinned,
        new Map(row[3]),
      );
    case 'response':
      return new WholeResponse(
        row[1],
        new Map(row[2].map(([key, record]) => [key, unpackRecord(record)])),
        pinned,
      );
    default:
      return damaged();
  }
}

function damaged(): never {
  throw new GqlboxError('damaged-row', `A stored row is damaged, or is not in format ${FORMAT}.`);
}
